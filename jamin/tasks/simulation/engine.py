"""Draw scenarios in seeded blocks, on every core."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np

from jamin.tasks.simulation import kernel
from jamin.tasks.simulation.mixture import Drivers, Mixture, Places
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.statistics import Floats

Result = TypeVar("Result")
# A block's seed and size depend on no number of threads, so that number changes nothing.
_LEAST_BLOCKS, _LARGEST_BLOCK, _BLOCK_BYTES = 4, 1 << 15, 1 << 22
# Who failed is kept up to this size, for the contributions. Later blocks are drawn again.
_KEPT_BYTES = 1 << 26
# The width of a bucket in the normal's argument: wider wastes draws, narrower adds buckets.
_BUCKET_WIDTH, _MOST_BUCKETS = 0.25, 40


class Block(NamedTuple):
    """Scenarios drawn from one seed: their losses, weights, common drivers and failed banks."""

    losses: Floats
    weights: Floats
    drivers: Drivers
    failures: kernel.Bits

    def has_failed(self, banks: Places) -> kernel.Bits:
        """Return 1 where a bank failed and 0 where it did not, by scenario and bank."""
        return np.unpackbits(self.failures, axis=1, bitorder="little")[:, banks]


class Engine:
    """A portfolio arranged for the kernels, from which blocks of scenarios are drawn."""

    def __init__(self, portfolio: Portfolio, seed: int, threads: int = 0) -> None:
        self.portfolio, self.seed = portfolio, seed
        self.threads = threads or os.cpu_count() or 1
        p = portfolio
        is_random = (p.pds > 0) & (p.pds < 1) & (p.losses > 0)
        is_random[p.listed] = False
        self._certain = np.setdiff1d(np.flatnonzero(p.pds >= 1), p.listed)
        order = np.argsort(-p.thresholds, kind="stable")
        self._unlisted = order[is_random[order]]
        self._residual = float(np.sqrt(1 - p.correlation))
        self._thresholds = p.thresholds[self._unlisted] / self._residual
        width = _BUCKET_WIDTH * (np.abs(self._thresholds).clip(3) / 3 if p.freedom else 1)
        steps = np.cumsum(-np.diff(self._thresholds, prepend=self._thresholds[:1]) / width)
        buckets = (steps / max(1, steps.max(initial=0) / _MOST_BUCKETS)).astype(int)
        self._bucket_ends = np.flatnonzero(np.diff(buckets, append=-1)) + 1
        covariance = p.matrix - p.listed_loading**2
        self._mixing = np.linalg.cholesky(covariance).T.astype(np.float32)
        self._regressions = covariance / covariance.diagonal()[:, None]
        # The extra place is that of bank -1, which stands for none.
        self._among_listed = np.full(len(p.pds) + 1, -1)
        self._among_listed[p.listed] = np.arange(len(p.listed))
        self._bytes = len(p.pds) // 8 + 1

    def block(self, seed: tuple[int, ...], size: int, mixture: Mixture) -> Block:
        """Draw `size` scenarios from a mixture. The same seed gives the same block."""
        p, random = self.portfolio, np.random.Generator(np.random.SFC64([self.seed, *seed]))
        drivers, density_terms = mixture.draw(random, size, p), mixture.density_terms(p)
        factor, variance, forced, shocks = drivers
        losses, scales = np.full(size, p.losses[self._certain].sum()), np.sqrt(variance)
        densities = mixture.tilted_density(drivers, p.freedom)
        failures = np.zeros((size, self._bytes), np.uint8)
        kernel.unlisted_losses(
            random, factor * (-np.sqrt(p.correlation) / self._residual), scales, self._thresholds,
            p.losses[self._unlisted], self._bucket_ends, kernel.HAZARDS, self._unlisted,
            density_terms[self._unlisted], forced, losses, densities, failures,
        )  # fmt: skip
        if len(listed := p.listed):
            own = random.standard_normal((size, len(listed)), np.float32) @ self._mixing
            kernel.listed_losses(
                own, factor, scales, p.thresholds[listed], p.listed_loading, p.losses[listed],
                listed, density_terms[listed], self._among_listed[forced], shocks,
                self._regressions, losses, densities, failures,
            )  # fmt: skip
        banks = forced[at := np.flatnonzero(forced >= 0)]
        losses[at] += p.losses[banks]
        densities[at] += density_terms[banks]
        failures[at, banks >> 3] |= (1 << (banks & 7)).astype(np.uint8)
        return Block(losses, 1 / densities, drivers, failures)

    def block_size(self, scenarios: int) -> int:
        """Return how many scenarios to put in a block. It is even, since they come in pairs."""
        size = min(-(-scenarios // _LEAST_BLOCKS), _LARGEST_BLOCK, _BLOCK_BYTES // self._bytes + 1)
        return size + size % 2

    def is_kept(self, scenarios: int) -> bool:
        """Say whether the record of who failed in so many scenarios is small enough to keep."""
        return scenarios * self._bytes <= _KEPT_BYTES

    def losses_by_scenario(self, failures: kernel.Bits, losses: Floats) -> Floats:
        """Return each scenario's loss, had the same banks failed with other `losses`."""
        by_bit = np.pad(losses, (0, 8 * self._bytes - len(losses))).reshape(-1, 8)
        bits = np.unpackbits(np.arange(256, dtype=np.uint8)[None], axis=0, bitorder="little")
        summed: Floats = kernel.losses_by_scenario(failures, by_bit @ bits)
        return summed + float(losses[self._certain].sum())

    def losses_by_bank(self, failures: kernel.Bits, weights: Floats) -> Floats:
        """Return each bank's loss, summed over some scenarios with these `weights`."""
        losses = self.portfolio.losses
        failing = kernel.weights_by_bank(failures, weights)[: len(losses)]
        failing[self._certain] = weights.sum()
        return failing * losses


class Run:
    """The scenarios drawn so far from one mixture, to which more can be added."""

    def __init__(self, engine: Engine, mixture: Mixture) -> None:
        self.engine, self.mixture = engine, mixture
        self._losses, self._weights = np.empty(0), np.empty(0)
        self._parts: list[slice] = []
        self._failures: dict[int, kernel.Bits] = {}

    def for_portfolio(self, portfolio: Portfolio) -> "Run":
        """Start a run with the same seeds and mixture, for other losses or PDs of the banks."""
        return Run(Engine(portfolio, self.engine.seed, self.engine.threads), self.mixture)

    def _block(self, number: int) -> Block:
        part = self._parts[number]
        return self.engine.block((1, number), part.stop - part.start, self.mixture)

    def _each(self, work: Callable[[int], Result], numbers: Sequence[int]) -> list[Result]:
        if self.engine.threads == 1:
            return list(map(work, numbers))
        with ThreadPoolExecutor(self.engine.threads) as pool:
            return list(pool.map(work, numbers))

    def up_to(self, scenarios: int) -> Sample:
        """Draw until there are `scenarios` in all, and return the whole sample.

        Only the last call may ask for an odd number.
        """
        had, first = len(self._losses), len(self._parts)
        size = self.engine.block_size(scenarios - had)
        self._parts += [slice(at, min(at + size, scenarios)) for at in range(had, scenarios, size)]
        losses, weights = np.empty(scenarios), np.empty(scenarios)
        losses[:had], weights[:had] = self._losses, self._weights

        def draw(number: int) -> None:
            part = self._parts[number]
            losses[part], weights[part], _, failures = self._block(number)
            if self.engine.is_kept(part.stop):
                self._failures[number] = failures

        self._each(draw, range(first, len(self._parts)))
        self._losses, self._weights = losses, weights
        return Sample(losses, weights)

    def with_losses(self, losses: Floats) -> Sample:
        """Return the same scenarios, with other losses for the banks that fail in them."""
        blocks = map(self._failures_in, range(len(self._parts)))
        by_block = [self.engine.losses_by_scenario(failures, losses) for failures in blocks]
        return Sample(np.concatenate(by_block), self._weights)

    def _failures_in(self, number: int) -> kernel.Bits:
        kept = self._failures.get(number)
        return self._block(number).failures if kept is None else kept

    def contributions(self, weights: Floats) -> Floats:
        """Return each bank's loss, summed over all the scenarios with these `weights`."""

        def shares(number: int) -> Floats:
            failures = self._failures_in(number)
            return self.engine.losses_by_bank(failures, weights[self._parts[number]])

        total: Floats = np.sum(self._each(shares, range(len(self._parts))), axis=0)
        return total


def load_kernel() -> None:
    """Compile the kernels or load them from disk, so that a timing does not include that."""
    portfolio = Portfolio(np.ones(2), np.full(2, 0.5), 0.0, None, np.arange(1), np.ones((1, 1)))
    run = Run(Engine(portfolio, seed=0, threads=1), Mixture())
    run.contributions(run.up_to(2).weights)

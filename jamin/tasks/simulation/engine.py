"""Draw scenarios in seeded blocks, on every core, with the tail sampled more often."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from jamin.tasks.simulation import kernel
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.statistics import Floats

Result = TypeVar("Result")
# A block's seed depends on its number alone, so the number of threads changes nothing.
_FIRST_BLOCKS, _LARGEST_BLOCK = 8, 1 << 15
_PILOT_SCENARIOS = 2000
# A tilted scenario costs some twenty plain ones, which are what measure the body of the losses.
_TILTED_SHARE = 0.1
# The width of a bucket in the normal's argument: wider wastes draws, narrower adds buckets.
_BUCKET_WIDTH, _MOST_BUCKETS = 0.25, 40


@dataclass(frozen=True)
class Tilt:
    """Importance sampling. A `share` of scenarios has the factor's mean at `mean`, and the
    Student-t variance times `spread`. The rest are plain, which bounds every weight."""

    share: float = 0.0
    mean: float = 0.0
    spread: float = 1.0


class Engine:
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
        # From a normal for each listed bank, the factor and the scale, to latent less threshold.
        self._mixing = np.column_stack(
            [
                np.linalg.cholesky(p.matrix - p.listed_loading**2),
                p.loadings[p.listed],
                -p.thresholds[p.listed].clip(-1e30, 1e30),
            ]
        ).astype(np.float32)
        # Listed banks' defaults are dear to draw again, and cheap to keep.
        self._listed_bits: dict[tuple[int, ...], NDArray[np.uint8]] = {}

    def _random(self, seed: tuple[int, ...]) -> np.random.Generator:
        return np.random.Generator(np.random.SFC64([self.seed, *seed]))

    def _factors(
        self, random: np.random.Generator, size: int, tilt: Tilt
    ) -> tuple[Floats, Floats, Floats]:
        """The common factor, the Student-t variance, and each scenario's weight."""
        freedom = self.portfolio.freedom
        factor = random.standard_normal(size)
        variance = random.chisquare(freedom, size) / freedom if freedom else np.ones(size)
        if not tilt.share:
            return factor, variance, np.ones(size)
        is_tilted = random.random(size) < tilt.share
        factor += tilt.mean * is_tilted
        log_ratio = tilt.mean * (factor - tilt.mean / 2)
        if freedom:
            variance[is_tilted] *= tilt.spread
            log_ratio += freedom / 2 * (variance * (1 - 1 / tilt.spread) - np.log(tilt.spread))
        return factor, variance, 1 / (1 - tilt.share + tilt.share * np.exp(log_ratio))

    def _listed_defaults(
        self, random: np.random.Generator, factor: Floats, variance: Floats
    ) -> NDArray[np.bool_]:
        """By bank and scenario. Their own shocks are correlated, which takes a normal for each."""
        drivers = np.empty((self._mixing.shape[1], len(factor)), np.float32)
        random.standard_normal(dtype=np.float32, out=drivers[:-2])
        drivers[-2:] = factor, np.sqrt(variance)
        return self._mixing @ drivers < 0

    def _unlisted_losses(
        self, random: np.random.Generator, factor: Floats, variance: Floats, marks: Floats
    ) -> tuple[Floats, Floats]:
        """Each scenario's loss, and each bank's sum of `marks` where it fails."""
        p, failing = self.portfolio, np.zeros(len(self._unlisted))
        losses = np.full(len(factor), p.losses[self._certain].sum())
        kernel.unlisted_losses(
            random, factor * (-np.sqrt(p.correlation) / self._residual), np.sqrt(variance),
            self._thresholds, p.losses[self._unlisted], self._bucket_ends, kernel.HAZARDS,
            losses, marks, failing,
        )  # fmt: skip
        defaults = np.zeros(len(p.pds))
        defaults[self._unlisted], defaults[self._certain] = failing, marks.sum()
        return losses, defaults

    def _block(self, seed: tuple[int, ...], size: int, tilt: Tilt) -> tuple[Floats, ...]:
        """Losses, weights, factors and variances."""
        p, random = self.portfolio, self._random(seed)
        factor, variance, weights = self._factors(random, size, tilt)
        losses, _ = self._unlisted_losses(random, factor, variance, np.zeros(size))
        if len(p.listed):
            has_failed = self._listed_defaults(random, factor, variance)
            self._listed_bits[seed] = np.packbits(has_failed, axis=1)
            banks, scenarios = np.divmod(np.flatnonzero(has_failed), size)
            losses += np.bincount(scenarios, p.losses[p.listed][banks], size)
        return losses, weights, factor, variance

    def _replay(self, seed: tuple[int, ...], tilt: Tilt, marks: Floats) -> Floats:
        """Each bank's sum of `marks` where it failed, in a block that was drawn before."""
        random = self._random(seed)
        factor, variance, _ = self._factors(random, len(marks), tilt)
        _, defaults = self._unlisted_losses(random, factor, variance, marks)
        if len(listed := self.portfolio.listed):
            marked = np.flatnonzero(marks)
            has_failed = np.unpackbits(self._listed_bits[seed], axis=1)[:, marked]
            defaults[listed] = (has_failed * marks[marked]).sum(axis=1)
        return defaults

    def _in_blocks(self, scenarios: int, work: Callable[[int, slice], Result]) -> list[Result]:
        size = min(-(-scenarios // _FIRST_BLOCKS), _LARGEST_BLOCK)
        parts = [slice(start, min(start + size, scenarios)) for start in range(0, scenarios, size)]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, range(len(parts)), parts))

    def tuned_tilt(self, confidence: float) -> Tilt:
        """Aim at where a small pilot run finds the tail (one step of the cross-entropy method)."""
        p = self.portfolio
        if not p.correlation and not p.freedom:
            return Tilt()
        guess = Tilt(
            0.75,
            -4.5 * min(p.correlation, 0.3) ** 0.5,
            0.5 ** (5 / max(p.freedom or 5, 5)) if p.freedom else 1.0,
        )
        losses, weights, factor, variance = self._block((0,), _PILOT_SCENARIOS, guess)
        # The root evens out a pilot that a few heavy scenarios would otherwise decide.
        tail = weights * np.sqrt((losses - Sample(losses, weights).quantile(confidence)).clip(0))
        if not tail.any():
            return guess
        spread = float(np.average(variance, weights=tail).clip(0.02, 1))
        return Tilt(_TILTED_SHARE, float(np.average(factor, weights=tail).clip(-6, 0)), spread)

    def sample(self, scenarios: int, tilt: Tilt) -> Sample:
        losses, weights = np.empty(scenarios), np.empty(scenarios)

        def draw(number: int, part: slice) -> None:
            losses[part], weights[part], *_ = self._block((1, number), part.stop - part.start, tilt)

        self._in_blocks(scenarios, draw)
        return Sample(losses, weights)

    def contributions(self, marks: Floats, tilt: Tilt) -> Floats:
        """Each bank's loss, summed over the last `sample` with `marks` as their weights."""

        def replay(number: int, part: slice) -> Floats:
            return self._replay((1, number), tilt, marks[part])

        shares: Floats = np.sum(self._in_blocks(len(marks), replay), axis=0) * self.portfolio.losses
        return shares


def load_kernel() -> None:
    """Compile the kernel or load it from disk, so that a timing does not include that."""
    Engine(Portfolio(np.ones(1), np.full(1, 0.5), 0.0), seed=0).sample(_FIRST_BLOCKS, Tilt())

"""Draw the failures and grades of many years, in seeded blocks.

A bank's latent value is √ρ × the common factor + √(1 − ρ) × its own shock. It fails below one
threshold, and moves to a worse or better grade between the others. The first year is the one-year
model, listed banks' correlations included; after it, the factor persists and is all that links
banks. In a crisis year the factor is drawn from its worst fiftieth.

The fund runs dry when a giant fails, which is rare. So some paths are drawn given that one large
bank fails in one year, and every path is weighted by its true likelihood over the sampled one.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from jamin.config.settings import Fund, Simulation
from jamin.tasks.projection import kernel
from jamin.tasks.projection.severity import severity
from jamin.tasks.projection.system import GRADES, System
from jamin.tasks.statistics import Floats

Places = NDArray[np.intp]
_BLOCK = 2500
# The share of paths in which a failure is forced, by year. Later years need it less.
_FORCED = 0.17 / np.arange(1, 11)


class Draws(NamedTuple):
    """The simulated losses, grade drift and sampling weights, by year and path.

    A year's weight rests only on the years up to it.
    """

    # At the first year's size of the system, with failed banks' deposits moved to the survivors.
    losses: Floats
    # How far grades have moved the average bank's `points` by the start of the year.
    drift: Floats
    weights: Floats


class _RandomNumbers(NamedTuple):
    """One year's random numbers, by path. The crisis is simulated on the same ones."""

    # Student-t's variance; None under the normal.
    variance: Floats | None
    factor_shock: Floats
    own: NDArray[np.float32]
    # By kind of bank and path.
    pool_uniforms: Floats
    pool_normals: Floats

    @classmethod
    def drawn(cls, random: np.random.Generator, system: System, size: int) -> "_RandomNumbers":
        """Draw one year's numbers for `size` paths."""
        freedom = system.individual.freedom
        return cls(
            random.chisquare(freedom, size) / freedom if freedom else None,
            random.standard_normal(size),
            random.standard_normal((size, len(system.states)), np.float32),
            random.random((len(system.pools), size)),
            random.standard_normal((len(system.pools), size)),
        )


class _Year:
    """One year's latent values, for paths whose factor has this mean and deviation.

    With no deviation the factor is given, as in a crisis. Every bank then loads on it in full, even
    where listed banks' own correlations are too low for that, since a crisis spares none.
    """

    def __init__(
        self,
        system: System,
        states: NDArray[np.int16],
        is_first: bool,
        mean: Floats,
        deviation: float,
    ) -> None:
        p = system.individual
        self.system, self.states, self.mean, self.deviation = system, states.copy(), mean, deviation
        in_full = np.full(len(p.pds), np.sqrt(p.correlation))
        self.loadings = p.loadings if is_first and deviation else in_full
        # From independent normals to the banks' own shocks.
        self.mixing = np.diag(np.sqrt(1 - self.loadings**2))
        self.is_mixed = is_first and len(p.listed) > 0
        if self.is_mixed:
            own_correlations = (p.matrix - p.listed_loading**2) / (1 - p.listed_loading**2)
            listed = np.ix_(p.listed, p.listed)
            self.mixing[listed] = self.mixing[listed] @ np.linalg.cholesky(own_correlations)
        self.spreads = np.sqrt(1 - self.loadings**2 * (1 - deviation**2))
        self.scales, self.scale_ratio = np.ones(len(mean)), np.ones(len(mean))

    def draw(self, randoms: _RandomNumbers, forced: Places) -> None:
        """Set the year's factor shock, own shocks and Student-t scales from its random numbers."""
        if (freedom := self.system.individual.freedom) and randoms.variance is not None:
            # Under Student-t most failures come with a small variance, so forced paths get one.
            shrink, variance = 1 + 15 / max(freedom, 5), randoms.variance.copy()
            variance[forced] /= shrink
            self.scales = np.sqrt(variance)
            self.scale_ratio = np.exp(freedom / 2 * (variance * (1 - shrink) + np.log(shrink)))
        self.factor_shock, mixing = randoms.factor_shock.copy(), self.mixing.astype("f")
        self.own = randoms.own @ mixing.T if self.is_mixed else randoms.own * mixing[0, 0]

    def chance(self, paths: Places, banks: Places) -> Floats:
        """Return each bank's chance of failing on each path, given earlier years and the scale."""
        states = self.states[paths, banks]
        threshold = self.system.thresholds[states, 0] * self.scales[paths]
        distance = (threshold - self.loadings[banks] * self.mean[paths]) / self.spreads[banks]
        return np.where(states == kernel.FAILED, 0.0, special.ndtr(distance))

    def force(self, paths: Places, banks: Places, quantiles: Floats) -> None:
        """Put each bank's value at a quantile; all else moves by its regression on that value."""
        shock_loading = self.loadings[banks] * self.deviation
        drawn = shock_loading * self.factor_shock[paths] + self.own[paths, banks]
        push = (special.ndtri(quantiles) * self.spreads[banks] - drawn) / self.spreads[banks] ** 2
        self.factor_shock[paths] += push * shock_loading
        self.own[paths] += push[:, None] * (self.mixing @ self.mixing.T)[banks]

    @property
    def factor(self) -> Floats:
        """The common factor on each path."""
        return self.mean + self.deviation * self.factor_shock

    def latent(self) -> NDArray[np.float32]:
        """Return each bank's latent value on each path. This overwrites the own shocks."""
        values: NDArray[np.float32] = self.own
        values += np.outer(self.factor.astype("f"), self.loadings.astype("f"))
        if self.system.individual.freedom:
            values /= self.scales[:, None].astype("f")
        return values


class _Block:
    """Some paths, as they stand between two years."""

    def __init__(self, system: System, size: int, number: int, rules: Simulation, fund: Fund):
        self.system, self.size, self.fund = system, size, fund
        # The LGDs have their own stream, so that letting them vary changes no other draw.
        self.random, self.lgd_random = (
            np.random.Generator(np.random.SFC64([rules.seed, 2, number, stream]))
            for stream in (0, 1)
        )
        self.states = np.tile(system.states, (size, 1))
        self.pools = {
            kind: np.tile(pool, (size, 1, 1))
            for kind, pool in enumerate(system.pools)
            if pool.any()
        }
        p = system.individual
        need = p.pds * (1 - p.pds) * p.losses**2 * (rules.sampling == "importance")
        self.choices, self.forced_shares = need / (need.sum() or 1), _FORCED * need.any()
        self.forced_year = np.searchsorted(self.forced_shares.cumsum(), self.random.random(size))
        picks, self.depths = self.random.random(size), 1 - self.random.random(size)
        self.forced_bank = np.searchsorted(self.choices.cumsum(), picks).clip(0, len(need) - 1)
        self.own_lgd = (
            self.lgd_random.standard_normal(self.states.shape) if fund.lgd_deviation else None
        )
        # The sampled likelihood over the true one.
        self.likelihood = np.ones(size)

    def _pool_losses(self, year: _Year, randoms: _RandomNumbers) -> Floats:
        system, total = self.system, np.zeros(self.size)
        residual = np.sqrt(1 - system.individual.correlation)
        shifts = -np.sqrt(system.individual.correlation) / residual * year.factor
        for kind, pool in self.pools.items():
            losses = np.zeros(self.size)
            kernel.move_pool(
                pool, shifts, year.scales / residual,
                system.thresholds[kind * GRADES : (kind + 1) * GRADES], kernel.NORMAL_CDF,
                randoms.pool_uniforms[kind], randoms.pool_normals[kind], losses,
            )  # fmt: skip
            if self.own_lgd is not None:
                lgds = np.full(self.size, system.pool_lgds[kind])
                losses *= severity(lgds, year.factor, None, self.fund)
            total += losses
        return total

    def simulate_year(
        self, number: int, year: _Year, randoms: _RandomNumbers, points: Floats
    ) -> tuple[Floats, Floats]:
        """Simulate one year. Return each path's losses, and its survivors' share and points."""
        system, share = self.system, self.forced_shares[number] if number < len(_FORCED) else 0.0
        forced = np.flatnonzero((self.forced_year == number) & (share > 0))
        year.draw(randoms, forced)
        quantiles = year.chance(forced, self.forced_bank[forced]) * self.depths[forced]
        # A path whose chosen bank cannot fail, as when it already has, drops out of the sample.
        can_fail = quantiles > 1e-200
        self.likelihood[forced[~can_fail]] = np.inf
        year.force(forced[can_fail], self.forced_bank[forced[can_fail]], quantiles[can_fail])

        has_failed, survivors = np.zeros(self.states.shape, bool), np.zeros((self.size, 2))
        kernel.move_banks(
            self.states,
            system.best_states,
            year.latent(),
            system.thresholds,
            system.shares,
            points,
            has_failed,
            survivors,
        )
        paths, banks = np.divmod(np.flatnonzero(has_failed), len(system.shares))
        by_choice = self.choices[banks] / year.chance(paths, banks).clip(1e-200)
        self.likelihood += share * (year.scale_ratio * np.bincount(paths, by_choice, self.size) - 1)
        lost = system.individual.losses[banks]
        if self.own_lgd is not None:
            own = self.own_lgd[paths, banks]
            lost = lost * severity(system.lgds[banks], year.factor[paths], own, self.fund)
        losses = np.bincount(paths, lost, self.size) + self._pool_losses(year, randoms)
        for pool in self.pools.values():
            survivors += pool[:, 0] @ np.c_[np.ones(len(points)), points]
        return losses, survivors


def _crisis_factor(mean: Floats, deviation: float, shocks: Floats, fund: Fund) -> Floats:
    """Draw the factor given that it is at least as bad as the crisis's stated year.

    Each path keeps its rank, so it is never better than the same path in normal times.
    """
    edge = (special.ndtri(1 / fund.crisis_once_in_years) - mean) / deviation
    depth = special.ndtri_exp(special.log_ndtr(shocks) + special.log_ndtr(edge))
    factor: Floats = mean + deviation * depth
    return factor


def _paths(block: _Block, points: Floats, years: list[_RandomNumbers], crisis_years: int) -> Draws:
    system, fund, size = block.system, block.fund, block.size
    start = system.shares @ points[system.grades] + system.pools[:, 0].sum(axis=0) @ points
    survivors, rows = np.tile([1.0, start], (size, 1)), []
    mean, deviation = np.zeros(size), 1.0
    for number, randoms in enumerate(years):
        if number < crisis_years:
            mean, deviation = _crisis_factor(mean, deviation, randoms.factor_shock, fund), 0.0
        year = _Year(system, block.states, number == 0, mean, deviation)
        surviving = survivors[:, 0].clip(1e-12)
        drift = np.where(survivors[:, 0] > 1e-12, survivors[:, 1] / surviving - start, 0)
        losses, survivors = block.simulate_year(number, year, randoms, points)
        rows.append((losses / surviving, drift, 1 / block.likelihood))
        mean, deviation = fund.persistence * year.factor, (1 - fund.persistence**2) ** 0.5
    return Draws._make(map(np.array, zip(*rows, strict=True)))


def draw_paths(
    system: System, points: Floats, rules: Simulation, fund: Fund, threads: int = 0
) -> tuple[Draws, Draws]:
    """Draw every path's losses and grades, without and with the crisis. `points` are by grade.

    A block's seed is its number, so threads change nothing.
    """

    def block(start: int) -> list[Draws]:
        size = min(_BLOCK, fund.paths - start)
        normal, crisis = (_Block(system, size, start // _BLOCK, rules, fund) for _ in range(2))
        years = [_RandomNumbers.drawn(normal.random, system, size) for _ in range(fund.years)]
        return [_paths(normal, points, years, 0), _paths(crisis, points, years, fund.crisis_years)]

    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        both = zip(*pool.map(block, range(0, fund.paths, _BLOCK)), strict=True)
    normal, crisis = (Draws._make(map(np.hstack, zip(*blocks, strict=True))) for blocks in both)
    return normal, crisis

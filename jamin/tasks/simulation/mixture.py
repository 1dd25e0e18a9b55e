"""Importance sampling: the laws that scenarios are drawn from, and the weights that undo them.

A scenario is plain, or has a shifted factor, or is drawn given that one large bank fails. Its
weight is the true density over that of the whole mixture, so the plain share bounds every weight.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from jamin.tasks.simulation.portfolio import Portfolio, default_thresholds
from jamin.tasks.statistics import Floats

Places = NDArray[np.intp]


class Tilt(NamedTuple):
    """A shifted law: the factor has this `mean`, and `spread` scales the Student-t variance."""

    mean: float = 0.0
    spread: float = 1.0

    def ratio(self, factor: Floats, variance: Floats, freedom: float | None) -> Floats:
        """Return the likelihood ratio: this law's density over the true one."""
        log_ratio = self.mean * (factor - self.mean / 2)
        if freedom:
            log_ratio += freedom / 2 * (variance * (1 - 1 / self.spread) - np.log(self.spread))
        return np.exp(log_ratio)


class Drivers(NamedTuple):
    """What a scenario's banks have in common."""

    factor: Floats
    variance: Floats
    # The bank that must fail, or -1, and the own shock with which it does.
    forced: Places
    shock: Floats


def _paired_uniforms(random: np.random.Generator, size: int) -> Floats:
    """Two in each of many equal slices of 0 to 1. An odd one out may fall anywhere."""
    uniforms, pairs = random.random(size), size // 2
    uniforms[: 2 * pairs] = (uniforms[: 2 * pairs] + np.arange(2 * pairs) // 2) / max(pairs, 1)
    return uniforms


@dataclass(frozen=True)
class Mixture:
    """The laws from which scenarios are drawn, and the share drawn from each.

    `shares` add up to 1: one a tilt, of which the first is plain, then one a forced bank.
    """

    tilts: tuple[Tilt, ...] = (Tilt(),)
    banks: Places = field(default_factory=lambda: np.empty(0, np.intp))
    shares: Floats = field(default_factory=lambda: np.ones(1))

    def draw(self, random: np.random.Generator, size: int, p: Portfolio) -> Drivers:
        """Draw each scenario's factor, Student-t variance and forced failure, if it has one."""
        variance = random.chisquare(p.freedom, size) / p.freedom if p.freedom else np.ones(size)
        forced, shock = np.full(size, -1), np.zeros(size)
        if len(self.shares) == 1:
            return Drivers(random.standard_normal(size), variance, forced, shock)
        # One stratified number picks the law and the depth in it, so neither is left to luck.
        uniforms, starts = _paired_uniforms(random, size), self.shares.cumsum() - self.shares
        law = np.searchsorted(starts, uniforms, "right") - 1
        depth = ((uniforms - starts[law]) / self.shares[law]).clip(1e-16, 1 - 1e-16)
        factor, is_tilt = np.empty(size), law < len(self.tilts)
        means, spreads = np.array(self.tilts).T[:, law[is_tilt]]
        factor[is_tilt] = means + special.ndtri(depth[is_tilt])
        variance[is_tilt] *= spreads

        at = np.flatnonzero(~is_tilt)
        forced[at] = banks = self.banks[law[at] - len(self.tilts)]
        latent = default_thresholds(depth[at] * p.pds[banks], p.freedom)
        if p.freedom:
            # Given a Student-t value t, its χ² has one more degree, and is over 1 + t² / freedom.
            variance[at] = random.chisquare(p.freedom + 1, len(at)) / (p.freedom + latent**2)
            latent *= np.sqrt(variance[at])
        loadings = p.loadings[banks]
        factor[at] = loadings * latent + np.sqrt(1 - loadings**2) * random.standard_normal(len(at))
        shock[at] = latent - loadings * factor[at]
        return Drivers(factor, variance, forced, shock)

    def density_terms(self, p: Portfolio) -> Floats:
        """Return what each bank's failure adds to the mixture's density over the true one."""
        density_terms = np.zeros(len(p.pds))
        density_terms[self.banks] = self.shares[len(self.tilts) :] / p.pds[self.banks]
        return density_terms

    def tilted_density(self, drivers: Drivers, freedom: float | None) -> Floats:
        """Return the part of the mixture's density over the true one that no failure changes."""
        density = np.full(len(drivers.factor), self.shares[0])
        for tilt, share in zip(self.tilts[1:], self.shares[1:], strict=False):
            density += share * tilt.ratio(drivers.factor, drivers.variance, freedom)
        return density

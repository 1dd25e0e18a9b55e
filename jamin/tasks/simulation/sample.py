"""Risk measures and their standard errors, from weighted scenarios."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jamin.tasks.statistics import Floats

# A quantile's interval reaches to where the tail's chance is this many errors away.
_BAND = 3.0
# Standard errors by which a chance may be off.
ERRORS = np.linspace(-4, 4, 161)
_BINS = 1024


class Estimate(NamedTuple):
    """A simulated figure and its standard error."""

    value: float
    error: float


def quantile_standard_error(quantiles: Floats) -> float:
    """Return a quantile's standard error, from where it lies if its chance is off by `ERRORS`.

    This needs no density of the losses, so it also holds on a jump.
    """
    gaps, density = quantiles - quantiles[len(ERRORS) // 2], np.exp(-(ERRORS**2) / 2)
    gaps -= np.average(gaps, weights=density)
    return float(np.sqrt(np.average(gaps**2, weights=density)))


@dataclass
class Sample:
    """Simulated losses, each weighted by its true likelihood over the sampled one.

    Scenarios are independent, and each two in a row have the same law. So the differences within
    pairs give a standard error, whether or not the pairs are stratified.
    """

    losses: Floats
    weights: Floats

    def __post_init__(self) -> None:
        self._worst: Floats = np.empty(0)
        self._reached: Floats = np.zeros(1)

    def _mean(self, terms: Floats) -> Estimate:
        count = len(terms)
        gaps = terms[1::2] - terms[: count - 1 : 2]
        return Estimate(float(terms.sum() / count), float(np.sqrt(np.square(gaps).sum()) / count))

    def _sort_tail(self, mass: float) -> None:
        """Sort only the worst scenarios: enough, by a histogram, to weigh well over `mass`."""
        bins = (self.losses * (_BINS / (self.losses.max() or 1))).astype(np.intp)
        from_worst = np.bincount(bins, self.weights, _BINS + 1)[::-1].cumsum()
        tail = np.flatnonzero(bins >= _BINS - np.searchsorted(from_worst, 1.1 * mass, "right"))
        order = tail[np.argsort(-self.losses[tail])]
        self._worst, self._reached = self.losses[order], self.weights[order].cumsum()

    def _losses_beyond(self, chances: Floats) -> Floats:
        """The least loss that is exceeded with at most each chance."""
        masses = chances.clip(0) * len(self.losses) * (1 + 1e-12)
        if self._reached[-1] <= masses.max() and len(self._worst) < len(self.losses):
            self._sort_tail(masses.max())
        places = np.searchsorted(self._reached, masses, "right")
        losses: Floats = self._worst[places.clip(max=len(self._worst) - 1)]
        return losses

    def mean(self) -> Estimate:
        """Estimate the expected loss."""
        least = self.losses.min()
        excess = self._mean(self.weights * (self.losses - least))
        return Estimate(float(least + excess.value), excess.error)

    def exceedance(self, loss: float) -> Estimate:
        """Estimate the chance of a greater loss."""
        chance = self._mean(self.weights * (self.losses > loss))
        return (
            Estimate(1.0, 0.0)
            if loss < self.losses.min()
            else Estimate(min(chance.value, 1), chance.error)
        )

    def curve(self, chances: Floats) -> tuple[Floats, Floats]:
        """Return the loss at each of some falling chances, and the chance of a greater one."""
        losses = self._losses_beyond(chances)
        greater = np.searchsorted(-self._worst, -losses)
        return losses, (np.r_[0, self._reached][greater] / len(self.losses)).clip(0, 1)

    def quantile(self, confidence: float) -> float:
        """Return the value at risk: the loss not exceeded with this `confidence`."""
        return float(self._losses_beyond(np.array([1 - confidence]))[0])

    def _quantiles_if_off(self, confidence: float, errors: Floats) -> Floats:
        """Where the quantile would be if the tail's chance were so many standard errors greater.

        On a jump, the chance that decides a step up is not the one that decides a step down.
        """
        quantile = self.quantile(confidence)
        up, down = (
            self._mean(self.weights * is_in_tail).error
            for is_in_tail in (self.losses > quantile, self.losses >= quantile)
        )
        return self._losses_beyond(1 - confidence - errors * np.where(errors > 0, up, down))

    def quantile_interval(self, confidence: float) -> tuple[float, float]:
        """Return the interval around a quantile, at three standard errors of the tail's chance.

        Both ends are losses that can happen, so it spans a jump that is in doubt.
        """
        low, high = self._quantiles_if_off(confidence, np.array([-_BAND, _BAND]))
        return float(low), float(high)

    def quantile_error(self, confidence: float) -> float:
        """Return the standard error of a quantile."""
        return quantile_standard_error(self._quantiles_if_off(confidence, ERRORS))

    def shortfall(self, confidence: float) -> Estimate:
        """Estimate the expected shortfall, the mean loss in the tail beyond `confidence`.

        It is q + E[(L - q)⁺] / (1 - confidence), which holds when many scenarios share a loss.
        """
        quantile = self.quantile(confidence)
        excess = self._mean(self.weights * (self.losses - quantile).clip(0))
        return Estimate(quantile + excess.value / (1 - confidence), excess.error / (1 - confidence))

    def tail_weights(self, confidence: float) -> Floats:
        """Return weights that add up to 1, under which the mean loss is the shortfall."""
        quantile = self.quantile(confidence)
        beyond = self.weights * (self.losses > quantile) / (len(self.losses) * (1 - confidence))
        on_quantile = self.weights * (self.losses == quantile)
        shared: Floats = beyond + on_quantile * max(1 - beyond.sum(), 0) / on_quantile.sum()
        return shared

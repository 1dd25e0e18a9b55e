"""Risk measures and their standard errors, from weighted scenarios."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jamin.tasks.statistics import Floats

# The quantile's error is read off the band in which the tail's chance is this many errors away.
_BAND = 3.0
_BINS = 1024


class Estimate(NamedTuple):
    value: float
    error: float


@dataclass
class Sample:
    """Independent scenarios. A weight is the true likelihood over the sampled one."""

    losses: Floats
    weights: Floats

    def __post_init__(self) -> None:
        self._worst: Floats = np.empty(0)
        self._reached: Floats = np.zeros(1)

    def _mean(self, terms: Floats) -> Estimate:
        """Of terms that are 0 in every scenario left out."""
        count = len(self.losses)
        mean = terms.sum() / count
        return Estimate(
            float(mean),
            float(np.sqrt(max(np.square(terms).sum() / count - mean**2, 0) / (count - 1))),
        )

    def _sort_tail(self, mass: float) -> None:
        """Sort only the worst scenarios: enough, by a histogram, to weigh well over `mass`."""
        bins = (self.losses * (_BINS / (self.losses.max() or 1))).astype(np.intp)
        from_worst = np.bincount(bins, self.weights, _BINS + 1)[::-1].cumsum()
        tail = np.flatnonzero(bins >= _BINS - np.searchsorted(from_worst, 1.1 * mass, "right"))
        order = tail[np.argsort(-self.losses[tail])]
        self._worst, self._reached = self.losses[order], self.weights[order].cumsum()

    def _loss_beyond(self, chance: float) -> float:
        """The least loss that is exceeded with at most this chance."""
        mass = max(chance, 0) * len(self.losses) * (1 + 1e-12)
        if self._reached[-1] <= mass and len(self._worst) < len(self.losses):
            self._sort_tail(mass)
        place = int(np.searchsorted(self._reached, mass, "right"))
        return float(self._worst[min(place, len(self._worst) - 1)])

    def mean(self) -> Estimate:
        least = self.losses.min()
        excess = self._mean(self.weights * (self.losses - least))
        return Estimate(float(least + excess.value), excess.error)

    def exceedance(self, loss: float) -> Estimate:
        """The chance of a greater loss."""
        chance = self._mean(self.weights[self.losses > loss])
        return (
            Estimate(1.0, 0.0)
            if loss < self.losses.min()
            else Estimate(min(chance.value, 1), chance.error)
        )

    def curve(self, chances: Floats) -> tuple[Floats, Floats]:
        """The loss at each of some falling chances, and the chance of a greater one."""
        losses = np.array([self._loss_beyond(chance) for chance in chances])
        greater = np.searchsorted(-self._worst, -losses)
        return losses, (np.r_[0, self._reached][greater] / len(self.losses)).clip(0, 1)

    def quantile(self, confidence: float) -> float:
        return self._loss_beyond(1 - confidence)

    def quantile_error(self, confidence: float) -> float:
        quantile = self.quantile(confidence)
        reach = _BAND * self._mean(self.weights[self.losses > quantile]).error
        high, low = (self._loss_beyond(1 - confidence + shift) for shift in (-reach, reach))
        return (high - low) / (2 * _BAND)

    def shortfall(self, confidence: float) -> Estimate:
        """q + E[(L - q)⁺] / (1 - confidence), which holds when many scenarios share a loss."""
        quantile = self.quantile(confidence)
        beyond = np.flatnonzero(self.losses > quantile)
        excess = self._mean(self.weights[beyond] * (self.losses[beyond] - quantile))
        return Estimate(quantile + excess.value / (1 - confidence), excess.error / (1 - confidence))

    def tail_marks(self, confidence: float) -> Floats:
        """Weights that add up to 1, under which the mean loss is the shortfall."""
        quantile = self.quantile(confidence)
        marks = self.weights * (self.losses > quantile) / (len(self.losses) * (1 - confidence))
        on_quantile = self.weights * (self.losses == quantile)
        shared: Floats = marks + on_quantile * max(1 - marks.sum(), 0) / on_quantile.sum()
        return shared

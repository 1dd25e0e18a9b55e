"""The model of joint defaults: a common factor, a full matrix for listed banks, and a copula."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from jamin.tasks.statistics import Floats


def default_thresholds(pds: Floats, freedom: float | None) -> Floats:
    """Return for each PD the threshold below which a bank's latent variable means default."""
    inner = pds.clip(1e-30, 1 - 1e-16)
    thresholds: Floats = special.stdtrit(freedom, inner) if freedom else special.ndtri(inner)
    return np.where(pds <= 0, -1e150, np.where(pds >= 1, 1e150, thresholds))


@dataclass(frozen=True)
class Portfolio:
    """The banks' losses and PDs, and the copula that joins their defaults.

    `losses` are exposure × LGD. `listed` are the places of the banks that `matrix` relates.
    """

    losses: Floats
    pds: Floats
    correlation: float
    # The degrees of freedom of a Student-t copula; None is Gaussian.
    freedom: float | None = None
    listed: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    matrix: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def is_same_as(self, other: "Portfolio") -> bool:
        """Say whether another portfolio has the same banks, losses, PDs and copula."""
        names = (part.name for part in fields(self))
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    @cached_property
    def thresholds(self) -> Floats:
        """The latent value below which each bank defaults."""
        return default_thresholds(self.pds, self.freedom)

    @cached_property
    def listed_loading(self) -> float:
        """The listed banks' loading on the factor: the others', as far as their matrix allows."""
        if not len(self.listed):
            return 0.0
        most = 0.999 / np.linalg.solve(self.matrix, np.ones(len(self.listed))).sum()
        return float(np.sqrt(min(self.correlation, most)))

    @cached_property
    def loadings(self) -> Floats:
        """Each bank's loading on the common factor."""
        loadings = np.full(len(self.pds), np.sqrt(self.correlation))
        loadings[self.listed] = self.listed_loading
        return loadings

    @property
    def expected_loss(self) -> float:
        """The sum over banks of loss × PD."""
        return float((self.losses * self.pds).sum())

    @property
    def standalone_deviations(self) -> Floats:
        """The standard deviation of each bank's loss by itself: loss × √(PD × (1 − PD))."""
        return self.losses * np.sqrt(self.pds * (1 - self.pds))

"""Merton's model over one year, with the drift of Pribadi, Husnan, Hanafi and Tandelilin."""

from dataclasses import dataclass
from math import exp, isfinite, log, pi, sqrt

import scipy
from scipy.special import log_ndtr, ndtr


@dataclass(frozen=True)
class Firm:
    """A firm in Merton's model, whose equity is a one-year call on its assets.

    The call is struck at the default point, `debt`.
    """

    assets: float
    volatility: float
    debt: float
    rate: float

    def distance(self, drift: float) -> float:
        """Return the distance to default, d2, at any drift of the assets."""
        return (log(self.assets / self.debt) + drift) / self.volatility - self.volatility / 2

    def pd(self, drift: float) -> float:
        """Return the chance that the assets end the year below the default point, Φ(−d2)."""
        return float(ndtr(-self.distance(drift))) if self.assets > 0 else 1.0

    @property
    def _density(self) -> float:
        return exp(-((self.distance(self.rate) + self.volatility) ** 2) / 2) / sqrt(2 * pi)

    @property
    def delta(self) -> float:
        """The change in equity for a unit change in assets, Φ(d1)."""
        return float(ndtr(self.distance(self.rate) + self.volatility))

    @property
    def gamma(self) -> float:
        """The change in delta for a unit change in assets."""
        return self._density / (self.assets * self.volatility)

    @property
    def theta(self) -> float:
        """The change in equity with the passing of time, per year."""
        carry = self.rate * self.debt * exp(-self.rate) * (1 - self.pd(self.rate))
        return -self.assets * self._density * self.volatility / 2 - carry

    def asset_drift(self, equity: float, equity_drift: float) -> float:
        """Return the assets' expected return that the equity's implies, by Itô's lemma."""
        convexity = (self.volatility * self.assets) ** 2 * self.gamma / 2
        return (equity_drift * equity - self.theta - convexity) / (self.assets * self.delta)


def solve(equity: float, equity_volatility: float, debt: float, rate: float) -> Firm | None:
    """Solve Merton's equations for the assets and their volatility; None if that fails.

    Given d2, both equations solve outright, which leaves one root to bracket. Working per unit of
    debt makes the answer the same in any money unit.
    """
    if not all(isfinite(value) and value > 0 for value in (equity, equity_volatility, debt)):
        return None
    cover = equity / debt

    def implied(d2: float) -> tuple[float, float]:
        exposed = cover + exp(-rate) * float(ndtr(d2))
        volatility = equity_volatility * cover / exposed
        return log(exposed) - float(log_ndtr(d2 + volatility)), volatility

    def mismatch(d2: float) -> float:
        log_assets, volatility = implied(d2)
        return (log_assets + rate) / volatility - volatility / 2 - d2

    try:
        root = scipy.optimize.brentq(mismatch, -30, 1e6, xtol=1e-13, maxiter=300)
        log_assets, volatility = implied(root)
        firm = Firm(exp(log_assets) * debt, volatility, debt, rate)
    except (ValueError, RuntimeError, ArithmeticError):
        return None
    repriced = firm.assets * firm.delta - debt * exp(-rate) * (1 - firm.pd(rate))
    return firm if abs(repriced / equity - 1) < 1e-6 else None

"""A loss that varies around its LGD, and is greater in a bad year.

The share lost is Φ(a + b × Y), where Y is standard normal and partly the common factor. a and b
give it the mean and the deviation asked for, and it stays between 0 and 1.
"""

from functools import cache

import numpy as np
import scipy
from scipy import special

from jamin.config.settings import Fund
from jamin.tasks.statistics import Floats

_WIDEST = 5.0


@cache
def _shape(mean: float, deviation: float) -> tuple[float, float]:
    points, weights = np.polynomial.hermite_e.hermegauss(96)

    def level(width: float) -> float:
        return float(special.ndtri(mean) * np.hypot(1, width))

    def excess(width: float) -> float:
        squares = (special.ndtr(level(width) + width * points) - mean) ** 2
        return float(np.average(squares, weights=weights)) - deviation**2

    # An LGD near 0 or 1 has no room for a wide deviation, and gets the widest that it can have.
    width = scipy.optimize.brentq(excess, 0, _WIDEST) if excess(_WIDEST) > 0 else _WIDEST
    return level(width), width


def severity(lgds: Floats, factor: Floats, own: Floats | None, rules: Fund) -> Floats:
    """Return each loss over its average. With no `own` shocks, return its mean given the factor."""
    varies, ratios = (lgds > 0) & (lgds < 1), np.ones(len(factor))
    for mean in np.unique(lgds[varies]):
        level, width = _shape(float(mean), rules.lgd_deviation)
        at, rest = lgds == mean, width * np.sqrt(1 - rules.lgd_correlation)
        centre = level - width * np.sqrt(rules.lgd_correlation) * factor[at]
        argument = centre / np.hypot(1, rest) if own is None else centre + rest * own[at]
        ratios[at] = special.ndtr(argument) / mean
    return ratios

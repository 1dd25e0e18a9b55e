"""Default correlations and unexpected loss, by quadrature."""

import numpy as np
from scipy import special

from jamin.tasks.simulation.portfolio import Portfolio, default_thresholds
from jamin.tasks.statistics import Floats

# Beyond this many deviations a normal probability is 0 or 1 in floating point.
_FAR = 40.0


def _scales(freedom: float | None) -> list[tuple[float, float]]:
    """Points and weights over the Student-t copula's common scale, √(χ² / freedom)."""
    if not freedom:
        return [(1.0, 1.0)]
    low, high = np.log(special.gammaincinv(freedom / 2, [1e-13, 1 - 1e-13]))
    logs = np.linspace(low, high, 64)
    log_density = freedom / 2 * logs - np.exp(logs)
    weights = np.exp(log_density - log_density.max())
    return list(zip(np.sqrt(np.exp(logs) * 2 / freedom), weights / weights.sum(), strict=True))


def _both_below(thresholds: Floats, correlations: Floats) -> Floats:
    """The bivariate normal for every pair, by Plackett's integral over the correlation."""
    h = thresholds.clip(-_FAR, _FAR)
    squares, product, angles = np.add.outer(h**2, h**2) / 2, np.outer(h, h), np.arcsin(correlations)
    joint: Floats = np.outer(special.ndtr(h), special.ndtr(h))
    for point, weight in zip(*np.polynomial.legendre.leggauss(32), strict=True):
        sine = np.sin(angles * (point + 1) / 2)
        joint += weight * angles / (4 * np.pi) * np.exp((product * sine - squares) / (1 - sine**2))
    return joint


def _joint_pds(pds: Floats, correlations: Floats, freedom: float | None) -> Floats:
    thresholds = default_thresholds(pds, freedom)
    joint: Floats = np.sum(
        [w * _both_below(thresholds * s, correlations) for s, w in _scales(freedom)], axis=0
    )
    np.fill_diagonal(joint, pds)
    return joint


def default_correlations(pds: Floats, asset_correlations: Floats, freedom: float | None) -> Floats:
    """Return the correlation of each pair's defaults; NaN for a bank whose PD is 0 or 1."""
    covariance = _joint_pds(pds, asset_correlations, freedom) - np.outer(pds, pds)
    deviations = np.where((pds > 0) & (pds < 1), np.sqrt(pds * (1 - pds)), np.nan)
    correlations: Floats = (covariance / np.outer(deviations, deviations)).clip(-1, 1)
    return correlations


def _covariances(portfolio: Portfolio) -> Floats:
    """The covariance of each bank's default with the portfolio's loss.

    Given the factor, unlisted banks are independent, so this needs no matrix of all pairs.
    """
    p, listed = portfolio, portfolio.listed
    is_listed = np.isin(np.arange(len(p.pds)), listed)
    kinds, kind_of = np.unique(
        np.column_stack([p.thresholds, p.loadings, p.pds]), axis=0, return_inverse=True
    )
    thresholds, loadings, pds = kinds.T
    at_risk = np.array(
        [np.bincount(kind_of, p.losses * part, len(kinds)) for part in (~is_listed, is_listed)]
    )
    spacing = min(0.25, 0.5 * np.sqrt(1 - p.correlation))
    factor = np.arange(-9, 9, spacing)
    density = np.exp(-(factor**2) / 2)
    with_group, with_self = np.zeros((len(kinds), 2)), np.zeros(len(kinds))
    for scale, weight in _scales(p.freedom):
        distance = (thresholds[:, None] * scale - np.outer(loadings, factor)) / np.sqrt(
            1 - loadings**2
        )[:, None]
        surprise = special.ndtr(distance) - pds[:, None]
        weighted = surprise * (weight * density / density.sum())
        with_group += weighted @ (at_risk @ surprise).T
        with_self += (weighted * surprise).sum(axis=1)
    covariances: Floats = with_group[kind_of].sum(axis=1) + p.losses * (
        p.pds * (1 - p.pds) - with_self[kind_of]
    )
    among_listed = _joint_pds(p.pds[listed], p.matrix, p.freedom) - np.outer(
        p.pds[listed], p.pds[listed]
    )
    covariances[listed] = with_group[kind_of[listed], 0] + among_listed @ p.losses[listed]
    return covariances


def unexpected_loss(portfolio: Portfolio) -> tuple[float, Floats]:
    """Return the standard deviation of the loss, and each bank's contribution to it."""
    shares = portfolio.losses * _covariances(portfolio)
    deviation = float(np.sqrt(max(shares.sum(), 0)))
    return deviation, shares / deviation if deviation else np.zeros_like(shares)

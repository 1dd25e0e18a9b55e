"""Choose the mixture from a small pilot run, so that scenarios go where the measures need them."""

from collections.abc import Sequence

import numpy as np

from jamin.tasks.simulation.engine import Block, Engine
from jamin.tasks.simulation.mixture import Mixture, Tilt
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.statistics import Floats

_PILOT_SCENARIOS = 2000
_MOST_FORCED = 64
# Plain scenarios are cheap, and are what measure the body of the losses.
_PLAIN_SHARE = 0.35
# This much stays as first guessed, in case the pilot missed a way into the tail.
_GUESSED_SHARE = 0.08
_LEAST_TILT_SHARE = 0.02
_STEPS = 12
# How much a confidence level counts beside the one that capital is set at.
_OTHER_LEVELS = 0.1


def _guess(p: Portfolio) -> Mixture:
    """Return the mixture that the pilot run is drawn from.

    Banks are forced by the deviation of their loss. One that often fails needs no help.
    """
    need = p.standalone_deviations * ((p.pds > 1e-12) & (p.pds < 0.25))
    banks = np.argsort(-need, kind="stable")[: min(_MOST_FORCED, np.count_nonzero(need))]
    mean = -4.5 * min(p.correlation, 0.3) ** 0.5
    spread = 0.5 ** (5 / max(p.freedom, 5)) if p.freedom else 1.0
    tilts = [Tilt(mean, spread), Tilt(1.4 * mean, spread**3)] if mean or p.freedom else []
    forced = 0.4 * need[banks] / (need[banks].sum() or 1)
    shares = np.r_[0.25, [0.25, 0.1][: len(tilts)], forced]
    return Mixture((Tilt(), *tilts), banks, shares / shares.sum())


def _tilt_toward(pilot: Block, aim: Floats) -> Tilt:
    """One step of the cross-entropy method."""
    mass = pilot.weights * np.sqrt(aim)
    return Tilt(
        float(np.average(pilot.drivers.factor, weights=mass).clip(-6, 0)),
        float(np.average(pilot.drivers.variance, weights=mass).clip(0.02, 1)),
    )


def _best_shares(ratios: Floats, squares: Floats, shares: Floats) -> Floats:
    """Lessen Σ squares / density, the measures' second moment, which is convex in the shares.

    `ratios` are by law and scenario. A share grows with what more of it would save.
    """
    for _ in range(_STEPS):
        shares = shares * np.sqrt(ratios @ (squares / (_PLAIN_SHARE + shares @ ratios) ** 2))
        shares *= (1 - _PLAIN_SHARE) / (shares.sum() or 1)
    return shares


def tuned_mixture(
    engine: Engine,
    confidence: float,
    others: Sequence[float] = (),
    funds: Sequence[float] = (),
    least_chance: float = 0.0,
) -> Mixture:
    """Choose the importance-sampling mixture from a pilot run.

    It aims at the tail beyond `confidence`, less at the `others`, and at losses above each fund.

    A chance under `least_chance` is measured against that, and not against itself.
    """
    p, guess = engine.portfolio, _guess(engine.portfolio)
    if len(guess.shares) == 1:
        return guess
    pilot = engine.block((0,), _PILOT_SCENARIOS, guess)
    losses, weights = pilot.losses, pilot.weights
    sample = Sample(losses, weights)

    def relative(terms: Floats, least: float = 0.0) -> Floats:
        return terms / (max(float(weights @ terms) / len(terms), least) or 1)

    def beyond(level: float) -> Floats:
        # A little short of the quantile, since the pilot may have put it past a jump.
        excess = (losses - sample.quantile(1 - min(1.3 * (1 - level), 0.9))).clip(0)
        return relative(np.sign(excess)) ** 2 + relative(excess) ** 2

    aims = [
        beyond(confidence),
        *(relative((losses > f).astype(float), least_chance) ** 2 for f in funds),
    ]
    aims += [_OTHER_LEVELS * beyond(level) for level in others if level != confidence]
    aims = [aim for aim in aims if aim.any()]
    if not aims:
        return guess
    tilts = [_tilt_toward(pilot, aim) for aim in aims] if len(guess.tilts) > 1 else []
    counts = (squares := weights * np.sum(aims, axis=0)) > 0
    factor, variance = pilot.drivers.factor[counts], pilot.drivers.variance[counts]
    ratios = np.vstack(
        [
            *(tilt.ratio(factor, variance, p.freedom) for tilt in tilts),
            pilot.has_failed(guess.banks)[counts].T / p.pds[guess.banks, None],
        ]
    )
    start = np.r_[np.full(len(tilts), 0.4 / (len(tilts) or 1)), guess.shares[len(guess.tilts) :]]
    shares = _best_shares(ratios, squares[counts], start)
    shares += _GUESSED_SHARE * start
    # Every tilt costs an exponential in every scenario, so slight ones are dropped.
    kept = np.flatnonzero(shares[: len(tilts)] >= min(_LEAST_TILT_SHARE, shares.max()))
    shares = np.r_[_PLAIN_SHARE, shares[kept], shares[len(tilts) :]]
    return Mixture((Tilt(), *(tilts[at] for at in kept)), guess.banks, shares / shares.sum())

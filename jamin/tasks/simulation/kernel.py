"""The compiled inner loops. They draw defaults rather than a normal for every bank.

Given the factor, bank i defaults with hazard -log(1 - p_i). Banks of like PD share a bucket, in
which each is a cell as wide as the bucket's greatest hazard. An exponential draw walks along the
cells and stops in one; that bank defaults if the stop lies within its own hazard. This is exact,
and its cost goes with the number of defaults.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.special import log_ndtr

from jamin.tasks.simulation.compiling import compiled
from jamin.tasks.statistics import Floats

# By scenario, a bit for each bank.
Bits = NDArray[np.uint8]
# Hazards on a grid of the normal's argument. They bound the true one, which is seldom needed.
_REACH, _PER_UNIT = 9.0, 128
_LAST = int(2 * _REACH * _PER_UNIT)
HAZARDS = -log_ndtr(_REACH - np.arange(_LAST + 2) / _PER_UNIT)
HAZARDS[0] = 0.0


@njit(inline="always")
def _cell(distance: float) -> int:
    return int(min(max((distance + _REACH) * _PER_UNIT, 0.0), _LAST))


@compiled
def unlisted_losses(
    random: np.random.Generator,
    shifts: Floats,
    scales: Floats,
    thresholds: Floats,
    amounts: Floats,
    bucket_ends: NDArray[np.intp],
    hazards: Floats,
    places: NDArray[np.intp],
    density_terms: Floats,
    forced: NDArray[np.intp],
    losses: Floats,
    densities: Floats,
    failures: Bits,
) -> None:
    """For each bank that fails, add its amount and density term to the scenario's, and set its bit.

    Bank i fails with probability Φ(thresholds[i] × scale + shift); thresholds fall. `places` are
    the banks' places in the portfolio. A scenario's `forced` bank is left to the caller.
    """
    for scenario in range(len(shifts)):
        shift, scale, skipped = shifts[scenario], scales[scenario], forced[scenario]
        walk, loss, density, bank = random.standard_exponential(), 0.0, 0.0, 0
        for end in bucket_ends:
            width = hazards[_cell(thresholds[bank] * scale + shift) + 1]
            per_width = 1 / width
            while walk < width * (end - bank):
                cells = min(int(walk * per_width), end - bank - 1)
                bank += cells
                walk -= cells * width
                distance = thresholds[bank] * scale + shift
                cell = _cell(distance)
                if walk < hazards[cell] or (
                    walk < hazards[cell + 1]
                    and math.exp(-walk) > 0.5 * math.erfc(distance * 0.5**0.5)
                ):
                    place = places[bank]
                    if place != skipped:
                        loss += amounts[bank]
                        density += density_terms[bank]
                        failures[scenario, place >> 3] |= 1 << (place & 7)
                bank += 1
                walk = random.standard_exponential()
            walk -= width * (end - bank)
            bank = end
        losses[scenario] += loss
        densities[scenario] += density


@compiled
def listed_losses(
    own: NDArray[np.float32],
    factor: Floats,
    scales: Floats,
    thresholds: Floats,
    loading: float,
    amounts: Floats,
    places: NDArray[np.intp],
    density_terms: Floats,
    forced: NDArray[np.intp],
    shocks: Floats,
    regressions: Floats,
    losses: Floats,
    densities: Floats,
    failures: Bits,
) -> None:
    """Do as `unlisted_losses` does, for banks whose `own` shocks are correlated.

    `forced` counts among these banks.

    Setting the forced bank's shock moves each of the others by its regression on that shock.
    """
    for scenario in range(len(factor)):
        skipped, common, scale = forced[scenario], loading * factor[scenario], scales[scenario]
        push = shocks[scenario] - own[scenario, skipped] if skipped >= 0 else 0.0
        for bank in range(len(places)):
            latent = common + own[scenario, bank] + push * regressions[skipped, bank]
            if latent < thresholds[bank] * scale and bank != skipped:
                losses[scenario] += amounts[bank]
                densities[scenario] += density_terms[bank]
                failures[scenario, places[bank] >> 3] |= 1 << (places[bank] & 7)


@compiled
def weights_by_bank(failures: Bits, weights: Floats) -> Floats:
    """Return each bank's sum of `weights` over the scenarios in which it fails."""
    sums = np.zeros(8 * failures.shape[1])
    for scenario in range(len(weights)):
        weight = weights[scenario]
        if weight == 0:
            continue
        for at in range(failures.shape[1]):
            byte = failures[scenario, at]
            if byte != 0:
                for bit in range(8):
                    sums[8 * at + bit] += weight * ((byte >> bit) & 1)
    return sums


@compiled
def losses_by_scenario(failures: Bits, byte_losses: Floats) -> Floats:
    """Return each scenario's loss. `byte_losses` has that of each value of each byte."""
    losses = np.zeros(len(failures))
    for scenario in range(len(failures)):
        loss = 0.0
        for at in range(failures.shape[1]):
            loss += byte_losses[at, failures[scenario, at]]
        losses[scenario] = loss
    return losses

"""The compiled inner loop, which draws defaults rather than a normal for every bank.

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

from jamin.tasks.statistics import Floats

# Hazards on a grid of the normal's argument. They bound the true one, which is seldom needed.
_REACH, _PER_UNIT = 9.0, 128
_LAST = int(2 * _REACH * _PER_UNIT)
HAZARDS = -log_ndtr(_REACH - np.arange(_LAST + 2) / _PER_UNIT)
HAZARDS[0] = 0.0


@njit(inline="always")
def _cell(distance: float) -> int:
    return int(min(max((distance + _REACH) * _PER_UNIT, 0.0), _LAST))


@njit(nogil=True, cache=True, error_model="numpy")
def unlisted_losses(
    random: np.random.Generator,
    shifts: Floats,
    scales: Floats,
    thresholds: Floats,
    amounts: Floats,
    bucket_ends: NDArray[np.intp],
    hazards: Floats,
    losses: Floats,
    weights: Floats,
    defaults: Floats,
) -> None:
    """Add each scenario's loss to `losses`, and its weight to `defaults` for each bank that fails.

    Bank i fails with probability Φ(thresholds[i] × scale + shift); thresholds fall.
    """
    for scenario in range(len(shifts)):
        shift, scale, weight = shifts[scenario], scales[scenario], weights[scenario]
        walk, loss, bank = random.standard_exponential(), 0.0, 0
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
                    loss += amounts[bank]
                    if weight:
                        defaults[bank] += weight
                bank += 1
                walk = random.standard_exponential()
            walk -= width * (end - bank)
            bank = end
        losses[scenario] += loss

"""The compiled inner loops: one year of many paths."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from jamin.tasks.simulation.compiling import compiled
from jamin.tasks.statistics import Floats

FAILED = -1
_REACH, _PER_UNIT = 8.0, 256
NORMAL_CDF = ndtr(np.arange(int(2 * _REACH * _PER_UNIT) + 2) / _PER_UNIT - _REACH)
NORMAL_CDF[0] = 0.0


@compiled
def move_banks(
    states: NDArray[np.int16],
    best_states: NDArray[np.int16],
    latent: NDArray[np.float32],
    thresholds: Floats,
    shares: Floats,
    points: Floats,
    has_failed: NDArray[np.bool_],
    survivors: Floats,
) -> None:
    """Move each open bank by its latent value. Add up the share and points of `survivors`."""
    last = thresholds.shape[1] - 1
    for path in range(states.shape[0]):
        share = scored = 0.0
        for bank in range(states.shape[1]):
            state, value = states[path, bank], latent[path, bank]
            if state == FAILED:
                continue
            if value < thresholds[state, 0]:
                states[path, bank], has_failed[path, bank] = FAILED, True
                continue
            new = 0
            for step in range(1, last + 1):
                new += value < thresholds[state, step]
            states[path, bank] = best_states[bank] + new
            share += shares[bank]
            scored += shares[bank] * points[new]
        survivors[path, 0] += share
        survivors[path, 1] += scored


@compiled
def move_pool(
    pools: Floats,
    shifts: Floats,
    scales: Floats,
    thresholds: Floats,
    cdf: Floats,
    uniforms: Floats,
    normals: Floats,
    losses: Floats,
) -> None:
    """Move each path's pool by the shares that the factor implies, and draw its loss.

    The loss is a Poisson number of equal failures, with the mean and variance of the true sum.
    """
    grades = len(thresholds)
    moved, below = np.empty((3, grades)), np.empty(grades + 1)
    for path in range(len(pools)):
        pool, mean, variance = pools[path], 0.0, 0.0
        moved[:] = 0.0
        for grade in range(grades):
            if pool[0, grade] < 1e-15:
                continue
            for step in range(grades):
                at = thresholds[grade, step] * scales[path] + shifts[path]
                at = (min(max(at, -_REACH), _REACH) + _REACH) * _PER_UNIT
                cell = int(at)
                below[step] = cdf[cell] + (at - cell) * (cdf[cell + 1] - cdf[cell])
            below[grades] = 1.0
            mean += pool[1, grade] * below[0]
            variance += pool[2, grade] * below[0] * (1 - below[0])
            for step in range(grades):
                part = below[step + 1] - below[step]
                for amount in range(3):
                    moved[amount, grades - 1 - step] += pool[amount, grade] * part
        pool[:] = moved
        expected = mean * mean / variance if variance > 0 else math.inf
        if expected > 50:
            losses[path] = max(mean + math.sqrt(variance) * normals[path], 0.0)
            continue
        count, chance = 0, math.exp(-expected)
        left = uniforms[path] - chance
        while left > 0 and count < 200:
            count += 1
            chance *= expected / count
            left -= chance
        losses[path] = count * variance / mean

"""Classical decomposition, deposits = trend × cycle × season × remainder, for many banks at once.

A series is a row of a matrix: the latest observation is last, and NaN stands for a missing one.
"""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from jamin.tasks.statistics import Floats

Flags = NDArray[np.bool_]


def _neighbours(known: Flags) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each point, the place of the nearest observation at or before it, and at or after it."""
    places = np.arange(known.shape[1])
    before = np.maximum.accumulate(np.where(known, places, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, places, places[-1])[:, ::-1], axis=1)[:, ::-1]
    return before, after


def unbroken(series: Floats, per_year: int) -> Floats:
    """Keep only what follows the last gap of more than a year."""
    before, after = _neighbours(np.isfinite(series))
    is_broken = np.logical_or.accumulate(
        (after - before > per_year)[:, ::-1] & (before >= 0)[:, ::-1], axis=1
    )
    return np.where(is_broken[:, ::-1], np.nan, series)


def spliced(series: Floats, breaks: Flags, jump: float, per_year: int) -> tuple[Floats, Flags]:
    """Fill gaps, and put a usual step in place of each jump. Also says which rows had one.

    `breaks` marks the steps that are known to be no growth, as at a merger.
    """
    logs = np.log(series)
    before, after = _neighbours(np.isfinite(logs))
    start, end = before[:, :-1], after[:, 1:]
    change = np.take_along_axis(logs, end, 1) - np.take_along_axis(logs, start.clip(0), 1)
    steps = np.where(start >= 0, change / np.maximum(end - start, 1), np.nan)
    breaks_so_far = breaks.cumsum(axis=1)
    spans_break = np.take_along_axis(breaks_so_far, end, 1) > np.take_along_axis(
        breaks_so_far, start.clip(0), 1
    )
    is_jump = (start >= 0) & (spans_break | (np.abs(change) > np.log1p(jump)))
    rows = is_jump.any(axis=1)
    ordinary = np.where(is_jump, np.nan, steps)[rows]
    usual = np.empty_like(ordinary)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        overall = np.nan_to_num(np.nanmedian(ordinary, axis=1))
        for season in range(per_year):
            same_season = np.nanmedian(ordinary[:, season::per_year], axis=1)
            usual[:, season::per_year] = np.where(np.isnan(same_season), overall, same_season)[
                :, None
            ]
    steps[rows] = np.where(is_jump[rows], usual, steps[rows])
    below_last = np.column_stack([steps[:, ::-1].cumsum(axis=1)[:, ::-1], np.zeros(len(steps))])
    return np.exp(-below_last), rows


def seasonal_indices(series: Floats, per_year: int) -> Floats:
    """Return the mean ratio to a centred moving average, for each point of the series."""
    weights = np.r_[0.5, np.ones(per_year - 1), 0.5] / per_year
    centred = (sliding_window_view(series, per_year + 1, axis=1) * weights).sum(axis=2)
    ratios = np.full_like(series, np.nan)
    ratios[:, per_year // 2 : -(per_year // 2)] = (
        series[:, per_year // 2 : -(per_year // 2)] / centred
    )
    indices = np.column_stack(
        [np.nanmean(ratios[:, at::per_year], axis=1) for at in range(per_year)]
    )
    indices /= indices.mean(axis=1, keepdims=True)
    return indices[:, np.arange(series.shape[1]) % per_year]


def _line(values: Floats, times: Floats) -> Floats:
    """Each row's least-squares line, at `times`."""
    seen = np.where(np.isfinite(values), np.arange(values.shape[1]), np.nan)
    middle, level = (
        np.nanmean(seen, axis=1, keepdims=True),
        np.nanmean(values, axis=1, keepdims=True),
    )
    slope = np.nansum((seen - middle) * values, axis=1) / np.nansum((seen - middle) ** 2, axis=1)
    line: Floats = level + slope[:, None] * (times - middle)
    return line


def year_ahead(series: Floats, per_year: int) -> Floats:
    """Forecast the value a year after the last, for series of two years or more with no gaps.

    The trend is a straight line or a constant rate of growth, whichever fits better. The cycle
    stays where it was over the last quarter, and the remainder is expected to be 1.
    """
    season = seasonal_indices(series, per_year)
    adjusted, length = series / season, series.shape[1]
    times = np.r_[np.arange(length), length - 1.0 + per_year]
    straight, growing = _line(adjusted, times), np.exp(_line(np.log(adjusted), times))
    misfit = [
        np.nansum((trend[:, :-1] / adjusted - 1) ** 2, axis=1) for trend in (straight, growing)
    ]
    is_straight = (misfit[0] < misfit[1]) & (straight[:, -per_year:] > 0).all(axis=1)
    trend = np.where(is_straight[:, None], straight, growing)
    recent = slice(length - per_year // 4, length)
    cycle = (adjusted[:, recent] / trend[:, recent]).mean(axis=1)
    projected: Floats = trend[:, -1] * cycle * season[:, -1]
    return projected

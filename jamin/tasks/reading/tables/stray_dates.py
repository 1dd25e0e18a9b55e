"""Dates so far from the rest of their table that they are likely slips of typing.

The clock is never asked, so a file reads the same on any day.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.tables.layout import DATES, Layout

# This day is known to have come. A history that resumes after a pause looks just like a slip, so
# a late date is only set aside when it is also far beyond this day. Move it on with each release.
_KNOWN_PAST = date(2025, 12, 31)
# A spreadsheet shows a zero, a small number or a bare year as a day of 1899 to 1909.
_EARLIEST = date(1910, 1, 1)
_YEAR = timedelta(days=365.25)
_FAR, _FAR_EARLIER = 4 * _YEAR, 40 * _YEAR
_REMEDY = "A date that is right can come in a file of its own"


def check_dates(frame: pl.DataFrame, layout: Layout, reading: Reading) -> None:
    """Set aside the rows of `frame` whose date is a likely slip, and warn of a lone one."""
    if not (columns := [name for name in DATES if name in frame]):
        return
    is_opening = pl.col("event") == "opening" if "event" in frame else pl.lit(False)
    rows = frame.with_columns(index=layout.body["index"], is_opening=is_opening)
    if "billing_period" in frame:
        _check_against_billing_period(rows, columns[0], layout)
    dated = (
        rows.filter(~pl.col("index").is_in(list(layout.faults)))
        .unpivot(columns, index=["index", "is_opening"], value_name="day")
        .drop_nulls("day")
    )
    # A bank may have opened at any time in the past.
    dated = dated.filter(~pl.col("is_opening") | (pl.col("day") > _KNOWN_PAST))
    counts = dict(dated["day"].value_counts().iter_rows())
    openings = rows.filter("is_opening", pl.col(columns[0]) <= _KNOWN_PAST).height
    slips = _slips(counts, openings)
    for index, day in dated.filter(pl.col("day").is_in(list(slips))).select("index", "day").rows():
        layout.faults.setdefault(index, f"its date, {day}, is likely a slip: {slips[day]}")
    # These are few and far between by nature.
    if layout.kind not in ("events", "adjustments"):
        for day in _lone({day: count for day, count in counts.items() if day not in slips}):
            reading.note(
                "warning",
                "lone_date",
                f"{layout.place(dated.filter(day=day)['index'][0])}: its date, {day}, is over "
                f"{_FAR // _YEAR} years from the rest of the table. It was read; check its year.",
            )


def _check_against_billing_period(rows: pl.DataFrame, dated_by: str, layout: Layout) -> None:
    """Set aside a payment or adjustment that is dated years before the half-year that it names."""
    year_start = pl.date(pl.col("billing_period").str.head(4).cast(pl.Int32), 1, 1)
    early = rows.filter(year_start - pl.col(dated_by) > _FAR)
    for index, day, period in early.select("index", dated_by, "billing_period").rows():
        why = f"it is for {period} on {day}, years ahead, so one of the two is likely a slip"
        layout.faults.setdefault(index, why)


def _slips(counts: Mapping[date, int], openings: int) -> dict[date, str]:
    """Give the reason for each likely slip, from the number of rows of each date.

    `openings` more rows lie in the past, and are no slips.
    """
    slips = {
        day: "spreadsheets give it for 0 or a small number" for day in counts if day < _EARLIEST
    }
    days = sorted(counts.keys() - slips.keys())

    def are_few(some: list[date]) -> bool:
        return 2 * sum(counts[day] for day in some) <= sum(counts[day] for day in days) + openings

    for at, (before, day) in enumerate(pairwise([_KNOWN_PAST, *days])):
        if day - max(before, _KNOWN_PAST) > _FAR and are_few(days[at:]):
            others = f"the other rows end on {before}" if at else "the other rows are years earlier"
            slips |= dict.fromkeys(days[at:], f"{others}. {_REMEDY}")
            days = days[:at]
            break
    for at, (day, after) in enumerate(pairwise(days), 1):
        if after - day > _FAR_EARLIER and are_few(days[:at]):
            slips |= dict.fromkeys(days[:at], f"the other rows begin on {after}. {_REMEDY}")
    return slips


def _lone(counts: Mapping[date, int]) -> list[date]:
    """Find the first date of each small group that lies far from an otherwise unbroken history."""
    runs: list[list[date]] = []
    for day in sorted(counts):
        if not runs or day - runs[-1][-1] > _FAR:
            runs.append([])
        runs[-1].append(day)
    sizes = [sum(counts[day] for day in run) for run in runs]
    outside = sum(sizes) - max(sizes, default=0)
    if outside > max(1, sum(sizes) // 10):
        return []
    return [run[0] for run, size in zip(runs, sizes, strict=True) if size < max(sizes)]

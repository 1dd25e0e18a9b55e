"""A small fictitious system, as files for an inbox."""

from functools import cache

import polars as pl

from jamin.periods import Quarter
from jamin.tasks.synthetic.filings import synthetic_inputs

_DATES = ("period_end", "date", "event_date", "paid_on")


@cache
def small_system(up_to="2025Q4", after="2000Q1"):
    """Twelve banks from 2024Q3, with only the rows dated within these bounds."""
    bounds, files = (Quarter.parse(after).end, Quarter.parse(up_to).end), {}
    for name, rows in synthetic_inputs(12, 6).items():
        for column in set(_DATES) & set(rows.columns):
            rows = rows.filter(pl.col(column).is_between(*bounds, closed="right"))
        files[f"{name}-{up_to}.csv"] = rows.write_csv()
    return files

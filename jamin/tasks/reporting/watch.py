"""The watch list's rows, for the report and `jamin explain` alike."""

from typing import Any

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.reporting.verdict import named

Row = dict[str, Any]


def watch_list_rows(tables: Tables, by: str, most: int) -> list[Row]:
    """Return the banks highest in a column of `failure_pds`, each with its `ratios` by name."""
    pds = tables["failure_pds"].drop_nulls(by).sort(by, "bank_id", descending=[True, False])
    rows = named(pds.head(most), tables["banks"]).to_dicts()
    drivers = tables["failure_drivers"].filter(
        pl.col("bank_id").is_in([r["bank_id"] for r in rows])
    )
    for row in rows:
        own = drivers.filter(bank_id=row["bank_id"])
        row["ratios"] = {driver["ratio"]: driver for driver in own.iter_rows(named=True)}
    return rows

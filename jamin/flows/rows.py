"""The input rows in use, a year at a time. A year is read from the warehouse only if it changed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from jamin.digests import digest
from jamin.flows.runtime.nodes import Fleeting, Node, upstream_of, value
from jamin.schemas.base import empty
from jamin.schemas.inputs import INPUTS, YEAR_OF, Inputs, Lists, YearRows
from jamin.warehouse.store import Warehouse

# With no dated rows at all, the record still has one empty year.
_ANY_YEAR = 2000
NO_INPUTS = Inputs._make(map(empty, INPUTS.values()))


@dataclass(frozen=True)
class InputRows:
    lists: Lists
    years: dict[int, YearRows]


def rows_in_use(
    files: pl.DataFrame, fresh: Inputs, fresh_ids: list[str], stored: Warehouse | None = None
) -> InputRows:
    """`fresh` rows, which may come from a stage, take the place of any stored for `fresh_ids`.

    `files` has a row for each file in use. It must change whenever that file's rows do, since it
    stands for them in cache keys.
    """
    is_fresh, upstream = pl.col("file_id").is_in(fresh_ids), upstream_of(fresh)
    arrivals = files.select("file_id", "arrival", "is_superseded")

    def load(kind: str, year: int | None) -> pl.DataFrame:
        of_year = [pl.col(YEAR_OF[kind]).dt.year() == year] if year else []
        parts: list[pl.DataFrame] = [value(getattr(fresh, kind)).filter(is_fresh, *of_year)]
        if stored:
            parts.insert(0, stored.reader().input_rows(kind, year).filter(~is_fresh))
        return pl.concat(parts).join(arrivals, on="file_id", maintain_order="left")

    def long_table(kind: str, year: int) -> Any:
        ids = index.filter(kind=kind, year=year)["file_id"]
        mark = digest(
            kind, year, files.filter(pl.col("file_id").is_in(ids.implode())).sort("file_id")
        )
        return Fleeting(partial(load, kind, year), upstream, lambda: mark)

    found = [
        value(getattr(fresh, kind))
        .select("file_id", kind=pl.lit(kind), year=pl.col(day).dt.year().cast(pl.Int64))
        .unique()
        .filter(is_fresh)
        for kind, day in YEAR_OF.items()
    ]
    if stored:
        found.append(stored.input_years().filter(~is_fresh))
    index = pl.concat(found).join(files, on="file_id", how="semi")
    return InputRows(
        Lists._make(Node(partial(load, kind, None), upstream) for kind in Lists._fields),
        {
            year: YearRows._make(long_table(kind, year) for kind in YearRows._fields)
            for year in sorted(index["year"].unique()) or [_ANY_YEAR]
        },
    )

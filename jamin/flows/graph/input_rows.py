"""The input rows in use, a year at a time. A year is read from the warehouse only if it changed."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from jamin.digests import digest
from jamin.engine.lazy import Lazy, ReloadableTable, compute, upstream_of
from jamin.schemas.base import Frame, empty, typed
from jamin.schemas.inputs import DATED_BY, INPUTS, YEAR_OF, Inputs, ShortTables, YearRows
from jamin.schemas.record import FileVersions
from jamin.tasks.record.versions import SERIES, with_next_versions
from jamin.warehouse.store import Warehouse

# With no dated rows at all, the record still has one empty year.
_ANY_YEAR = 2000
NO_INPUTS = Inputs._make(map(empty, INPUTS.values()))


@dataclass(frozen=True)
class InputRows:
    """Lazy input tables: the short ones, such as banks and events, and the long ones by year."""

    short_tables: ShortTables
    years: dict[int, YearRows]
    # The files with several versions that have rows in each year, or under None in short tables.
    versions: dict[int | None, Frame[FileVersions]] = field(default_factory=dict)


def _versions_by_year(
    versions: Frame[FileVersions], file_years: pl.DataFrame
) -> dict[int | None, Frame[FileVersions]]:
    """Give each year only the versions that bear on it, so that others stay out of its key."""
    by_year: dict[int | None, Frame[FileVersions]] = {None: versions}
    bears = (pl.len().over("series") > 1) | pl.any_horizontal(
        pl.col("doubted", "retired").is_not_null()
    )
    for (year,), files in file_years.join(versions, on="file_id", how="semi").group_by("year"):
        in_year = versions.join(files, on="file_id", how="semi", maintain_order="left")
        if len(rivals := in_year.filter(bears)):
            by_year[year] = typed(FileVersions, rivals)
    return by_year


def rows_in_use(
    files: pl.DataFrame,
    new_rows: Inputs,
    new_file_ids: list[str],
    warehouse: Warehouse | None = None,
    versions: Frame[FileVersions] | None = None,
) -> InputRows:
    """Combine the stored input rows with `new_rows`, which replace any of `new_file_ids`.

    `files` has a row for each file in use. It must change whenever that file's rows do, since it
    stands for them in cache keys.
    """
    is_new, upstream = pl.col("file_id").is_in(new_file_ids), upstream_of(new_rows)
    arrivals = files.select("file_id", "arrival")

    def load(kind: str, year: int | None) -> pl.DataFrame:
        in_year = [pl.col(YEAR_OF[kind]).dt.year() == year] if year else []
        parts: list[pl.DataFrame] = [compute(getattr(new_rows, kind)).filter(is_new, *in_year)]
        if warehouse:
            parts.insert(0, warehouse.reader().input_rows(kind, year).filter(~is_new))
        return pl.concat(parts).join(arrivals, on="file_id", maintain_order="left")

    def long_table(kind: str, year: int) -> Any:
        ids = file_years.filter(kind=kind, year=year)["file_id"]
        its_files = files.filter(pl.col("file_id").is_in(ids.implode())).sort("file_id")
        rows_digest = digest(kind, year, its_files)
        return ReloadableTable(partial(load, kind, year), upstream, lambda: rows_digest)

    found = [
        compute(getattr(new_rows, kind))
        .filter(is_new)
        .group_by("file_id", kind=pl.lit(kind), year=pl.col(day).dt.year().cast(pl.Int64))
        .agg(first=pl.col(day).min(), last=pl.col(day).max())
        for kind, day in DATED_BY.items()
    ]
    if warehouse:
        found.append(warehouse.input_years().filter(~is_new))
    every_kind = pl.concat(found).join(files, on="file_id", how="semi")
    file_years = every_kind.filter(pl.col("kind").is_in(list(YEAR_OF)))
    spans = every_kind.filter(pl.col("kind").is_in(list(SERIES)))
    by_year: dict[int | None, Frame[FileVersions]] = {}
    if versions is not None and len(versions):
        by_year = _versions_by_year(with_next_versions(versions, spans), file_years)
    return InputRows(
        ShortTables._make(
            Lazy(partial(load, kind, None), upstream) for kind in ShortTables._fields
        ),
        {
            year: YearRows._make(long_table(kind, year) for kind in YearRows._fields)
            for year in sorted(file_years["year"].unique()) or [_ANY_YEAR]
        },
        by_year,
    )

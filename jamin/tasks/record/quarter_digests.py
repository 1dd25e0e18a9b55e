"""Digests of the record's figures by quarter, which tell whether a result is out of date."""

from datetime import date

import polars as pl

from jamin.digests import digest, lasting_digest
from jamin.periods import Quarter
from jamin.schemas.base import Frame, Tables, dtypes, typed
from jamin.schemas.record import Lifespans, QuarterDigests
from jamin.tasks.record.known import DATED_BY, events_of

# A file that is renamed, or saved again with more rows, has not restated the rows that it had.
_PROVENANCE = ("source_files", "file")


def digest_by_quarter(tables: Tables) -> Frame[QuarterDigests]:
    """Digest each quarter's figures in some of the record's tables, given by their names there."""
    parts, dated_by = [], DATED_BY | {"lives": "event_date"}
    for name, rows in tables.items():
        if name == "lives":
            settled = rows.select("bank_id", event_date="settled_on").drop_nulls()
            rows = pl.concat(
                [events_of(typed(Lifespans, rows)).drop("settled_on"), settled], how="diagonal"
            )
        day = pl.col(dated_by[name]) if name in dated_by else pl.repeat(date.min, len(rows))
        figures = rows.drop(_PROVENANCE, strict=False)
        quarters = figures.with_columns(first_day=day.dt.truncate("1q")).partition_by(
            "first_day", as_dict=True, include_key=False
        )
        parts += [
            (Quarter.of(first_day).end, name, lasting_digest(part.sort(sorted(part.columns))))
            for (first_day,), part in quarters.items()
        ]
    return typed(QuarterDigests, pl.DataFrame(sorted(parts), dtypes(QuarterDigests), orient="row"))


def digest_up_to(digests: Frame[QuarterDigests], quarter: Quarter) -> str:
    """Return one digest of all the figures dated up to a quarter's end."""
    known = digests.filter(pl.col("quarter_end") <= quarter.end)
    return digest(known.sort("quarter_end", "table").rows())


def quarters_filed(digests: Frame[QuarterDigests]) -> list[Quarter]:
    """List the quarters that have a statement or a rating, in order."""
    filed = digests.filter(pl.col("table").is_in(["statements", "ratings"]))
    return sorted(set(map(Quarter.of, filed["quarter_end"])))

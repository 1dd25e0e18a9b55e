"""Where each of a period's figures was read."""

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import Statements, StatementSources
from jamin.schemas.base import Frame, conform
from jamin.schemas.record import Sources


def trace_sources(
    statements: Frame[Statements], sources: Frame[Sources], quarter: Quarter
) -> Frame[StatementSources]:
    """Return the sources of each bank's statement, and of its balances in the half-year."""
    rows = sources.join(
        statements.select("bank_id", "statement_date", "deposits_date", "carried_from"),
        on="bank_id",
    )
    filed = pl.col("period_end")
    used = rows.filter(
        (filed >= pl.coalesce("carried_from", "statement_date"))
        | (filed == pl.col("deposits_date"))
        | (filed >= quarter.half.start)
    )
    traced = used.select(
        "bank_id",
        "scope",
        "file",
        "place",
        "fields",
        statement_date=filed,
        checksum=pl.col("file_id").str.head(64),
    )
    key = list(StatementSources.__key__)
    merged = traced.group_by(key).agg(pl.col("fields").sort().str.join(", "))
    return conform(StatementSources, merged)

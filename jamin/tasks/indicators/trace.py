"""Where each of a period's figures was read."""

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import StatementSources
from jamin.schemas.base import Tables, conform


def trace_sources(statements: pl.DataFrame, sources: pl.DataFrame, quarter: Quarter) -> Tables:
    """The sources of each bank's statement, and of its balances in the half-year."""
    rows = sources.join(
        statements.select("bank_id", "statement_date", "deposits_date"), on="bank_id"
    )
    filed = pl.col("period_end")
    used = rows.filter(
        (filed == pl.col("statement_date"))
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
    return {"statement_sources": conform(StatementSources, merged)}

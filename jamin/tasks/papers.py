"""The tables printed in the four papers; config/papers/SOURCES.md cites them."""

import io
from functools import cache

import polars as pl

from jamin.config.rules import packaged_text


@cache
def paper_table(name: str) -> pl.DataFrame:
    """Return a table printed in one of the papers, by the name of its CSV file."""
    return pl.read_csv(io.StringIO(packaged_text(f"papers/{name}.csv")), infer_schema_length=None)

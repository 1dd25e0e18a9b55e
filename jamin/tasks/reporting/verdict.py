"""How far to trust a period's reserve and verdict, for the terminal and the report alike."""

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.reporting.wording import LABELS

_MOST_WANTED = 3
_LEGAL_FORM = r"(?i)^P\.?T\b\.? +|^PT\.|,? *\((persero|perseroda)\)|,? +tbk\b\.?"


def plain_name() -> pl.Expr:
    """Return a bank's `name` without its legal form, such as PT, (Persero) and Tbk."""
    return pl.coalesce("name", "bank_id").str.replace_all(_LEGAL_FORM, "").str.strip_chars(" ,")


def named(rows: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    """Add each bank's `name`, and a `short` one without its legal form."""
    names = banks.select(
        "bank_id", "ticker", "kind", "size_class", name=pl.coalesce("name", "bank_id")
    )
    return rows.join(names, on="bank_id", maintain_order="left").with_columns(short=plain_name())


def most_needed_figures(tables: Tables, most: int = _MOST_WANTED) -> pl.DataFrame:
    """Return the missing figures that would most narrow the provision's range, with a `label`."""
    rows = (
        tables["missing_figures"]
        .filter(pl.col("range_idr") > 0)
        .sort("range_idr", "bank_id", "figure", descending=[True, False, False])
        .head(most)
    )
    return named(rows, tables["banks"]).with_columns(label=pl.col("figure").replace(LABELS))

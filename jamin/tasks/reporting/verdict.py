"""How far to trust a period's reserve and verdict, for the terminal and the report alike."""

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.reporting.wording import LABELS

_MOST_WANTED = 3


def named(rows: pl.DataFrame, banks: pl.DataFrame) -> pl.DataFrame:
    """Add each bank's `name`, and a `short` one that is its ticker where it has one."""
    names = banks.select(
        "bank_id",
        "ticker",
        "kind",
        "size_class",
        name=pl.coalesce("name", "bank_id"),
        short=pl.coalesce("ticker", "name", "bank_id"),
    )
    return rows.join(names, on="bank_id", maintain_order="left")


def most_needed_figures(tables: Tables, most: int = _MOST_WANTED) -> pl.DataFrame:
    """Return the missing figures that would most narrow the provision's range, with a `label`."""
    rows = (
        tables["missing_figures"]
        .filter(pl.col("range_idr") > 0)
        .sort("range_idr", "bank_id", "figure", descending=[True, False, False])
        .head(most)
    )
    return named(rows, tables["banks"]).with_columns(label=pl.col("figure").replace(LABELS))


def banks_exhausting_fund(tables: Tables) -> pl.DataFrame:
    """Return the banks whose failure alone would exhaust the fund, largest first."""
    rows = tables["risk_contributions"].filter("exhausts_fund_alone", basis="best_estimate")
    ordered = rows.sort("loss_if_failed_idr", "bank_id", descending=[True, False])
    return named(ordered, tables["banks"])

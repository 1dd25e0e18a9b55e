"""Small things that several stages do with frames."""

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import PERIOD_COLUMNS, Tables


def pick(tables: Tables, *names: str) -> Tables:
    return {name: tables[name] for name in names}


def dated(frame: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    stamped = frame.with_columns(period=pl.lit(str(quarter)), period_end=pl.lit(quarter.end))
    return stamped.select(*PERIOD_COLUMNS, pl.exclude(PERIOD_COLUMNS))


def at(history: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """One quarter's rows of a table that holds many."""
    return history.filter(pl.col("period_end") == quarter.end).drop(PERIOD_COLUMNS, strict=False)


def up_to(history: pl.DataFrame, quarter: Quarter, quarters: int | None = None) -> pl.DataFrame:
    """The rows known by a quarter's end, or only those of its last few quarters."""
    known = pl.col("period_end") <= quarter.end
    if quarters is not None:
        known &= pl.col("period_end") > quarter.shift(-quarters).end
    return history.filter(known)


def months(day: str) -> pl.Expr:
    """`periods.month_number` of a column."""
    return pl.col(day).dt.year().cast(pl.Int64) * 12 + pl.col(day).dt.month().cast(pl.Int64) - 1


def is_fresh() -> pl.Expr:
    """The statement is from within the row's own quarter."""
    return months("period_end") - months("statement_date") < 3

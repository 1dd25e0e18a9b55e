"""Small things that several stages do with frames."""

from datetime import date
from typing import TypeVar, cast

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import PERIOD_COLUMNS

# These keep a table's type: a slice of `Frame[Scores]` is a `Frame[Scores]`.
F = TypeVar("F", bound=pl.DataFrame)


def dated(frame: F, quarter: Quarter) -> F:
    """Add the quarter's `period` and `period_end` as the first columns."""
    stamped = frame.with_columns(period=pl.lit(str(quarter)), period_end=pl.lit(quarter.end))
    return cast(F, stamped.select(*PERIOD_COLUMNS, pl.exclude(PERIOD_COLUMNS)))


def at(history: F, quarter: Quarter) -> F:
    """Return one quarter's rows of a table that holds many."""
    rows = history.filter(pl.col("period_end") == quarter.end)
    return cast(F, rows.drop(PERIOD_COLUMNS, strict=False))


def up_to(history: F, quarter: Quarter, quarters: int | None = None) -> F:
    """Return the rows known by a quarter's end, or only those of its last few quarters."""
    known = pl.col("period_end") <= quarter.end
    if quarters is not None:
        known &= pl.col("period_end") > quarter.shift(-quarters).end
    return cast(F, history.filter(known))


def where(rows: F, **values: object) -> F:
    """Return the rows whose columns equal `values`, keeping the table's type."""
    return cast(F, rows.filter(**values))


def months(day: str) -> pl.Expr:
    """Return `periods.month_number` of a column of dates."""
    return pl.col(day).dt.year().cast(pl.Int64) * 12 + pl.col(day).dt.month().cast(pl.Int64) - 1


def is_fresh() -> pl.Expr:
    """Say whether the statement is from within the row's own quarter."""
    return months("period_end") - months("statement_date") < 3


def latest_by(
    grid: pl.DataFrame, rows: pl.DataFrame, day: str, by: tuple[str, ...] = ("bank_id",)
) -> pl.DataFrame:
    """Join each row of `grid` to the last of `rows` whose `day` is not after its `period_end`."""
    return grid.sort("period_end").join_asof(
        rows.sort(day), left_on="period_end", right_on=day, by=list(by), check_sortedness=False
    )


def last_known(history: F, quarter: Quarter) -> F:
    """Return each bank's last row up to a quarter, however old. `history` is in date order."""
    is_last = pl.col("bank_id").is_last_distinct()
    rows = up_to(history, quarter).filter(is_last)
    return cast(F, rows.drop("period", strict=False).sort("bank_id"))


def dated_within(rows: F, day: str, after: date, until: date) -> F:
    """Return the rows whose column `day` is later than `after` and no later than `until`."""
    return cast(F, rows.filter(pl.col(day).is_between(after, until, closed="right")))


def joined(parts: list[F]) -> F:
    """Stack tables of one type, one below another."""
    return cast(F, pl.concat(parts))


def last_rows(parts: list[F]) -> F:
    """Return each bank's last row. The parts are in date order."""
    return cast(F, pl.concat(parts).filter(pl.col("bank_id").is_last_distinct()))


def main_kind(kinds: pl.Series) -> str:
    """Return the kind of bank that one figure for all describes: rural only if all banks are."""
    return "rural" if set(kinds.unique()) == {"rural"} else "commercial"

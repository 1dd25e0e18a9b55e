"""The statement that stands for each bank at each quarter's end."""

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.base import PERIOD_COLUMNS
from jamin.schemas.figures import AMOUNTS, DEPOSITS
from jamin.tasks.frames import latest_by

_KEY = [*PERIOD_COLUMNS, "bank_id"]
_ACCOUNT = ("bank_id", "scope")
_BEYOND_DEPOSITS = [name for name in (*AMOUNTS, *RATIOS) if name not in DEPOSITS]


def has_more_than_deposits() -> pl.Expr:
    """Say whether the filing gives more than deposits."""
    return pl.any_horizontal(pl.col(_BEYOND_DEPOSITS).is_not_null())


def _dates_given(filings: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Each of `names` as last given in the row's scope, with that date as `<name> date`."""
    dates = {
        f"{name} date": pl.when(pl.col(name).is_not_null()).then("period_end") for name in names
    }
    return filings.with_columns(**dates).with_columns(
        pl.col(*names, *dates).forward_fill().over(_ACCOUNT)
    )


def standing_statements(grid: pl.DataFrame, filings: pl.DataFrame) -> pl.DataFrame:
    """Return every amount as last given after `carries_from`, for each row of `grid`.

    So a filing with fewer fields never erases a figure. Amounts never cross scopes: the scope with
    the later balance sheet is taken, and between equals the bank's own.
    """
    others = [name for name in AMOUNTS if name not in DEPOSITS]
    full = _dates_given(filings.filter(has_more_than_deposits()), others).select(
        *_ACCOUNT, *others, pl.col("^.* date$"), "buku", "kbmi",
        full_date="period_end", full_files="source_files",
    )  # fmt: skip
    with_deposits = filings.filter(pl.any_horizontal(pl.col(DEPOSITS).is_not_null()))
    is_wide = pl.when(pl.col("interbank_deposits_idr").is_not_null()).then("is_interbank_wide")
    deposits = _dates_given(with_deposits, list(DEPOSITS)).select(
        *_ACCOUNT, *DEPOSITS, pl.col("^.* date$"),
        is_wide.forward_fill().over(_ACCOUNT).alias("is_interbank_wide"),
        filed_on="period_end", deposit_files="source_files",
    )  # fmt: skip
    rows = grid.join(filings.select(_ACCOUNT).unique(), on="bank_id")
    rows = latest_by(latest_by(rows, full, "full_date", _ACCOUNT), deposits, "filed_on", _ACCOUNT)

    def unless_old(day: str, *names: str) -> pl.Expr:
        return pl.when(pl.col(day) > pl.col("carries_from")).then(pl.col(day, *names))

    rows = rows.with_columns(
        *(unless_old(f"{name} date", name) for name in AMOUNTS),
        unless_old("full_date", "full_files", "buku", "kbmi"),
        unless_old("filed_on", "deposit_files"),
    ).with_columns(
        statement_date=pl.coalesce("full_date", "customer_deposits_idr date"),
        deposits_date="customer_deposits_idr date",
    )
    has_amounts = pl.any_horizontal(pl.col(AMOUNTS).is_not_null())
    rows = (
        rows.drop_nulls("statement_date")
        .sort(
            "total_assets_idr date", has_amounts, "statement_date", pl.col("scope") == "individual"
        )
        .unique(_KEY, keep="last")
    )
    earlier = {
        name: pl.when(
            pl.col(f"{name} date") < pl.col("deposits_date" if name in DEPOSITS else "full_date")
        ).then(f"{name} date")
        for name in AMOUNTS
    }
    carried = pl.concat_str(
        (pl.format(f"{name} ({{}})", day) for name, day in earlier.items()),
        separator=", ",
        ignore_nulls=True,
    )
    is_other_file = pl.col("deposit_files").ne_missing(pl.col("full_files"))
    return rows.with_columns(
        is_carried=pl.col("statement_date") < pl.col("period_end"),
        carried_fields=carried.replace("", None),
        carried_from=pl.min_horizontal(earlier.values()),
        is_interbank_wide=pl.col("interbank_deposits_idr").is_not_null()
        & pl.col("is_interbank_wide"),
        source_files=pl.concat_str(
            "full_files",
            pl.when(is_other_file).then("deposit_files"),
            separator="; ",
            ignore_nulls=True,
        ),
    )

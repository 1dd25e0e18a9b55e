"""The rows of earlier years that later ones still need, so that no year reads all of history.

A bank's last CAR stands however old it is, and so do its last deposits and rating. So for each
figure, and each pair that makes a ratio, the last statement that gives it is kept.
"""

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.base import typed
from jamin.schemas.figures import AMOUNTS
from jamin.schemas.inputs import NOT_RATED
from jamin.schemas.record import CarriedRows, FiledStatements, Ratings

_PAIRS = (
    ("regulatory_capital_idr", "risk_weighted_assets_idr"),
    ("non_performing_loans_idr", "gross_loans_idr"),
    ("loan_allowance_idr", "gross_loans_idr"),
    ("total_equity_idr", "total_assets_idr"),
)
# Enough for a new year's first statement to be outvoted, if its unit is false.
_LAST_ROWS = 3


def _statements(rows: pl.DataFrame) -> pl.DataFrame:
    given = [pl.col(name).is_not_null() for name in (*AMOUNTS, *RATIOS)]
    given += [pl.col(part).is_not_null() & (pl.col(whole) > 0) for part, whole in _PAIRS]
    day, equity = pl.col("period_end"), pl.col("total_equity_idr")
    last = rows.group_by("bank_id", "scope").agg(
        *(pl.when(is_given).then(day).max().alias(str(at)) for at, is_given in enumerate(given)),
        december=pl.when(day.dt.month() == 12).then(day).max(),
    )
    # The ratios filed since an insolvency decide whether it has ended.
    insolvent_on = pl.when(equity < 0).then(day).max().over("bank_id")
    is_undecided = (day >= insolvent_on) & (
        pl.when(equity >= 0).then(day).max().over("bank_id") <= insolvent_on
    ).fill_null(True)
    is_recent = pl.int_range(pl.len(), 0, -1).over("bank_id", "scope") <= _LAST_ROWS
    days = pl.concat(
        [
            last.drop("scope")
            .unpivot(index="bank_id")
            .select("bank_id", period_end="value")
            .unique(),
            rows.filter(is_recent | is_undecided).select("bank_id", "period_end"),
        ]
    )
    # Both scopes of a date stay together, since the group's ratios fill the bank's own gaps.
    return rows.join(days, on=["bank_id", "period_end"], how="semi").sort(
        "bank_id", "period_end", "scope"
    )


def carry_forward(years: list[CarriedRows]) -> CarriedRows:
    """Keep only the statements and ratings that later years still need.

    `years` are in date order.
    """
    ratings = pl.concat(year.ratings for year in years)
    is_last = pl.struct("bank_id", pl.col("grade") == NOT_RATED).is_last_distinct()
    return CarriedRows(
        typed(FiledStatements, _statements(pl.concat(year.statements for year in years))),
        typed(Ratings, ratings.filter(is_last).sort("bank_id", "period_end")),
    )

"""The rows of earlier years that later ones still need, so that no year reads all of history.

A bank's last ratios stand however old they are, and so do its last deposits and rating. So for each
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
    ("operating_expense_idr", "operating_income_idr"),
    ("gross_loans_idr", "customer_deposits_idr"),
    ("total_allowance_idr", "earning_assets_idr"),
)
# Ratios on a year's average balance, with the income that each is computed from.
_ON_AVERAGES = {
    "roa_pct": "profit_before_tax_idr",
    "roe_pct": "net_profit_idr",
    "nim_pct": "interest_income_idr",
}
# Enough for a new year's first statement to be outvoted, if its unit is false.
_LAST_ROWS = 3


def _is_behind_a_last_ratio() -> pl.Expr:
    """Say whether a statement is one of the others that a bank's last ratios are worked from."""
    day = pl.col("period_end")

    def last_where(holds: pl.Expr) -> pl.Expr:
        return day.filter(holds).max()

    has_car = pl.col("car_pct").is_not_null() | (pl.col("risk_weighted_assets_idr") > 0)
    has_sheet, car_date = pl.col("total_equity_idr").is_not_null(), last_where(has_car)
    needed = [
        day == last_where(has_sheet & (day <= car_date)),
        day == day.filter(has_sheet & (day > car_date)).min(),
    ]
    for ratio, income in _ON_AVERAGES.items():
        computed_on = last_where(pl.col(income).is_not_null() & pl.col(ratio).is_null())
        december = computed_on.dt.truncate("1y").dt.offset_by("-1d")
        is_last = (computed_on > last_where(pl.col(ratio).is_not_null())).fill_null(True)
        needed.append(is_last & day.is_between(december, computed_on))
    return pl.any_horizontal(one.over("bank_id") for one in needed)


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
            rows.filter(is_recent | is_undecided | _is_behind_a_last_ratio()).select(
                "bank_id", "period_end"
            ),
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

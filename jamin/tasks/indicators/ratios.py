"""The ratios of one statement, by Bank Indonesia's definitions and by Asnawi's."""

import polars as pl

from jamin.config.names import INDICATORS, RATIOS, stem
from jamin.config.settings import Indicators
from jamin.tasks.precedence.ratios import known_equity, last_amount

_AVERAGED = ("total_assets_idr", "total_equity_idr", "core_capital_idr", "earning_assets_idr")
_KEY = ["bank_id", "period_end"]


def _with_averages(statements: pl.DataFrame, comparatives: pl.DataFrame) -> pl.DataFrame:
    """Add `mean <amount>`: over last December and the year's balances so far, where they exist."""
    year, account = pl.col("period_end").dt.year(), ["bank_id", "scope", "year"]

    def openings(rows: pl.DataFrame, prefix: str, *extra: str) -> pl.DataFrame:
        amounts = {f"{prefix} {name}": name for name in _AVERAGED}
        decembers = rows.filter(pl.col("period_end").dt.month() == 12)
        return decembers.select("bank_id", "scope", *extra, year=year + 1, **amounts)

    rows = (
        statements.with_columns(year=year)
        .join(openings(statements, "own"), on=account, how="left")
        .sort("period_end")
        .join_asof(
            openings(comparatives, "restated", "filed_for").sort("filed_for"),
            left_on="period_end",
            right_on="filed_for",
            by=account,
            check_sortedness=False,
        )
    )

    def mean(name: str) -> pl.Expr:
        opening = pl.coalesce(f"own {name}", f"restated {name}")
        total = pl.col(name).fill_null(0).cast(pl.Int128).cum_sum().over(
            account
        ) + opening.fill_null(0)
        count = pl.col(name).is_not_null().cum_sum().over(account) + opening.is_not_null()
        return pl.when(pl.col(name).is_not_null()).then(total.cast(pl.Float64) / count)

    return rows.with_columns(mean(name).alias(f"mean {name}") for name in _AVERAGED)


def _percent(part: pl.Expr, whole: pl.Expr) -> pl.Expr:
    return pl.when(whole > 0).then(100 * (part / whole))


def _formulas(rules: Indicators) -> dict[str, tuple[pl.Expr | None, pl.Expr | None]]:
    """For each indicator, its formula, and a near formula for when an amount is missing."""

    def idr(name: str) -> pl.Expr:
        return pl.col(f"{name}_idr").cast(pl.Float64)

    def mean(name: str) -> pl.Expr:
        return pl.col(f"mean {name}_idr")

    def last_mean(name: str) -> pl.Expr:
        return last_amount(f"mean {name}_idr")

    def annual(name: str) -> pl.Expr:
        return idr(name) * 12 / pl.col("period_end").dt.month()

    loans = idr("gross_loans")
    earned, paid = annual("interest_income"), annual("interest_expense")
    # What Asnawi calls deposits.
    funding = idr("total_assets") - idr("total_equity")
    return {
        "car_pct": (
            _percent(idr("regulatory_capital"), last_amount("risk_weighted_assets_idr")),
            None,
        ),
        "npl_pct": (_percent(idr("non_performing_loans"), last_amount("gross_loans_idr")), None),
        # It nets the allowance on bad loans alone, which a statement does not give.
        "npl_net_pct": (None, None),
        "roa_pct": (_percent(annual("profit_before_tax"), last_mean("total_assets")), None),
        "roe_pct": (
            _percent(annual("net_profit"), mean("core_capital")),
            _percent(annual("net_profit"), last_mean("total_equity")),
        ),
        "nim_pct": (
            _percent(earned - paid, mean("earning_assets")),
            _percent(earned - paid, last_mean("total_assets") * rules.earning_share),
        ),
        "bopo_pct": (_percent(idr("operating_expense"), idr("operating_income")), None),
        "ldr_pct": (_percent(loans, idr("customer_deposits")), None),
        "adr_pct": (_percent(idr("total_equity"), funding), None),
        "lending_rate_pct": (_percent(earned, funding), None),
        "borrowing_rate_pct": (_percent(paid, funding), None),
        "spread_ratio": (_percent(earned - paid, paid) / 100, None),
        "impairment_pct": (
            _percent(idr("total_allowance"), idr("earning_assets")),
            _percent(idr("loan_allowance"), loans),
        ),
    }


def _in_one_scope(name: str, exact: pl.Expr | None, near: pl.Expr | None) -> dict[str, pl.Expr]:
    """An indicator and its source: as reported, else by its formula, else by the near one."""
    given = pl.col(name) if name in RATIOS else pl.lit(None, pl.Float64)
    is_from_note = pl.col("is_npl_computed") & (name == "npl_pct")
    candidates = [(pl.when(~is_from_note).then(given), "reported"), (given, "computed")]
    for formula, source in ((exact, "computed"), (near, "estimated")):
        if formula is not None:
            candidates.append((formula.round(9), source))
    return {
        name: pl.coalesce(value for value, _ in candidates),
        f"{stem(name)}_source": pl.coalesce(
            pl.when(value.is_not_null()).then(pl.lit(source)) for value, source in candidates
        ),
    }


def _uses_group_figure(name: str) -> pl.Expr:
    """Say whether to use the group's figure for an indicator.

    The bank's own figure comes first, but the group's beats an estimate of the bank's own.
    """
    own, group = pl.col(f"{stem(name)}_source"), pl.col(f"{stem(name)}_source of group")
    is_firmer = (own == "estimated") & (group != "estimated")
    return group.is_not_null() & (own.is_null() | is_firmer)


def statement_ratios(
    statements: pl.DataFrame, comparatives: pl.DataFrame, rules: Indicators
) -> pl.DataFrame:
    """Return one row a bank and date, with the ratios that statement alone gives, in date order.

    Beside the indicators it has what estimates need: `leverage` (equity over assets),
    `allowance` (over loans), `has_loans` and `has_negative_equity`, each null if not given.
    """
    indicators: dict[str, pl.Expr] = {}
    for name, (exact, near) in _formulas(rules).items():
        indicators |= _in_one_scope(name, exact, near if rules.use_estimates else None)
    equity, loans = known_equity(), last_amount("gross_loans_idr")
    estimate_inputs = {
        "leverage": _percent(equity, last_amount("total_assets_idr")),
        "allowance": _percent(pl.col("loan_allowance_idr"), loans),
        "has_loans": loans > 0,
        "has_negative_equity": equity < 0,
    }
    rows = _with_averages(statements, comparatives).select(
        *_KEY, "scope", **indicators, **estimate_inputs
    )
    own, group = (rows.filter(scope=scope) for scope in ("individual", "consolidated"))
    both = own.join(group, on=_KEY, how="full", coalesce=True, suffix=" of group")
    chosen = {
        column: pl.when(_uses_group_figure(name)).then(f"{column} of group").otherwise(column)
        for name in INDICATORS
        for column in (name, f"{stem(name)}_source")
    }
    return both.select(
        "bank_id",
        statement_date="period_end",
        **chosen,
        **{name: pl.coalesce(name, f"{name} of group") for name in estimate_inputs},
        **{f"{name} is group's": _uses_group_figure(name) for name in ("car_pct", "npl_pct")},
        uses_group_figures=pl.any_horizontal(map(_uses_group_figure, INDICATORS))
        | (pl.col("scope").is_null()),
    ).sort("statement_date", "bank_id")

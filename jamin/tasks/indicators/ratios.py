"""The ratios of one statement, by Bank Indonesia's definitions and by Asnawi's."""

import polars as pl

from jamin.config.names import INDICATORS, RATIOS, stem
from jamin.config.settings import Indicators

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
    """For each indicator, how it is computed and, failing that, how it is estimated."""

    def idr(name: str) -> pl.Expr:
        return pl.col(f"{name}_idr").cast(pl.Float64)

    def mean(name: str) -> pl.Expr:
        return pl.col(f"mean {name}_idr")

    def annual(name: str) -> pl.Expr:
        return idr(name) * 12 / pl.col("period_end").dt.month()

    loans = idr("gross_loans")
    earned, paid = annual("interest_income"), annual("interest_expense")
    # What Asnawi calls deposits.
    funding = idr("total_assets") - idr("total_equity")
    return {
        "car_pct": (
            _percent(idr("regulatory_capital"), idr("risk_weighted_assets")),
            _percent(idr("total_equity"), idr("total_assets") * rules.risk_weight),
        ),
        "npl_pct": (
            _percent(idr("non_performing_loans"), loans),
            _percent(idr("loan_allowance"), loans * rules.allowance_cover).clip(0, 100),
        ),
        # It nets the allowance on bad loans alone, which a statement does not give.
        "npl_net_pct": (None, None),
        "roa_pct": (_percent(annual("profit_before_tax"), mean("total_assets")), None),
        "roe_pct": (
            _percent(annual("net_profit"), mean("core_capital")),
            _percent(annual("net_profit"), mean("total_equity")),
        ),
        "nim_pct": (
            _percent(earned - paid, mean("earning_assets")),
            _percent(earned - paid, mean("total_assets") * rules.earning_share),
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


def _candidates(name: str, computed: pl.Expr | None, estimated: pl.Expr | None) -> list[pl.Expr]:
    nothing = pl.lit(None, pl.Float64)
    given = pl.col(name) if name in RATIOS else nothing
    is_reported = given.is_not_null() & ~(pl.col("is_npl_computed") & (name == "npl_pct"))
    firm = pl.coalesce(given, nothing if computed is None else computed.round(9))
    return [
        firm.alias(f"firm {name}"),
        (nothing if estimated is None else estimated.round(9)).alias(f"estimate {name}"),
        pl.when(is_reported)
        .then(pl.lit("reported"))
        .otherwise(pl.lit("computed"))
        .alias(f"origin {name}"),
    ]


def statement_ratios(
    statements: pl.DataFrame, comparatives: pl.DataFrame, rules: Indicators
) -> pl.DataFrame:
    """One row a bank and date. A group's figure is taken before an estimate of the bank's own."""
    columns = [
        column
        for name, (computed, estimated) in _formulas(rules).items()
        for column in _candidates(name, computed, estimated if rules.use_estimates else None)
    ]
    rows = _with_averages(statements, comparatives).select(
        *_KEY, "scope", "total_equity_idr", *columns
    )
    own, group = (rows.filter(pl.col("scope") == scope) for scope in ("individual", "consolidated"))
    both = own.join(group, on=_KEY, how="full", coalesce=True, suffix=" group")
    is_insolvent = (pl.coalesce("total_equity_idr", "total_equity_idr group") < 0).fill_null(False)
    chosen: dict[str, pl.Expr] = {}
    from_group = []
    for name in INDICATORS:
        order = [f"firm {name}", f"firm {name} group", f"estimate {name}", f"estimate {name} group"]
        origins = [
            pl.col(f"origin {name}"),
            pl.col(f"origin {name} group"),
            *[pl.lit("estimated")] * 2,
        ]
        has = [pl.col(column).is_not_null() for column in order]
        # A loss over negative capital would read as a handsome return.
        is_defined = ~is_insolvent if name == "roe_pct" else pl.lit(True)
        chosen[name] = pl.when(is_defined).then(pl.coalesce(order))
        chosen[f"{stem(name)}_source"] = pl.coalesce(
            pl.when(is_defined, found).then(origin)
            for found, origin in zip(has, origins, strict=True)
        )
        from_group.append(~has[0] & (has[1] | (~has[2] & has[3])))
    return both.select(
        "bank_id",
        statement_date="period_end",
        **chosen,
        uses_group_figures=pl.any_horizontal(from_group),
        has_negative_equity=is_insolvent,
    ).sort("statement_date")

"""Ratios that a statement lacks: from the bank's own last figure, else from a calibrated rule.

Every estimate has a range that should hold the true figure nine times in ten. The constants come
from what listed banks reported for 2020 to 2025; `benchmarks/estimates.py` measures them.
"""

from typing import NamedTuple

import polars as pl

from jamin.config.names import INDICATORS, RANGED, stem
from jamin.config.settings import Indicators
from jamin.tasks.frames import months
from jamin.tasks.scoring.composite import Line

# A commercial bank's log CAR = intercept + slope × log(equity as a percentage of assets).
CAR_INTERCEPT, CAR_SLOPE = 1.026, 0.810
# Allowances say next to nothing of a commercial bank's NPL, so the median bank's is taken, unless
# the allowance is over this many times that.
TYPICAL_NPL_PCT, MOST_COVER = 2.8, 4.0

# The true figure lies between these multiples of the estimate.
FACTORS = {
    "car_calibrated": (0.73, 1.43),
    "npl_calibrated": (0.30, 2.35),
    "car_own": (0.87, 1.21),
    "npl_own": (0.62, 1.84),
    "roe_near": (0.90, 1.45),
    "nim_near": (0.86, 1.14),
    # Assumptions: we have no rural banks' figures to measure these on.
    "car_simple": (0.60, 2.00),
    "npl_simple": (0.30, 3.00),
}
# The points by which a ratio falls and rises in a year.
YEARLY_MOVES = {
    "roa_pct": (-1.5, 3.0),
    "roe_pct": (-10.0, 17.0),
    "nim_pct": (-0.9, 1.4),
    "bopo_pct": (-23.5, 13.0),
    "ldr_pct": (-13.5, 16.0),
}
_SOUND_CAR_PCT = 8.0
# What an insolvent bank's ROE counts as in a mean: all of its capital lost.
_INSOLVENT_ROE_PCT = -100.0
_BOUNDS = {"npl_pct": (0, 100), "bopo_pct": (0, None), "ldr_pct": (0, None)}


class RangedEstimate(NamedTuple):
    """An estimate of a ratio, with the ends of its range. It is null where it does not apply."""

    value: pl.Expr
    low: pl.Expr
    high: pl.Expr


def last_amount(name: str) -> pl.Expr:
    """Return an amount, or else the last one given in the same scope. The rows are by date.

    So a new numerator makes a new ratio, even if the statement leaves the denominator out.
    """
    return pl.col(name).forward_fill().over("bank_id", "scope")


def known_equity() -> pl.Expr:
    """Return equity as given, or else assets less liabilities where that shows it to have fallen.

    It shows no rise, since the difference may also hold syirkah funds.
    """
    most = pl.col("total_assets_idr") - pl.col("total_liabilities_idr")
    most -= pl.col("syirkah_funds_idr").fill_null(0)
    has_fallen = most < last_amount("total_equity_idr").fill_null(0)
    return pl.coalesce("total_equity_idr", pl.when(has_fallen).then(most))


def _without_better_group_figures(ratios: pl.DataFrame, rules: Indicators) -> pl.DataFrame:
    """Drop a group's CAR or NPL that is better than the bank's own of the last few quarters."""
    for name, sign in {"car_pct": 1, "npl_pct": -1}.items():
        is_group = pl.col(f"{name} is group's")
        is_own = ~is_group & pl.col(name).is_not_null()
        own, month = (
            pl.when(is_own).then(value).forward_fill().over("bank_id")
            for value in (pl.col(name), months("statement_date"))
        )
        is_recent = months("statement_date") - month <= 3 * rules.carry_quarters
        is_dropped = (is_group & is_recent & (sign * (pl.col(name) - own) > 0)).fill_null(False)
        ratios = ratios.with_columns(
            pl.when(~is_dropped).then(pl.col(name, f"{stem(name)}_source"))
        )
    return ratios


def with_last_known(ratios: pl.DataFrame, rules: Indicators) -> pl.DataFrame:
    """Add to `statement_ratios` each indicator's last known value, with its source and date.

    A statement that gives no indicator, such as one of assets and deposits alone, is dropped, so
    that the one before it is carried.
    """
    inputs = [*INDICATORS, "leverage", "has_negative_equity"]
    given = ratios.filter(pl.any_horizontal(pl.col(inputs).is_not_null()))
    rows = _without_better_group_figures(given, rules)

    def last(value: pl.Expr, given: pl.Expr) -> pl.Expr:
        return pl.when(given.is_not_null()).then(value).forward_fill().over("bank_id")

    known = {}
    for name in INDICATORS:
        known[f"last {name}"] = last(pl.col(name), pl.col(name))
        known[f"last {name} source"] = last(pl.col(f"{stem(name)}_source"), pl.col(name))
        known[f"last {name} date"] = last(pl.col("statement_date"), pl.col(name))
    for name in ("leverage", "allowance"):
        known[f"last {name} date"] = last(pl.col("statement_date"), pl.col(name))
    rows = rows.with_columns(
        pl.col("leverage", "allowance", "has_loans").forward_fill().over("bank_id"), **known
    )
    # Only a new balance sheet, or a CAR that has risen to a sound level, ends an insolvency.
    car_before = pl.col("last car_pct").shift().fill_null(0)
    has_recovered = (pl.col("car_pct") >= _SOUND_CAR_PCT) & (pl.col("car_pct") > car_before)
    insolvency = pl.coalesce("has_negative_equity", pl.when(has_recovered).then(False))
    # The balance sheet that stood beside the last CAR, or else the first one after it.
    since_car = ["bank_id", "last car_pct date"]
    has_sheet = pl.col("leverage").is_not_null()
    is_first_sheet = has_sheet & (has_sheet.cum_sum() == 1)
    return rows.with_columns(
        pl.when(is_first_sheet)
        .then(pl.col("leverage", "last leverage date"))
        .forward_fill()
        .over(since_car)
        .name.suffix(" then"),
        capital_date=pl.max_horizontal("last car_pct date", "last leverage date"),
        has_negative_equity=insolvency.forward_fill().over("bank_id").fill_null(False),
    )


def _years_old(name: str) -> pl.Expr:
    return (months("period_end") - months(f"last {name} date")) / 12


def _range_growth(name: str) -> pl.Expr:
    """Return the factor by which an old figure's range widens.

    A ratio wanders like a random walk, so its range widens with the root of its age.
    """
    return _years_old(name).clip(1, 9).sqrt()


def _with_range(value: pl.Expr, rule: str, drift: pl.Expr | None = None) -> RangedEstimate:
    ends = [value * pl.lit(factor).pow(1 if drift is None else drift) for factor in FACTORS[rule]]
    return RangedEstimate(value, pl.min_horizontal(ends), pl.max_horizontal(ends))


def _car(rules: Indicators, is_calibrated: pl.Expr) -> list[RangedEstimate]:
    """The last CAR, moved with equity over assets since then; or else a rule on that ratio."""
    now, then, own = pl.col("leverage"), pl.col("leverage then"), pl.col("last car_pct")
    car_date, sheet_date = pl.col("last car_pct date"), pl.col("last leverage date then")
    fitted = pl.when(is_calibrated, now > 0).then((CAR_INTERCEPT + CAR_SLOPE * now.log()).exp())
    by_rule = [
        _with_range(fitted, "car_calibrated"),
        _with_range(now / rules.risk_weight, "car_simple"),
    ]
    moved = (
        pl.when(then > 0, own > 0)
        .then(own * now / then)
        .otherwise(own + (now - then) / rules.risk_weight)
    )
    # With no balance sheet as old as the CAR, equity may have fallen before the first one.
    most = pl.when(sheet_date > car_date).then(pl.coalesce(rule.high for rule in by_rule))
    has_newer_sheet = (pl.col("last leverage date") > car_date).fill_null(False)
    followed = (
        pl.when(~has_newer_sheet)
        .then(own)
        .when(sheet_date == car_date)
        .then(moved)
        # From a balance sheet of another date, a rise in equity may already be in the CAR.
        .otherwise(pl.min_horizontal(own, moved, most))
    )
    return [_with_range(followed, "car_own", _range_growth("car_pct")), *by_rule]


def _npl(rules: Indicators, is_calibrated: pl.Expr) -> list[RangedEstimate]:
    allowance = pl.col("allowance")
    typical = pl.max_horizontal(TYPICAL_NPL_PCT, allowance / MOST_COVER)
    estimates = [
        _with_range(pl.col("last npl_pct"), "npl_own", _range_growth("npl_pct")),
        _with_range(pl.when(is_calibrated, "has_loans").then(typical), "npl_calibrated"),
        _with_range(allowance / rules.allowance_cover, "npl_simple"),
    ]
    by_rule = (pl.coalesce(part) for part in zip(*estimates, strict=True))
    # An allowance that is newer than the last NPL can show that figure to be far too low.
    is_newer = pl.col("last allowance date") > pl.col("last npl_pct date")
    least = _with_range(pl.when(is_newer).then(allowance / MOST_COVER), "npl_calibrated")
    is_binding = least.value > pl.col("last npl_pct")
    by_allowance = (pl.when(is_binding).then(part) for part in least)
    return [RangedEstimate(*map(pl.max_horizontal, by_rule, by_allowance, _least_npl()))]


def _least_npl() -> RangedEstimate:
    """Return a floor for gross NPL.

    Gross NPL is never below net NPL, which is all that some forms print.
    """
    is_newer = (pl.col("last npl_net_pct date") > pl.col("last npl_pct date")).fill_null(True)
    net = pl.when(is_newer, pl.col("last npl_net_pct") > 0).then("last npl_net_pct")
    estimate = _with_range(net, "npl_own", _range_growth("npl_net_pct"))
    return estimate._replace(
        low=pl.when(pl.col("npl_net_pct") > 0).then(net).otherwise(estimate.low)
    )


def _carried(name: str) -> list[RangedEstimate]:
    """This statement's near formula, or else the last figure, however old."""
    own = pl.col(f"last {name}")
    down, up = YEARLY_MOVES.get(name, (0, 0))
    rule = f"{stem(name)}_near"
    near = [_with_range(pl.col(name), rule)] if rule in FACTORS else []
    return [
        *near,
        RangedEstimate(own, own + down * _range_growth(name), own + up * _range_growth(name)),
    ]


def _indicator(name: str, rules: Indicators) -> dict[str, pl.Expr]:
    is_calibrated = (pl.col("kind") == "commercial") & (rules.commercial_estimates == "calibrated")
    estimator = {"car_pct": _car, "npl_pct": _npl}.get(name) if rules.use_estimates else None
    estimates = estimator(rules, is_calibrated) if estimator else _carried(name)
    estimate, low, high = (
        pl.coalesce(part).clip(*_BOUNDS.get(name, (None, None))).round(9)
        for part in zip(*estimates, strict=True)
    )
    # A loss over negative capital would read as a handsome return.
    is_defined = ~pl.col("has_negative_equity") if name == "roe_pct" else pl.lit(True)
    value = pl.when(is_defined).then(pl.coalesce(name, estimate))
    # With estimates off, an earlier figure is still carried as it was.
    estimate_source = pl.lit("estimated") if rules.use_estimates else pl.col(f"last {name} source")
    source = pl.when(value.is_not_null()).then(pl.coalesce(f"{stem(name)}_source", estimate_source))
    columns: dict[str, pl.Expr] = {name: value, f"{stem(name)}_source": source}
    if name in RANGED:
        for end, bound in {"low": low, "high": high}.items():
            columns[f"{stem(name)}_{end}_pct"] = pl.when(source == "estimated").then(bound)
        is_withheld = pl.col(name).is_null() & (source == "estimated")
        columns[f"{stem(name)}_last_known_pct"] = pl.when(is_withheld).then(f"last {name}")
    return columns


def estimated(rows: pl.DataFrame, rules: Indicators) -> pl.DataFrame:
    """Fill the gaps in rows of `with_last_known`, which also have a `period_end` and a `kind`."""
    columns: dict[str, pl.Expr] = {}
    for name in INDICATORS:
        columns |= _indicator(name, rules)
    return rows.lazy().with_columns(**columns).collect(engine="streaming")


def priced_mean(line: Line) -> pl.Expr:
    """Return the mean of a ratio over one bank's recent statements, which its premium is priced on.

    `quarters` says for how many quarters the last statement has stood, and is 1 for the others. It
    counts once, or for each of them if that is worse, so that a bank gains nothing by silence.
    An insolvent bank has no capital whatever CAR it gives, and its ROE does not drop out.
    """
    value, is_insolvent = pl.col(line.indicator), pl.col("has_negative_equity")
    if line.indicator == "car_pct":
        value = pl.when(is_insolvent).then(value.clip(upper_bound=0)).otherwise(value)
    elif line.indicator == "roe_pct":
        value = pl.when(is_insolvent).then(_INSOLVENT_ROE_PCT).otherwise(value)
    weight = pl.col("quarters") * value.is_not_null()
    repeated = ((value * weight).sum() / weight.sum()).fill_nan(None)
    worse = pl.min_horizontal if line.higher_is_safer else pl.max_horizontal
    return worse(value.mean(), repeated).round(9).alias(line.indicator)

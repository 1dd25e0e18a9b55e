"""Each bank's PD under the failure model, in each scenario."""

from typing import NamedTuple

import polars as pl

from jamin.config.names import RANGED, stem
from jamin.config.settings import FailureModel, Reserve, Term
from jamin.schemas.assessment import Indicators
from jamin.schemas.base import Frame, typed
from jamin.schemas.failures import FailureCoefficients
from jamin.schemas.working import ModelInputs, ModelScenarios, Parts, ScenarioGrades
from jamin.tasks.failures.fit import background

_SHOCKS = {
    "car_pct": pl.col("car_change_pct"),
    "npl_pct": pl.col("npl_change_pct"),
    "npl_net_pct": pl.col("npl_change_pct"),
}


def _model_input(name: str, term: Term, end: str | None = None) -> pl.Expr:
    """The ratio as the model takes it. `end` is the "best" or "worst" end of its doubt."""
    value, missing = pl.col(name), term.missing
    if end:
        missing = term.sound if end == "best" else (term.missing + term.failing) / 2
        if name in RANGED:
            is_low = (term.failing > term.sound) == (end == "best")
            value = pl.coalesce(f"{stem(name)}_{'low' if is_low else 'high'}_pct", value)
    value = value.fill_null(missing)
    if name in ("car_pct", "roe_pct"):
        # An insolvent bank has no capital whatever CAR it last reported, and no ROE to give.
        value = pl.when("has_negative_equity").then(term.least).otherwise(value)
    return value


def with_pds(
    banks: pl.DataFrame,
    coefficients: Frame[FailureCoefficients],
    rules: FailureModel,
    shocks: dict[str, pl.Expr] | None = None,
) -> pl.DataFrame:
    """Add the PDs to the rows of `indicators`, with a `kind`, that have some ratio of the model."""
    slopes: dict[str, float] = dict(coefficients.select("term", "coefficient").iter_rows())

    def effect(name: str, end: str | None) -> pl.Expr:
        term = rules.terms[name]  # type: ignore[index]
        shocked = _model_input(name, term, end) + (shocks or {}).get(name, 0.0)
        return slopes[name] * shocked.clip(term.least, term.most)

    def ratio_pd(end: str | None) -> pl.Expr:
        log_odds = slopes["intercept"] + pl.sum_horizontal(effect(n, end) for n in rules.ratios)
        return 1 / (1 + (-log_odds).exp())

    floor = background(rules)
    widths = {name: effect(name, "worst") - effect(name, "best") for name in rules.ratios}
    widest = pl.max_horizontal(widths.values())
    has_ratio = pl.any_horizontal(pl.col(rules.ratios).is_not_null(), "has_negative_equity")
    return banks.filter(has_ratio).with_columns(
        ratio_pd=ratio_pd(None),
        model_pd=floor + (1 - floor) * ratio_pd(None),
        model_pd_low=floor + (1 - floor) * ratio_pd("best"),
        model_pd_high=floor + (1 - floor) * ratio_pd("worst"),
        doubted=pl.coalesce(
            pl.when(width == widest, width > 0).then(pl.lit(name)) for name, width in widths.items()
        ),
    )


class ModelPds(NamedTuple):
    """The result of `model_pds`: each bank's PD by scenario, and the ratios behind it."""

    scenarios: Frame[ModelScenarios]
    inputs: Frame[ModelInputs]


def model_pds(
    parts: Frame[Parts],
    indicators: Frame[Indicators],
    coefficients: Frame[FailureCoefficients],
    scenario_grades: Frame[ScenarioGrades],
    reserve: Reserve,
    rules: FailureModel,
) -> ModelPds:
    """Return each insured bank's PD in each scenario, and each ratio's effect on it.

    They come from its last known `indicators`, shocked as they are for the grades.
    """
    banks = parts.select("bank_id", "kind").join(
        indicators.drop("kind"), on="bank_id", maintain_order="left"
    )
    changes = scenario_grades.select("scenario", "bank_id", "car_change_pct", "npl_change_pct")
    by_scenario = {
        name: with_pds(
            banks.join(changes.filter(scenario=name), on="bank_id", maintain_order="left"),
            coefficients,
            rules,
            _SHOCKS,
        )
        for name in reserve.scenarios
    }
    scenarios = pl.concat(
        rows.select("bank_id", "ratio_pd", "^model_pd.*$", "doubted", scenario=pl.lit(name))
        for name, rows in by_scenario.items()
    )
    slopes, inputs = dict(coefficients.select("term", "coefficient").iter_rows()), []
    for name in rules.ratios:
        term = rules.terms[name]
        # The normal scenario has a shock only where another is applied.
        shock = _SHOCKS.get(name, 0.0)
        used = (_model_input(name, term) + shock).clip(term.least, term.most)
        rows = by_scenario["normal"].select(
            "bank_id",
            "statement_date",
            ratio=pl.lit(name),
            value_pct=name,
            used_pct=used,
            source=pl.col(f"{stem(name)}_source").fill_null("missing"),
            # Being off the scale on the safe side is nothing to mark.
            is_extreme=(pl.col(name) + shock - used) * (term.failing - term.sound) > 0,
            slope=pl.lit(slopes[name], pl.Float64),
            log_odds=slopes[name] * (used - term.sound),
        )
        inputs.append(rows)
    return ModelPds(typed(ModelScenarios, scenarios), typed(ModelInputs, pl.concat(inputs)))

"""One quarter's reserve under one changed setting, by the functions that a run uses."""

from typing import Any, NamedTuple

import polars as pl
from pydantic import BaseModel

from jamin.config import settings
from jamin.config.names import Basis
from jamin.schemas.base import Frame
from jamin.schemas.working import Listed, MoveCounts, Parts, Reports, ScenarioGrades
from jamin.tasks.failures.fit import failure_fit
from jamin.tasks.failures.pds import model_pds
from jamin.tasks.market.pds import MarketValuation, stressed_market_pds
from jamin.tasks.reserving.claims import Failures
from jamin.tasks.reserving.exposure import with_insured
from jamin.tasks.reserving.losses import LossInputs, expected_losses, scenario_rows
from jamin.tasks.reserving.migration import grade_pds_from
from jamin.tasks.reserving.stress import StressInputs, stressed_grades


class ReserveInputs(NamedTuple):
    """The tables of a quarter's reserve that a change of assumption starts from."""

    parts: Frame[Parts]
    failures: Failures
    move_counts: Frame[MoveCounts]
    stress: StressInputs
    scenario_grades: Frame[ScenarioGrades]
    losses: LossInputs
    market: MarketValuation
    listed: Frame[Listed]
    # What the failure model is fitted to, where that model is the headline.
    reports: Frame[Reports] | None


class Assumptions(BaseModel, frozen=True):
    """The sections of the settings that a sensitivity changes or reads."""

    indicators: settings.Indicators
    migration: settings.Migration
    exposure: settings.Exposure
    reserve: settings.Reserve
    failure_model: settings.FailureModel
    market: settings.Market
    simulation: settings.Simulation
    fund: settings.Fund

    def value_of(self, setting: str) -> float | None:
        """Return a setting by its dotted name, or None unless it is one number for every bank."""
        value: Any = self.model_dump()
        for name in setting.split("."):
            value = value[name]
        values = set(value.values()) if isinstance(value, dict) else {value}
        return values.pop() if len(values) == 1 else None

    def changed(self, setting: str, value: float) -> "Assumptions":
        """Return the same assumptions with one setting changed, given by its dotted name."""
        *sections, name = setting.split(".")
        values = section = self.model_dump()
        for part in sections:
            section = section[part]
        section[name] = value
        return Assumptions.model_validate(values)


def assumptions_of(given: settings.Settings) -> Assumptions:
    """Pick the sections that sensitivities use."""
    return Assumptions(**{name: getattr(given, name) for name in Assumptions.model_fields})


def losses_under(
    inputs: ReserveInputs, base: Assumptions, rules: Assumptions
) -> dict[Basis, pl.DataFrame]:
    """Return expected losses on the headline basis and the best estimate, under changed `rules`.

    Only what the change reaches is worked out again.
    """
    headline, grades = rules.reserve.headline_basis, inputs.scenario_grades
    losses = inputs.losses._replace(rules=rules.reserve)
    has_new_stress = rules.reserve.scenarios != base.reserve.scenarios
    has_new_model = rules.failure_model != base.failure_model
    if has_new_model or rules.migration != base.migration:
        background = rules.failure_model.background_pd["rural"]
        pds = grade_pds_from(inputs.move_counts, background, rules.migration)
        losses = losses._replace(grade_pds=pds)
    if rules.exposure != base.exposure:
        losses = losses._replace(exposures=with_insured(losses.exposures, rules.exposure))
    if has_new_stress:
        stress = inputs.stress._replace(rules=rules.reserve)
        grades = stressed_grades(inputs.parts, stress).scenario_grades
    if headline == "market" and has_new_stress:
        risk_weight, pds_now = rules.indicators.risk_weight, inputs.market.market_pds
        market = stressed_market_pds(pds_now, grades, inputs.listed, risk_weight, rules.market)
        losses = losses._replace(market_scenarios=market)
    if inputs.reports is not None and (has_new_stress or has_new_model):
        lifespans, quarter = inputs.failures.lifespans, inputs.failures.quarter
        fit = failure_fit(inputs.reports, lifespans, quarter, rules.failure_model)
        modelled = model_pds(
            inputs.parts, inputs.stress.indicators, fit.failure_coefficients, grades,
            rules.reserve, rules.failure_model,
        )  # fmt: skip
        losses = losses._replace(model_scenarios=modelled.scenarios)
    rows = scenario_rows(inputs.parts, grades, losses)
    bases: set[Basis] = {headline, "best_estimate"}
    return {basis: expected_losses(rows, basis, losses) for basis in bases}

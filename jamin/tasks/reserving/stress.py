"""Akyuwen's stress test: shock NPL and CAR, then score and grade again."""

from typing import NamedTuple

import polars as pl

from jamin.config.names import RANGED, stem
from jamin.config.settings import Reserve
from jamin.schemas.assessment import Indicators, Scorecard
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.reserves import PanelStressModels, StressModels
from jamin.schemas.working import GradeSpans, Parts, ScenarioGrades, SystemSeries
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.precedence.grades import (
    ScoreRules,
    at_range_end,
    notches_of,
    plain_grades,
    stressed_grade,
    with_grades,
)
from jamin.tasks.reserving.scenarios import (
    shock_of,
    shocked,
    shocks_by_scenario,
    shocks_without_effect,
)
from jamin.tasks.reserving.stress_model import stress_model
from jamin.tasks.reserving.stress_panel import as_stress_model
from jamin.tasks.scoring.composite import PROBLEM_GRADE, Card, card_of

_GRADE = pl.col("grade")


def _regraded(banks: pl.DataFrame, card: Card, scoring: ScoreRules) -> pl.DataFrame:
    """Grade each shocked bank again, and give the grade a range."""
    car_change, npl_change = pl.col("car_change_pct"), pl.col("npl_change_pct")
    changes = {"car_pct": car_change, "npl_pct": npl_change, "npl_net_pct": npl_change}
    notches, ungraded = notches_of(changes, card, scoring.grades), scoring.grades.ungraded
    source = pl.col("grade_source")
    best = pl.when(source == "derived").then("best").when(source == "default").then(1)
    worst = pl.when(source == "derived").then("worst").when(source == "default")
    # Of a bank long unheard of we may know no more than of one that cannot be graded.
    lapsed_grade = pl.when("has_stopped_filing").then(ungraded)
    return (
        with_grades(banks, card, scoring)
        .with_columns(grade=stressed_grade(notches, loses_capital=car_change < 0))
        .with_columns(
            grade_low=pl.min_horizontal(_GRADE, best),
            grade_high=pl.max_horizontal(_GRADE, worst.then(PROBLEM_GRADE - 1), lapsed_grade),
        )
    )


def _spans(banks: pl.DataFrame, card: Card, scoring: ScoreRules) -> pl.DataFrame:
    """For each missing `figure`, the grades between which it alone leaves a bank."""
    lacks_all = pl.col("has_stopped_filing") | (pl.col("grade_source") == "default")
    kept = ("bank_id", "figure", "grade_low", "grade_high")
    spans = [banks.filter(lacks_all).with_columns(figure=pl.lit("statement")).select(kept)]
    derived = banks.filter(~lacks_all, grade_source="derived")
    for name in RANGED:
        if len(rows := derived.filter(pl.col(f"{stem(name)}_source") == "estimated")):
            best, worst = (
                plain_grades(at_range_end(rows, card, end, [name]), card, scoring)
                for end in ("best", "worst")
            )
            ranged = rows.with_columns(
                figure=pl.lit(name),
                grade_low=pl.min_horizontal(_GRADE, best),
                grade_high=pl.max_horizontal(_GRADE, worst),
            )
            spans.append(ranged.select(kept))
    return pl.concat(spans)


class StressedGrades(NamedTuple):
    """The result of `stressed_grades`: the slopes used, and the grades and ranges by scenario."""

    stress_models: Frame[StressModels]
    scenario_grades: Frame[ScenarioGrades]
    grade_spans: Frame[GradeSpans]
    findings: Frame[InputFindings]


class StressInputs(NamedTuple):
    """What grades are stressed by. `indicators` are each bank's last known."""

    indicators: Frame[Indicators]
    scorecard: Frame[Scorecard]
    series: Frame[SystemSeries]
    scoring: ScoreRules
    rules: Reserve
    panel: Frame[PanelStressModels] | None


def stressed_grades(parts: Frame[Parts], inputs: StressInputs) -> StressedGrades:
    """Grade each insured bank in each scenario (Akyuwen)."""
    indicators, scorecard, series, scoring, rules, panel = inputs
    if panel is None or (model := as_stress_model(panel)).is_empty():
        model = stress_model(series, rules)
    card = card_of(scorecard)
    slopes = dict(model.select("driver", "slope").iter_rows())
    banks = parts.join(indicators.drop("kind"), on="bank_id", how="left", maintain_order="left")
    banks = banks.with_columns(unshocked=with_grades(banks, card, scoring)["derived"])
    frames, spans, findings = [], [], list(shocks_without_effect(rules, slopes))
    for name, shock in shocks_by_scenario(rules, slopes).items():
        scenario, regraded = rules.scenarios[name], _regraded(shocked(banks, shock), card, scoring)
        scenario_columns = {"scenario": pl.lit(name), "weight": pl.lit(scenario.weight, pl.Float64)}
        frames.append(
            regraded.select(
                "bank_id",
                "grade",
                "grade_low",
                "grade_high",
                "car_change_pct",
                "npl_change_pct",
                **scenario_columns,
                is_adverse=shock_of(scenario, slopes).is_adverse,
            )
        )
        spans.append(_spans(regraded, card, scoring).with_columns(**scenario_columns))
    if unmoved := banks.filter(pl.col("unshocked").is_null(), bank_id=pl.col("holder_id"))[
        "bank_id"
    ].to_list():
        message = (
            f"{len(unmoved):,} banks have too few ratios to be graded again, so stress leaves "
            "their grades alone, unless it takes their CAR below the minimum."
        )
        findings.append(Finding("notice", "not_stressed", message, banks=unmoved))
    grades = pl.concat(frames).sort("scenario", "bank_id")
    return StressedGrades(
        stress_models=model,
        scenario_grades=typed(ScenarioGrades, grades),
        grade_spans=typed(GradeSpans, pl.concat(spans).sort("scenario", "bank_id", "figure")),
        findings=findings_table(findings),
    )

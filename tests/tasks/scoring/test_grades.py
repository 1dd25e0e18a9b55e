import polars as pl
import pytest

from jamin.config.names import RANGED, stem
from jamin.flows.graph.history import score_rules
from jamin.tasks.precedence.grades import with_grades
from jamin.tasks.scoring.composite import Line
from tests.support.stages import DEFAULTS, one

HIGH_LDR_IS_SAFER = Line("ldr_pct", "liquidity", 1, True, (100, 90, 80, 70))
LOW_LDR_IS_SAFER = Line("ldr_pct", "liquidity", 1, False, (70, 80, 90, 100))


def graded(line, **figures):
    ends = ("", "_low", "_high", "_last_known")
    blank = {f"{stem(name)}{end}_pct": None for name in RANGED for end in ends}
    ratios = pl.DataFrame([blank | figures], dict.fromkeys(blank, pl.Float64))
    ratios = ratios.with_columns(has_negative_equity=False, kind=pl.lit("commercial"))
    return one(with_grades(ratios, [line], score_rules(DEFAULTS)))


# Scores 1, 2, 3, 4 and 5 are cut into grades 1, 3, 4, 6 and 10.
@pytest.mark.parametrize(
    ("line", "ends"), [(HIGH_LDR_IS_SAFER, (1, 6)), (LOW_LDR_IS_SAFER, (3, 10))]
)
def test_an_estimates_best_end_is_the_one_that_the_scorecard_calls_safer(line, ends):
    bank = graded(line, ldr_pct=85, ldr_low_pct=75, ldr_high_pct=105)
    assert (bank["derived"], (bank["best"], bank["worst"])) == (4, ends)


def test_an_estimate_alone_makes_no_problem_bank_when_a_ratios_direction_is_changed():
    bank = graded(HIGH_LDR_IS_SAFER, ldr_pct=65, ldr_low_pct=50, ldr_high_pct=85)
    assert bank["derived"] == 8


@pytest.mark.parametrize(
    "line", [LOW_LDR_IS_SAFER, Line("car_pct", "", 1, False, (13, 15, 17, 21))]
)
def test_the_minimum_capital_is_tested_on_the_right_end_whatever_the_scorecard(line):
    bank = graded(line, ldr_pct=60, car_pct=9, car_low_pct=5, car_high_pct=12)
    assert (bank["best"], bank["worst"], bank["capital_floor"]) == (1, 9, None)

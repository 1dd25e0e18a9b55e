import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.tasks.pricing.levers import levers
from jamin.tasks.scoring.composite import Line, priced_score, published_card
from tests.support.stages import csv, history, one, record, settings

TOML = "score.scale = 'sliding'"
SLIDING = settings(TOML)
CARD = published_card(SLIDING.score)
BEST = {line.indicator: 99.0 if line.higher_is_safer else 0.1 for line in CARD}


def slid(line, values):
    return pl.DataFrame({line.indicator: values}).select(line.sliding_score).to_series()


def test_the_scale_for_car():
    scores = slid(CARD[0], [30.0, 23.365, 21.49, 19.615, 13.34, 12.165, -4.0, None])
    assert scores.round(9).to_list() == [1, 1, 1.5, 2, 4.5, 5, 5, None]


@given(st.lists(st.integers(-5, 5), min_size=4, max_size=4), st.booleans())
def test_any_scale_runs_from_1_to_5_with_no_jump_or_reversal(thresholds, higher_is_safer):
    line = Line(
        "car_pct", "", 1, higher_is_safer, tuple(sorted(thresholds, reverse=higher_is_safer))
    )
    scores = slid(line, np.linspace(-11, 11, 2201) * (-1 if higher_is_safer else 1))
    assert (scores[0], scores[-1]) == (1, 5)
    assert scores.diff().drop_nulls().is_between(0, 0.0401).all()


@pytest.mark.parametrize("line", CARD, ids=lambda line: line.indicator)
def test_each_band_keeps_its_mean_score(line):
    for at in range(3):
        band = np.linspace(*line.thresholds[at : at + 2], 101)
        assert slid(line, band).mean() == pytest.approx(at + 2)


def test_only_the_priced_score_slides():
    row = {"bank_id": "901", "period_end": "2023-12-31", "customer_deposits_idr": 10**12}
    ratios = {"car_pct": 21.48, "npl_pct": 0.3, "ldr_pct": 60.0}
    known = record({"bank.csv": csv(row | ratios)})
    stepped, sliding = (one(history(known, "2023Q4", toml)["scores"]) for toml in ("", TOML))
    expected = 1 + (0.5 + 0.01 / 3.75) * 0.3253 / (0.3253 + 0.2663 + 0.1988)
    assert sliding.pop("composite_score") == pytest.approx(expected, abs=1e-4)
    assert stepped.pop("composite_score") > expected + 0.2
    assert sliding == stepped


def test_a_bank_past_the_best_threshold_still_has_a_lever():
    ratios = pl.DataFrame([BEST | {"bank_id": "901", "car_pct": 22.0}])
    banks = ratios.select(
        "bank_id", base_idr=10**14, composite_score=priced_score(CARD, SLIDING.score)
    )
    (lever,) = levers(banks, ratios, CARD, "composite", SLIDING)
    assert lever.target == 23.37
    assert lever.saving_idr == pytest.approx(10**11 * 0.3253 * 1.365 / 3.75, rel=1e-6)

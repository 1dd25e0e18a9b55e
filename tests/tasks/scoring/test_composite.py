import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.tasks.scoring.composite import card_of, composite, published_card
from jamin.tasks.scoring.estimation import pca_weights, scorecard
from tests.support.stages import DEFAULTS, csv, history, one, record, settings

CARD = published_card(DEFAULTS.score)
NAMES = [line.indicator for line in CARD]
# Each is on the threshold of score 2.
SECOND = dict(zip(NAMES, [17.74, 2.10, 2.31, 13.78, 5.80, 79.60, 82.73], strict=True))


def score(ratios, card=CARD):
    frame = pl.DataFrame([ratios], dict.fromkeys([*NAMES, "npl_net_pct"], pl.Float64))
    return frame.select(composite(card, 0.6)).item()


def test_a_value_on_a_threshold_takes_the_better_score():
    assert score(SECOND) == pytest.approx(2, abs=1e-4)
    assert score(SECOND | {"car_pct": 17.73}) - score(SECOND) == pytest.approx(0.3253)
    assert score(SECOND | {"bopo_pct": 79.61}) - score(SECOND) == pytest.approx(0.2096 * 0.0620)


def test_missing_ratios_drop_out_until_too_little_is_left():
    three = {"car_pct": 30, "npl_pct": 7, "ldr_pct": 80}
    assert score(three) == pytest.approx((0.3253 + 5 * 0.2663 + 2 * 0.1988) / 0.7904, abs=1e-4)
    assert score({"car_pct": 30, "npl_pct": 7}) is None


@given(
    st.lists(st.floats(-20, 130), min_size=7, max_size=7), st.sampled_from(CARD), st.floats(0, 50)
)
def test_improving_one_ratio_never_raises_the_score(values, line, by):
    ratios = dict(zip(NAMES, values, strict=True))
    better = ratios[line.indicator] + (by if line.higher_is_safer else -by)
    assert score(ratios | {line.indicator: better}) <= score(ratios)


def test_a_user_adds_drops_and_reweights_indicators():
    own = settings("""
        [score.ratios]
        ldr_pct.weight = 0
        npl_pct.weight = 3
        [score.ratios.npl_net_pct]
        group = "asset_quality"
        weight = 1
        higher_is_safer = false
        thresholds = [1, 2, 3, 4]
    """)
    ratios = SECOND | {"ldr_pct": 500, "npl_net_pct": 9}
    assert score(ratios, published_card(own.score)) == pytest.approx(
        2 + 3 * 0.25 * 0.2663 / (1 - 0.1988), abs=1e-3
    )


def test_pca_weights_of_a_known_correlation():
    # Two columns correlate at 0.8 and the third is alone: eigenvalues 1.8, 1 and 0.2.
    a, b, c = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]], float)
    weights = pca_weights(np.column_stack([a, 0.8 * a + 0.6 * b, c]))
    assert weights == pytest.approx([0.9 / 2.8, 0.9 / 2.8, 1 / 2.8])


@given(st.integers(0, 10**6), st.permutations(range(5)))
def test_pca_weights_do_not_depend_on_column_order(seed, order):
    random = np.random.default_rng(seed)
    scores = (random.integers(1, 4, (40, 5)) + random.integers(0, 3, (40, 1))).astype(float)
    assert pca_weights(scores[:, order]) == pytest.approx(pca_weights(scores)[order])


def test_estimated_thresholds_are_the_papers_percentiles():
    rules = settings("score.thresholds = 'estimated'\nscore.weights = 'estimated'").score
    table = scorecard(pl.DataFrame(dict.fromkeys(NAMES, np.arange(101.0))), rules)
    lines = {line.indicator: line for line in card_of(table)}
    assert lines["car_pct"].thresholds == (60, 40, 25, 10)
    assert lines["bopo_pct"].thresholds == (20, 40, 60, 80)
    assert lines["npl_pct"].thresholds == (1.0, 2.1, 3.7, 6.0)
    assert table["weight"].sum() == pytest.approx(1)
    assert set(table["weight_source"]) == {"estimated"}


def scores(*rows, period="2023Q4"):
    table = csv(*({"bank_id": "901", "period_end": "2023Q4"} | row for row in rows))
    return one(history(record({"s.csv": table}), period)["scores"])


def test_premiums_use_four_quarters_and_grades_the_last():
    cars = {"2022Q4": 99, "2023Q1": 24, "2023Q2": 24, "2023Q3": 24, "2023Q4": 12}
    row = scores(*(SECOND | {"period_end": q, "car_pct": car} for q, car in cars.items()))
    assert row["car_score"] == 2
    assert row["quarter_score"] == pytest.approx(2 + 3 * 0.3253, abs=1e-4)
    assert row["grade"] == 4


@pytest.mark.parametrize(
    ("given_figures", "grade", "source"),
    [
        (SECOND, 3, "derived"),
        (SECOND | {"car_pct": 7.99}, 9, "derived"),
        (SECOND | {"total_assets_idr": 10**12, "total_equity_idr": -1}, 10, "derived"),
        ({"customer_deposits_idr": 10**12}, 7, "default"),
        (SECOND | {"grade": 6}, 6, "supplied"),
    ],
)
def test_grades(given_figures, grade, source):
    row = scores(given_figures)
    assert (row["grade"], row["grade_source"]) == (grade, source)

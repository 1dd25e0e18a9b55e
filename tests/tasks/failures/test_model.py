"""The failure model's fit and PDs."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from jamin.engine.lazy import compute
from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.synthetic.economy import FAILURE_RULE
from jamin.synthetic.filings import synthetic_inputs
from jamin.tasks.failures.fit import failure_fit
from jamin.tasks.failures.pds import with_pds
from jamin.tasks.failures.ranking import measures
from tests.support.billing import event
from tests.support.stages import DEFAULTS, csv, one, outputs, record, reserve, settings, wired

RATIOS = ["car_pct", "npl_pct", "roa_pct"]
PLAIN = "failure_model = { prior_failures = 0, background_pd = 0 }"
NOW, TN = Quarter.parse("2023Q4"), 10**12


def fitted(ratios, has_failed, toml=""):
    """On one report a bank, for 2022Q4."""
    reports = pl.DataFrame(np.asarray(ratios, float), RATIOS, orient="row").with_columns(
        bank_id=pl.int_range(pl.len()).cast(pl.String),
        period_end=NOW.shift(-4).end,
        kind=pl.lit("commercial"),
    )
    lifespans = reports.filter(np.asarray(has_failed)).select(
        "bank_id", event=pl.lit("failure"), ended_on=NOW.end
    )
    return failure_fit(reports, lifespans, NOW, settings(toml).failure_model).failure_coefficients


def by_term(coefficients, column="coefficient"):
    return [one(coefficients, term=term)[column] for term in ("intercept", *RATIOS)]


def pds_of(coefficients, ratios):
    banks = pl.DataFrame(ratios, dict.fromkeys(RATIOS, pl.Float64), orient="row").with_columns(
        kind=pl.lit("commercial"),
        has_negative_equity=False,
        **{f"{n[:3]}_{e}_pct": pl.lit(None, pl.Float64) for n in RATIOS for e in ("low", "high")},
    )
    return with_pds(banks, coefficients, DEFAULTS.failure_model)["model_pd"].to_list()


def test_unshrunk_coefficients_and_intervals_agree_with_statsmodels():
    random = np.random.default_rng(1)
    ratios = random.uniform([1, 0, -6], [22, 18, 3], (3000, 3))
    has_failed = random.random(3000) < expit(-1 + ratios @ [-0.3, 0.15, -0.25])
    ours = fitted(ratios, has_failed, PLAIN)
    theirs = sm.Logit(has_failed * 1.0, sm.add_constant(ratios)).fit(disp=0)
    assert by_term(ours) == pytest.approx(theirs.params, abs=1e-5)
    assert by_term(ours, "coefficient_high") == pytest.approx(theirs.conf_int()[:, 1], abs=1e-4)
    assert by_term(ours, "own_share") == [1] * 4


def test_with_no_failure_on_record_the_shipped_coefficients_stand():
    ours = fitted([[3, 20, -5]] * 500, [False] * 500)
    assert by_term(ours) == pytest.approx([-0.841, -0.510, 0.129, -0.214])
    assert by_term(ours, "own_share") == [0] * 4


@pytest.mark.parametrize("toml", ["", PLAIN])
def test_perfect_separation_gives_finite_pds_in_the_right_order(toml):
    ours = fitted([[2, 15, -4]] * 3 + [[20, 2, 1.5]] * 200, [True] * 3 + [False] * 200, toml)
    weak, sound = pds_of(ours, [[2, 15, -4], [20, 2, 1.5]])
    assert 0.5 < weak <= 1 and 0 < sound < 0.001
    assert toml or (weak < 0.97 and max(by_term(ours, "own_share")) < 0.5)


ratio_rows = st.tuples(st.floats(-50, 90), st.floats(0, 100), st.floats(-40, 20))


@given(
    st.lists(st.tuples(ratio_rows, st.booleans()), min_size=1, max_size=30),
    ratio_rows,
    st.tuples(*[st.floats(0, 30)] * 3),
    st.sampled_from(["", PLAIN]),
)
def test_whatever_the_history_a_worse_ratio_never_lowers_a_pd(history, bank, worse, toml):
    coefficients = fitted(*zip(*history, strict=True), toml)
    before, after = pds_of(
        coefficients, [bank, tuple(np.add(bank, np.multiply(worse, [-1, 1, -1])))]
    )
    assert 0 < before <= after <= 1


def bank(bank_id, period="2023Q4", **figures):
    return {"bank_id": bank_id, "period_end": period, "customer_deposits_idr": TN} | figures


def test_pds_stress_marks_and_lgd_by_kind():
    rows = [
        bank("901", car_pct=9, npl_pct=6, roa_pct=-1),
        bank("902", car_pct=9, npl_pct=70),
        bank("690001", car_pct=30, npl_pct=1, roa_pct=2),
        bank("901", "2023Q3", car_pct=14, npl_pct=5.5, roa_pct=-1),
    ]
    rated = csv({"bank_id": "903", "period_end": "2023Q4", "grade": 9})
    known = record({"a.csv": csv(*rows), "b.csv": rated})
    tables = outputs(known, "2023Q4", "reserve.lgd.best_estimate.rural = 0.9")

    def pd(car, npl, roa, background=0.0004):
        seen = expit(-0.841 - 0.510 * car + 0.129 * npl - 0.214 * roa)
        return pytest.approx(background + (1 - background) * seen)

    first, second, rural, unseen = (
        one(tables["failure_pds"], bank_id=name) for name in ("901", "902", "690001", "903")
    )
    assert (first["pd"], first["previous_pd"]) == (pd(9, 6, -1), pd(14, 5.5, -1))
    assert (first["main_driver"], first["main_change"], first["marks"]) == ("car_pct",) * 2 + (
        None,
    )
    assert (second["pd"], second["marks"]) == (pd(9, 25, 0.79), "npl_pct extreme, roa_pct missing")
    assert second["pd_low"] < second["pd"] < second["pd_high"]
    assert (rural["pd"], rural["main_driver"]) == (pd(25, 1, 2, 0.004), "background")
    assert unseen["pd"] == one(tables["grade_pds"], grade=9)["failure_pd"]
    losses = tables["bank_losses"]
    stressed = one(losses, basis="failure_model", scenario="stress", bank_id="901")
    assert stressed["pd"] == pd(9 - 2.493288 * 1.06, 7.06, -1)
    lgds = losses.filter(basis="best_estimate", scenario="normal")
    assert [one(lgds, bank_id=name)["lgd"] for name in ("901", "690001")] == [0.7, 0.9]
    assert one(tables["failure_rates"], kind="rural")["expected_failures"] == pd(25, 1, 2, 0.004)
    assert "failure_model" in tables["fund_adequacy"]["basis"]


def test_an_insolvent_bank_has_no_capital_whatever_it_last_reported():
    rows = [
        bank("901", "2023Q3", car_pct=20, npl_pct=2, roa_pct=1),
        bank("901", total_assets_idr=2 * TN, total_equity_idr=-TN // 10, car_pct=20),
    ]
    losses = reserve(record({"a.csv": csv(*rows)}), "2023Q4")["bank_losses"]
    assert one(losses, basis="failure_model", scenario="normal")["pd"] > 0.3


def test_nothing_dated_after_a_period_changes_its_pds():
    periods = [str(quarter) for quarter in Quarter.parse("2021Q1").through(NOW)]
    endings = {"901": "2022-02-10", "902": "2022-11-20", "903": "2023-01-15"}

    def pds(last):
        end = str(Quarter.parse(last).end)
        rows = [
            bank(str(901 + at), period, car_pct=6 + at, npl_pct=9 - at / 2, roa_pct=at / 5 - 1)
            for at in range(12)
            for period in periods
            if str(Quarter.parse(period).end) <= min(end, endings.get(str(901 + at), end))
        ]
        events = {f"{b}.csv": event(b, "failure", day) for b, day in endings.items() if day <= end}
        return reserve(record({"a.csv": csv(*rows)} | events), "2022Q4")

    then, later = pds("2022Q4"), pds("2023Q4")
    assert then["failure_coefficients"]["failures"][0] == 2
    for name in ("failure_coefficients", "bank_losses"):
        assert then[name].equals(later[name])


def test_the_fit_recovers_the_synthetic_systems_rule():
    """The rule acts each quarter, and ratios drift over the year, which flattens it a little."""
    tables = synthetic_inputs(3000, 28)
    files = {name: tables[name].write_csv() for name in ("banks", "events", "statements")}
    past = wired(record(files), "2025Q4")
    last = Quarter.parse("2025Q4")
    known = compute(
        (past.table(lambda y: y.series.reports).up_to(last), past.record.lifespans(last), last)
    )
    unshrunk, shrunk = (
        failure_fit(*known, settings(toml).failure_model).failure_coefficients
        for toml in ("failure_model.prior_failures = 0", "")
    )
    assert by_term(unshrunk) == pytest.approx(list(FAILURE_RULE.values()), rel=0.25)
    for row in shrunk.iter_rows(named=True):
        planted = FAILURE_RULE[row["term"]]
        assert abs(row["coefficient"] - planted) < 0.6 * abs(row["shipped"] - planted)


def test_ranking_measures_on_a_worked_example():
    """Ranked failed, survived, then a tie of one each, then survived."""
    rows = pl.DataFrame(
        {"pd": [0.5, 0.4, 0.2, 0.2, 0.1], "has_failed": [True, False, True, False, False]}
    ).with_columns(model=pl.lit("capital"), grade=1)
    found = measures(rows)
    assert found["auc"] == pytest.approx((3 + 1.5) / 6)
    assert found["average_precision"] == pytest.approx((1 + 2 / 4) / 2)
    assert found["caught_top_10"] == pytest.approx(0.5 / 2)


def test_a_slope_of_the_wrong_sign_is_refused():
    with pytest.raises(JaminError, match="worse ratio"):
        settings("failure_model.terms.car_pct.slope = 0.2")

import re
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from scipy.linalg import expm

from jamin.periods import Quarter, end_of_month
from jamin.schemas.reserves import STATES
from jamin.tasks.papers import paper_table
from jamin.tasks.reserving.estimators import duration
from tests.support.stages import csv, grade_pds, one, record, settings

NO_PRIOR = "migration.prior_weight = 0\n"
FIRST = Quarter.parse("2023Q1")


def estimated(paths, toml=NO_PRIOR, events="", period="2023Q4"):
    """A path has a grade, or None, for each quarter from 2023Q1."""
    rows = (
        {"bank_id": f"B{bank}", "period_end": str(FIRST.shift(at)), "grade": grade}
        for bank, path in enumerate(paths)
        for at, grade in enumerate(path)
        if grade
    )
    files = {"r.csv": csv(*rows), "e.csv": f"bank_id,event_date,event,successor_id\n{events}"}
    return grade_pds(record(files), period, toml)


def counts(tables):
    seen = tables["migration_matrices"].filter(pl.col("count") > 0)
    return {(a, b): n for a, b, n in seen.select("from_state", "to_state", "count").rows()}


def test_the_last_move_is_counted_once():
    step = estimated([[1, 1], [1, 2]])["migration_matrices"].filter(horizon="step", from_state="1")
    assert [one(step, to_state=state)["probability"] for state in "12"] == [0.5, 0.5]


def test_entrants_gaps_mergers_and_failures():
    paths = [[None, None, 2, 3], [4, None, None, 5], [6, 6], [8, 9]]
    events = "B2,2023-08-01,merger,B0\nB3,2023-08-15,failure,\n"
    expected = {("2", "3"): 1, ("6", "6"): 1, ("8", "9"): 1, ("9", "D"): 1}
    assert counts(estimated(paths, events=events)) == expected


def test_a_failure_after_the_period_is_not_yet_known():
    assert counts(estimated([[8, 9]], events="B0,2023-07-01,failure,\n", period="2023Q2")) == {
        ("8", "9"): 1
    }


def test_ratings_with_the_published_counts_give_the_published_annual_matrix():
    ratings, events = [], []
    for row in paper_table("akyuwen_monthly_counts").filter(pl.col("from") != "D").to_dicts():
        for end in STATES:
            for copy in range(row[end]):
                bank = {"bank_id": f"B{row['from']}-{end}-{copy}"}
                ratings.append(bank | {"period_end": "2010-02-28", "grade": row["from"]})
                if end == "D":
                    events.append(bank | {"event_date": "2010-03-10", "event": "failure"})
                else:
                    ratings.append(bank | {"period_end": "2010-03-31", "grade": end})
    known = record({"r.csv": csv(*ratings), "e.csv": csv(*events)})
    ours = grade_pds(known, "2010Q1", f"{NO_PRIOR}migration.keep_unrated = true")
    annual = ours["migration_matrices"].filter(horizon="annual")
    printed = paper_table("akyuwen_annual_pct").rows_by_key("from", named=True, unique=True)
    assert len(annual) == 144
    for start, end, chance in annual.select("from_state", "to_state", "probability").rows():
        assert 100 * chance == pytest.approx(printed[start][end], abs=0.005)


def test_a_short_history_leans_on_the_prior_and_its_pds_are_sane():
    tables = estimated([[3, 3, 9]] * 25, toml="")
    assert one(tables["grade_pds"], grade=3)["own_share"] == 0.5
    curves = tables["grade_pd_curves"]
    for name in ("problem_pd", "failure_pd"):
        pds = curves.sort("years", "grade")[name].to_numpy().reshape(5, 10)
        assert (np.diff(pds, axis=1) >= -1e-15).all()
        assert pds.min() >= 0.0003
        assert (curves[f"{name}_low"] <= curves[name]).all()
        assert (curves[f"{name}_high"] >= curves[name]).all()
    assert one(tables["grade_pds"], grade=10)["failure_pd"] >= 0.5


def test_a_bootstrap_interval_is_as_wide_as_the_binomial_one():
    failures = "".join(f"B{bank},2023-05-01,failure,\n" for bank in range(40))
    toml = f"{NO_PRIOR}migration.monotone = false\nmigration.bootstrap_draws = 2000"
    tables = estimated([[5]] * 40 + [[5, 5]] * 360, toml, failures, "2023Q2")
    row, error = one(tables["grade_pds"], grade=5), 1.96 * (0.1 * 0.9 / 400) ** 0.5
    expected = [1 - (0.9 + shift) ** 4 for shift in (error, 0, -error)]
    found = [row[f"failure_pd{end}"] for end in ("_low", "", "_high")]
    assert found == pytest.approx(expected, abs=0.012)


def test_the_duration_estimator_gives_an_unseen_move_a_chance():
    paths, cell = [[1, 1, 2], [2, 2, 3]], {"horizon": "step", "from_state": "1", "to_state": "3"}
    by_cohort, by_duration = (
        one(estimated(paths, NO_PRIOR + toml)["migration_matrices"], **cell)["probability"]
        for toml in ("", "migration.estimator = 'duration'")
    )
    assert by_cohort == 0 < by_duration


def test_the_duration_estimator_recovers_a_generator_from_irregular_gaps():
    rates = np.zeros((12, 12))
    rates[1, 2], rates[2, 1], rates[2, 3], rates[3, 11] = 0.05, 0.02, 0.04, 0.03
    generator = rates - np.diag(rates.sum(axis=1))
    by_gap = {gap: 1000 * expm(generator * gap) * np.isin(range(12), [1, 2, 3])[:, None]
              for gap in (2, 7, 12)}  # fmt: skip
    estimate = duration(by_gap, 3, settings(NO_PRIOR).migration)
    assert estimate.step == pytest.approx(expm(generator * 3), abs=1e-3)


def test_monthly_ratings_give_a_monthly_step():
    rows = (
        {"bank_id": "B", "period_end": end_of_month(2023 * 12 + m), "grade": 4} for m in range(6)
    )
    tables = grade_pds(record({"r.csv": csv(*rows)}), "2023Q2")
    row = one(tables["migration_matrices"], horizon="step", from_state="4", to_state="4")
    assert (row["months"], row["count"]) == (1, 5)


def left_out(tables):
    rows = tables["findings"].filter(pl.col("code") != "no_moves")
    assert rows["code"].is_unique().all()
    return dict(rows.select("code", "message").rows())


@pytest.mark.parametrize("days", [1, 80, 105, 200, 365])
def test_a_failure_counts_though_the_licence_outlives_the_filings(days):
    revoked = FIRST.shift(1).end + timedelta(days)
    tables = estimated([[9, 9]] * 4, events=f"B0,{revoked},failure,\n", period="2024Q2")
    assert counts(tables) == {("9", "9"): 4, ("9", "D"): 1}
    assert one(tables["grade_pds"], grade=9)["failure_pd"] == pytest.approx(1 - 0.8**4)
    assert left_out(tables) == {}


def test_one_missed_filing_does_not_hide_a_failure():
    tables = estimated([[8, 8, None, 9]], events="B0,2024-02-01,failure,\n", period="2024Q1")
    assert counts(tables) == {("8", "8"): 1, ("9", "D"): 1}


def test_yearly_filers_failures_count_no_more_than_their_survival():
    paths = [[9]] + [[9, None, None, None, 9]] * 3
    tables = estimated(paths, events="B0,2023-09-01,failure,\n", period="2024Q1")
    assert counts(tables) == {}
    assert set(left_out(tables)) == {"failures_of_irregular_filers", "moves_across_gaps"}


def test_whatever_is_left_out_is_reported_once_a_cause():
    paths = [[9, 9], [9, 9], [8, None, 8], [3, None, None, 3], [2, 2, 2, 2]]
    ends = {"B0": "2024-07-01", "B1": "2024-09-01", "B2": "2023-11-01", "B9": "2023-11-01"}
    ends["B8"] = "2015-01-01"
    events = "".join(f"{bank},{day},failure,\n" for bank, day in ends.items())
    tables = estimated(paths, events=events, period="2024Q3")
    assert counts(tables) == {("9", "9"): 2, ("2", "2"): 3}
    expected = {
        "failures_long_after_grade": "2 failures because .*: B0, B1[.]",
        "failures_of_irregular_filers": "1 failure because .*: B2[.]",
        "failures_without_grade": "1 failure because .*: B9[.]",
        "moves_across_gaps": "2 moves because .*: B2, B3[.]",
    }
    found = left_out(tables)
    assert found.keys() == expected.keys()
    assert all(re.search(expected[code], found[code]) for code in expected)
    assert len(tables["findings"].filter(severity="warning")) == 3
    by_duration = estimated(paths, "migration.estimator = 'duration'", events, "2024Q3")
    assert set(left_out(by_duration)) == {"failures_without_grade"}


def monthly(banks, first, last):
    return [
        {"bank_id": f"M{bank}", "period_end": end_of_month(2023 * 12 + month - 1), "grade": 4}
        for bank in range(banks)
        for month in range(first, last + 1)
    ]


def test_a_few_monthly_ratings_leave_the_quarterly_moves_in():
    ratios = {"car_pct": 22, "npl_pct": 2, "roa_pct": 2, "roe_pct": 11, "nim_pct": 6}
    ratios |= {"bopo_pct": 78, "ldr_pct": 85, "customer_deposits_idr": 10**11}
    rows = (
        {"bank_id": f"B{bank}", "period_end": str(FIRST.shift(at))} | ratios
        for bank in range(5)
        for at in range(4)
    )
    # B0's last grade is supplied, and its others derived.
    ratings = [*monthly(1, 9, 12), {"bank_id": "B0", "period_end": FIRST.shift(3).end, "grade": 4}]
    known = record({"s.csv": csv(*rows), "r.csv": csv(*ratings)})
    tables = grade_pds(known, "2023Q4")
    assert sum(counts(tables).values()) == 5 * 3 - 1 + 1
    found = left_out(tables)
    assert set(found) == {"grades_between_steps", "moves_across_sources"}
    assert "2 grades" in found["grades_between_steps"]


@pytest.mark.parametrize("estimator", ["cohort", "duration"])
def test_the_prior_weighs_the_same_at_either_step(estimator):
    known = record({"r.csv": csv(*monthly(25, 6, 12))})
    rows = []
    for step in ("month", "quarter"):
        toml = f"[migration]\nstep = '{step}'\nestimator = '{estimator}'\nbootstrap_draws = 400"
        tables = grade_pds(known, "2023Q4", toml)
        assert one(tables["grade_pds"], grade=4)["own_share"] == pytest.approx(50 / (50 + 50))
        stay = {"horizon": "annual", "from_state": "4", "to_state": "4"}
        row = one(tables["migration_matrices"], **stay)
        rows.append([row[f"probability{end}"] for end in ("_low", "", "_high")])
    assert rows[0] == pytest.approx(rows[1], abs=0.04)

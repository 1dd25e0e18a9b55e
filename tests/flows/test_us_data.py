"""US grades and failures, against a plain count that shares no code with jamin."""

from collections import Counter

import numpy as np
import polars as pl
import pytest

from tests.support.pages import opened

FAILED = 11


def quarter_of(day):
    return day.year * 4 + (day.month - 1) // 3


@pytest.fixture(scope="module")
def us(data):
    """Grades by quarter and bank, and each failure's quarter."""
    grades = {}
    for bank, day, grade in pl.read_parquet(data / "us" / "ratings.parquet").rows():
        grades.setdefault(quarter_of(day), {})[bank] = grade
    events = pl.read_csv(data / "us" / "events.csv", try_parse_dates=True)
    return grades, {bank: quarter_of(day) for bank, day, _ in events.rows()}


def counted(us, year, wait):
    """The moves of two years. A failure counts up to `wait` quarters after the last grade."""
    (grades, failures), last, moves = us, year * 4 + 3, Counter()
    for quarter in range(last - 8, last):
        for bank, grade in grades[quarter].items():
            if bank in grades[quarter + 1]:
                moves[grade, grades[quarter + 1][bank]] += 1
            elif quarter < failures.get(bank, 0) <= min(quarter + wait, last):
                moves[grade, FAILED] += 1
    return +moves


def predicted(us, year, wait):
    matrix = np.zeros((FAILED + 1, FAILED + 1))
    for cell, count in counted(us, year, wait).items():
        matrix[cell] = count
    matrix += np.diag(matrix.sum(axis=1) == 0)
    annual = np.linalg.matrix_power(matrix / matrix.sum(axis=1, keepdims=True), 4)
    return sum(annual[grade, FAILED] for grade in us[0][year * 4 + 3].values())


def test_the_plain_count_gives_the_reference_figures_when_late_failures_are_left_out(data, us):
    cells = pl.read_csv(data / "expected" / "us_counts_2009Q4.csv").unpivot(index="from").rows()
    expected = {(start, FAILED if end == "D" else int(end)): n for start, end, n in cells if n}
    assert counted(us, 2009, wait=1) == expected
    assert counted(us, 2009, wait=4) - Counter(expected) == {(7, FAILED): 1, (8, FAILED): 1}
    reference = pl.read_csv(data / "expected" / "us_backtest.csv")["predicted_failures"].to_list()
    plain = [predicted(us, year, wait=1) for year in range(2006, 2014)]
    assert plain == pytest.approx(reference, abs=0.005)


def test_us_counts_and_the_back_test(data, us, pipeline):
    pipeline("run", "--period", "2009Q4", "--input", data / "us")
    step = pipeline.table("migration_matrices", horizon="step").filter(pl.col("count") > 0)
    assert counted(us, 2009, wait=4) == {
        (int(start), FAILED if end == "D" else int(end)): count
        for start, end, count in step.select("from_state", "to_state", "count").rows()
    }

    plain = "prior_weight = 0\nmonotone = false\npd_floor = 0\nworst_grade_failure_floor = 0"
    pipeline.write("jamin.toml", f"[migration]\n{plain}")
    pipeline("backtest", "--from", "2006Q4", "--to", "2013Q4")
    expected, ours = pl.read_csv(data / "expected" / "us_backtest.csv"), pipeline.table("backtest")
    observed = ["period", "banks", "actual_failures"]
    assert ours.select(observed).rows() == expected.select(observed).rows()
    assert ours["auc"].to_list() == pytest.approx(expected["auc"].to_list(), abs=0.00005)
    failures = [predicted(us, year, wait=4) for year in range(2006, 2014)]
    assert ours["predicted_failures"].to_list() == pytest.approx(failures, abs=1e-6)


def test_the_failure_model_on_us_statements(data, pipeline, chromium):
    pipeline.write("jamin.toml", "failure_model.prior_failures = 0")
    pipeline("backtest", "--from", "2012Q4", "--to", "2019Q4", "--input", data / "us_statements")

    def precision(model):
        ranked = pipeline.table("backtest_pds", model=model).sort("pd", "grade", descending=True)
        ties = ["pd", "grade"] if model == "grades" else ["pd"]
        places = ranked.with_columns(
            found=pl.col("has_failed").cum_sum(), at=pl.int_range(pl.len())
        )
        rate = pl.col("found").max().over(ties) / (pl.col("at").max().over(ties) + 1)
        return places.select(rate.filter("has_failed").mean()).item()

    model = pipeline.table("backtest_models", model="failure_model")
    assert model["actual_failures"].sum() == 71
    assert 71 / 1.5 < model["predicted_failures"].sum() < 71 * 1.5
    assert precision("failure_model") >= max(0.42, 2.5 * precision("grades"))
    with opened(chromium, pipeline.root / "output" / "backtest.html") as page:
        assert f"{precision('failure_model'):.3f}" in page.inner_text("#pooled")
        assert page.locator("figure svg").count() == 2

"""Only what a file touches is computed again, and the cache never shows in a result."""

import tempfile
from contextlib import nullcontext
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.engine.lazy import compute
from jamin.engine.runner import CachedRunner, Runner
from jamin.flows import jobs
from jamin.flows.graph.outputs import outputs_by_quarter
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.schemas.base import Frame, from_rows
from jamin.schemas.record import Ratings
from tests.support.billing import event, payment
from tests.support.commands import Jamin, differing
from tests.support.stages import QUICK, csv, history, one, record, reserve
from tests.support.systems import BANKS, statements

QUARTERS = Quarter.parse("2021Q3").through(Quarter.parse("2023Q2"))
TN = 10**12


def assessed(jamin, quarter, cache):
    """The quarter's tables, and the stages computed. The files are stored; nothing is published."""
    runner = CachedRunner(cache)
    with jobs.open_job(Request(str(jamin.root)), lambda _: nullcontext(runner)) as job:
        past = job.history([quarter])
        (outputs,) = outputs_by_quarter(
            past, [quarter], job.warehouse.issued(), job.intake.findings
        )
        job.commit_and_publish([], [])
    return outputs.tables, runner.computed


def some_file(random):
    quarter, bank = random.choice(QUARTERS), random.choice(BANKS)
    figures = {
        "car_pct": random.choice([None, 6, 14, 25]),
        "npl_pct": random.choice([None, 1, 9]),
        "customer_deposits_idr": random.choice([None, 7 * TN, 9 * TN, 8000 * TN]),
    }
    return random.choice(
        [
            statements(quarter, random.sample([*BANKS, "906"], 3), **figures),
            statements(quarter, [bank], **figures),
            csv({"bank_id": bank, "period_end": str(quarter), "grade": random.randint(1, 10)}),
            csv({"bank_id": bank, "name": f"BPR Rekaan {random.choice('AB')}"}),
            event(bank, random.choice(["failure", "merger"]), quarter.end, "905"),
            payment(str(quarter.half), quarter.end, random.randint(1, 9) * 10**9, bank),
        ]
    )


@settings(max_examples=4)
@given(st.randoms(use_true_random=True))
def test_after_any_history_a_run_gives_the_same_rows_as_one_with_nothing_cached(random):
    with tempfile.TemporaryDirectory() as folder:
        jamin, cache = Jamin(Path(folder, "workspace")), Path(folder, "cache")
        jamin.write("jamin.toml", QUICK)
        jamin.bring({f"{quarter}.csv": statements(quarter) for quarter in QUARTERS[::2]})
        for turn in range(3):
            # A name that comes again is an edit of that file.
            jamin.bring({f"{random.randint(0, 7)}.csv": some_file(random) for _ in range(4)})
            quarter = random.choice(QUARTERS[2:])
            warm, _ = assessed(jamin, quarter, cache)
            if turn:
                assert differing(warm, assessed(jamin, quarter, Path(folder, f"{turn}"))[0]) == []
            withdrawn = random.choice(sorted((jamin.root / "inbox").iterdir()))
            jamin("withdraw", withdrawn, *random.choice([[], [], ["--undo"]]))


def test_a_new_quarter_or_a_restatement_computes_only_the_years_that_it_touches(jamin, tmp_path):
    quarters = Quarter.parse("2016Q1").through(Quarter.parse("2023Q3"))
    jamin.write("jamin.toml", QUICK)
    jamin.bring({f"{q}.csv": statements(q, roa_pct=1 + at / 50) for at, q in enumerate(quarters)})
    _, first = assessed(jamin, quarters[-1], tmp_path / "cache")
    # The history starts a quarter before the first filing, in 2015.
    assert (first["record_year"], first["indicator_history"]) == (8, 9)

    new = quarters[-1].shift(1)
    jamin.bring({"new.csv": statements(new, [*BANKS, "906"])})
    _, computed = assessed(jamin, new, tmp_path / "cache")
    yearly = ("record_year", "deposit_bases", "indicator_history", "score_history", "bill")
    assert [computed[stage] for stage in (*yearly, "close_ledger")] == [1, 1, 1, 1, 1, 0]

    jamin.bring({"restated.csv": statements("2017Q1", ["901"], car_pct=9)})
    _, computed = assessed(jamin, new, tmp_path / "cache")
    assert (computed["record_year"], computed["indicator_history"]) == (1, 3)


def test_figures_from_many_years_ago_are_still_remembered():
    """One bank gave its CAR and insured deposits once, and the other was last seen insolvent."""
    sheet = {"customer_deposits_idr": 8 * TN, "total_assets_idr": 10 * TN, "total_equity_idr": TN}
    rows = [
        {"bank_id": "901", "period_end": "2016Q2", "car_pct": 15, "insured_deposits_idr": 2 * TN}
        | sheet,
        {"bank_id": "902", "period_end": "2016Q2"} | sheet | {"total_equity_idr": -TN},
        *(
            {"bank_id": "901", "period_end": str(quarter)} | sheet | {"total_equity_idr": 2 * TN}
            for quarter in Quarter.parse("2016Q3").through(Quarter.parse("2022Q1"))
        ),
    ]
    known = record({"a.csv": csv(*rows)})
    assert one(history(known, "2022Q1")["indicators"])["car_pct"] == 15 * 2
    tables = reserve(known, "2022Q1")
    exposure = one(tables["exposures"], bank_id="901")
    assert 4 * exposure["projected_insured_idr"] == pytest.approx(
        exposure["projected_deposits_idr"]
    )
    assert set(tables["bank_losses"].filter(pl.col("bank_id") == "902")["grade"]) == {10}


def test_a_long_chain_of_stages_does_not_overflow_the_stack():
    def one_more(grades: Frame[Ratings]) -> Frame[Ratings]:
        return grades.with_columns(pl.col("grade") + 1)

    grades, run = from_rows(Ratings, [{"grade": 0}]), Runner()
    for _ in range(300):
        grades = run(one_more, grades)
    assert compute(grades)["grade"][0] == 300

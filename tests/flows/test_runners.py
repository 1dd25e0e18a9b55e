"""Stages at once and reports drawn ahead: quicker, with the same results and the same faults."""

import os
import shutil

import pytest
from prefect import flow

from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.orchestration import prefect_runner
from jamin.flows.runtime.threads import threaded_runner
from jamin.periods import Quarter
from jamin.schemas.base import Frame, from_rows
from jamin.schemas.record import Ratings
from tests.support.stages import QUICK
from tests.support.systems import statements


@pytest.mark.parametrize("runner", [threaded_runner, prefect_runner])
def test_a_stages_fault_reaches_the_caller_and_stops_only_what_needs_that_stage(
    runner, prefect_server, tmp_path
):
    begun = []

    def graded(grade: int, *earlier: Frame[Ratings]) -> Frame[Ratings]:
        begun.append(grade)
        if grade > 10:
            raise ValueError("no such grade")
        return from_rows(Ratings, [{"grade": grade + sum(of["grade"][0] for of in earlier)}])

    @flow
    def job():
        with runner(tmp_path) as run:
            sound, broken = run(graded, 1), run(graded, 11)
            with pytest.raises(ValueError, match="no such grade"):
                value(run(graded, 4, sound, broken))
            return value(run(graded, 2, sound))["grade"][0]

    assert job() == 3
    assert sorted(begun) == [1, 2, 11]


@pytest.mark.skipif(os.cpu_count() < 2, reason="one core gets no helper")
def test_reports_drawn_during_a_backfill_are_those_drawn_from_the_warehouse_afterwards(pipeline):
    quarters = Quarter.parse("2022Q1").through(Quarter.parse("2024Q1"))
    pipeline.write("jamin.toml", QUICK)
    pipeline.bring({f"{q}.csv": statements(q, roa_pct=1 + at / 5) for at, q in enumerate(quarters)})
    pipeline("backfill")
    output = pipeline.root / "output"
    during = {path.name: path.read_bytes() for path in output.glob("report-*")}
    assert len(set(during.values())) == 2 * len(quarters)
    shutil.rmtree(output)
    pipeline("run")
    assert during == {path.name: path.read_bytes() for path in output.glob("report-*")}

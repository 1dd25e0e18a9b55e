"""Stages at once and reports rendered early: quicker, with the same results and the same errors."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import version

import psutil
import pytest
from prefect import flow

from jamin import digests
from jamin.engine.lazy import compute
from jamin.engine.prefect_runner import prefect_runner
from jamin.engine.runner import CachedRunner
from jamin.periods import Quarter
from jamin.schemas.base import Frame, from_rows
from jamin.schemas.record import Ratings
from tests.support.stages import QUICK
from tests.support.systems import statements
from tests.support.waiting import eventually, has_ended


def test_a_stages_error_reaches_the_caller_and_stops_only_what_needs_that_stage(
    prefect_server, tmp_path
):
    begun = []

    def graded(grade: int, *earlier: Frame[Ratings]) -> Frame[Ratings]:
        begun.append(grade)
        if grade > 10:
            raise ValueError("no such grade")
        return from_rows(Ratings, [{"grade": grade + sum(rows["grade"][0] for rows in earlier)}])

    @flow
    def job():
        with prefect_runner(tmp_path) as run:
            sound, broken = run(graded, 1), run(graded, 11)
            with pytest.raises(ValueError, match="no such grade"):
                compute(run(graded, 4, sound, broken))
            with pytest.raises(ZeroDivisionError):
                run.step("divide", lambda: 1 / 0)
            return run.step("add", lambda: 4) + compute(run(graded, 2, sound))["grade"][0]

    assert job() == 7
    assert sorted(begun) == [1, 2, 11]


def test_a_keyword_argument_is_in_the_cache_key_and_may_be_another_stages_table(tmp_path):
    def graded(
        grade: int, *, worse_by: int = 0, base: Frame[Ratings] | None = None
    ) -> Frame[Ratings]:
        earlier = 0 if base is None else base["grade"][0]
        return from_rows(Ratings, [{"grade": grade + worse_by + earlier}])

    run = CachedRunner(tmp_path)
    results = [
        run(graded, 1),
        run(graded, 1, worse_by=2),
        run(graded, 1, worse_by=3),
        run(graded, 1, base=run(graded, 5)),
        run(graded, 1, base=run(graded, 6)),
        run(graded, 1, worse_by=2),
    ]
    assert [rows["grade"][0] for rows in compute(results)] == [1, 3, 4, 6, 7, 3]
    assert run.reused == {"graded": 1}


@pytest.mark.parametrize("library", ["pypdfium2", "xlrd", "lxml", "rapidfuzz", "rapidocr"])
def test_an_upgrade_of_a_readers_library_makes_every_key_new(library, monkeypatch):
    before = digests.code_digest()
    monkeypatch.setattr(digests, "version", lambda name: "99" if name == library else version(name))
    assert digests.code_digest.__wrapped__() != before


def test_a_run_started_by_serve_ends_when_serve_is_killed():
    child = (
        "from jamin.engine.exiting import *; exit_with_serve(); print(flush=True); time.sleep(200)"
    )
    parent = (
        "import subprocess; from jamin.engine.exiting import *; mark_as_serve(); "
        f"subprocess.run([sys.executable, '-c', {child!r}])"
    )
    with psutil.Popen([sys.executable, "-c", parent], stdout=subprocess.PIPE) as serve:
        serve.stdout.readline()
        (run,) = serve.children()
        serve.kill()
    assert eventually(lambda: has_ended(run))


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

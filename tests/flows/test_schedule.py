import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

import duckdb
import pytest
from prefect.client.orchestration import get_client

from jamin.errors import TemporaryError
from jamin.flows import scheduled
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.warehouse.workspace import Workspace
from tests.support.commands import Jamin
from tests.support.server import API_URL, SECRET, without_server
from tests.support.serving import made_once, rows, started
from tests.support.stages import QUICK, one
from tests.support.systems import BANKS, registry, statements
from tests.support.waiting import eventually

# No Windows code page for western languages has these letters.
OUTSIDE_CP1252 = "銀行.txt"


def summaries(state):
    return [
        row["data"] for row in rows(API_URL, SECRET, "artifacts", state.state_details.flow_run_id)
    ]


def states_of(state):
    passed = get_client(sync_client=True).read_flow_run_states(state.state_details.flow_run_id)
    return [each.name for each in sorted(passed, key=lambda each: each.timestamp)]


@pytest.mark.parametrize(
    ("utc", "quarter"),
    [
        ("2024-01-19T23:00", "2023Q4"),
        ("2024-03-31T17:00", "2024Q1"),
        ("2024-03-31T16:59", "2023Q4"),
    ],
)
def test_the_quarter_follows_the_calendar_in_jakarta(utc, quarter):
    moment = datetime.fromisoformat(utc).replace(tzinfo=UTC)
    assert str(Quarter.of(scheduled.local_day(moment, "Asia/Jakarta")).shift(-1)) == quarter


def serve_a_quarter(folder):
    """The schedule itself fires, every few seconds, for the quarter that has really just ended."""
    jamin, seen = Jamin(folder), {}
    due = Quarter.of(scheduled.local_day(datetime.now(UTC), "Asia/Jakarta")).shift(-1)
    often = 'operations = { schedule = "* * * * * */4", retry_seconds = 1 }'
    jamin.write("jamin.toml", f"{QUICK}{often}\nreadiness.deadline_days = 400")
    jamin.bring({"banks.csv": registry(), "first.csv": statements(due, ["901"])})
    env = without_server(PREFECT_RUNNER_POLL_FREQUENCY="1", PYTHONIOENCODING="cp1252")
    with started(jamin, "serve", env=env) as serve:
        seen["first"] = serve.until(str(due))
        seen["was_published_early"] = (folder / "output").exists()
        jamin.bring({"rest.csv": statements(due, BANKS[1:]), OUTSIDE_CP1252: b""})
        seen["banks"] = serve.until("The run assessed")
        seen["rejected"] = serve.until(OUTSIDE_CP1252)
        seen["after"] = serve.until("nothing new", "The run assessed")
        jamin.bring({"again.csv": statements(due, ["901"], car_pct=9)})
        serve.until("The run assessed")
        seen["said"] = "".join(serve.lines)

        def damage():
            with (
                suppress(TemporaryError),
                Workspace(folder).locked(),
                duckdb.connect(folder / "warehouse.duckdb") as warehouse,
            ):
                return warehouse.execute("DROP TABLE digests")

        eventually(damage)
        seen["failure"] = [serve.until("ended as"), serve.until("digests")]
    seen["ending"] = "".join(serve.lines).removeprefix(seen["said"])
    return seen | {"car_pct": one(jamin.table("indicators", bank_id="901"))["car_pct"]}


@pytest.fixture
def served():
    return made_once("served", serve_a_quarter)


def test_serve_waits_runs_once_rests_and_runs_again_on_a_restatement(served):
    assert "not ready: 1 of 5 banks" in served["first"]
    assert not served["was_published_early"]
    assert "5 banks" in served["banks"]
    assert "nothing new" in served["after"]
    assert served["car_pct"] == 9


def test_a_file_name_outside_the_code_page_does_not_fail_a_scheduled_run(served):
    assert served["rejected"].startswith(f"error: {OUTSIDE_CP1252}")
    assert "ended as" not in served["said"]


def test_serve_says_when_a_run_fails_unexpectedly(served):
    assert "ended as Failed" in served["failure"][0]
    assert "does not exist" in served["failure"][1]
    assert "Traceback" not in served["ending"]


def test_the_default_schedule_is_daily_in_jakarta(jamin):
    cron = scheduled.deployments(Request(str(jamin.root)))[0].schedules[0].schedule
    assert (cron.cron, cron.timezone) == ("0 6 * * *", "Asia/Jakarta")


def test_a_quarter_past_its_deadline_fails_visibly(pipeline):
    pipeline.write("jamin.toml", "readiness.deadline_days = 1")
    due = Quarter.of(scheduled.local_day(datetime.now(UTC), "Asia/Jakarta")).shift(-1)
    pipeline.bring({"banks.csv": registry(), "a.csv": statements(due.shift(-1), ["901"])})
    state = scheduled.quarterly(Request(str(pipeline.root)), return_state=True)
    assert state.is_failed()
    assert "is not ready: 1 of 5 banks" in state.message
    assert "The deadline was" in summaries(state)[0]


def test_prefect_retries_a_busy_workspace_but_not_a_quarter_with_no_filings(backfilled):
    backfilled.write("jamin.toml", f"{QUICK}operations = {{ retry_seconds = 1, retries = 60 }}")
    request, is_held = Request(str(backfilled.root)), threading.Event()

    def hold_until_a_retry():
        with request.space.locked():
            is_held.set()
            (note,) = eventually(lambda: list(request.space.prefect.glob("running/*.run")))
            eventually(lambda: get_client(sync_client=True).read_flow_run(note.stem).run_count > 1)

    threading.Thread(target=hold_until_a_retry).start()
    is_held.wait()
    state = scheduled.quarterly(request, "2026Q1", return_state=True)
    assert "no filings for 2026Q1" in state.message
    passed = states_of(state)
    assert (passed[2], passed[-1], len(passed) < 20) == ("AwaitingRetry", "Failed", True)
    assert len(summaries(state)) == 1


def test_a_workspace_that_stays_busy_fails_after_the_retries_set(pipeline):
    pipeline.write("jamin.toml", "operations = { retry_seconds = 0, retries = 2 }")
    request = Request(str(pipeline.root))
    with request.space.locked(), ThreadPoolExecutor(1) as other:
        state = other.submit(scheduled.backfill, request, return_state=True).result()
    assert (state.is_failed(), states_of(state).count("AwaitingRetry")) == (True, 2)
    assert "another jamin command" in summaries(state)[0]

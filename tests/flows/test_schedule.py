import os
import signal
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime

import psutil
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter

from jamin.engine.server.launch import UNWATCHED, prefect_api
from jamin.flows import scheduled
from jamin.flows.request import Request
from jamin.periods import Quarter
from tests.support.stages import QUICK, one
from tests.support.systems import BANKS, registry, statements


def summaries(flow_run_id):
    of_run = ArtifactFilter(flow_run_id={"any_": [flow_run_id]})
    return [
        found.data for found in get_client(sync_client=True).read_artifacts(artifact_filter=of_run)
    ]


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


def test_serve_waits_runs_once_rests_and_runs_again_on_a_restatement(pipeline):
    """The schedule itself fires, every few seconds, for the quarter that has really just ended."""
    due = Quarter.of(scheduled.local_day(datetime.now(UTC), "Asia/Jakarta")).shift(-1)
    every_second = 'operations.schedule = "* * * * * */4"\nreadiness.deadline_days = 400\n'
    pipeline.write("jamin.toml", QUICK + every_second)
    pipeline.bring({"banks.csv": registry(), "first.csv": statements(due, ["901"])})
    environment = {
        name: text
        for name, text in os.environ.items()
        if "PREFECT" not in name and name != UNWATCHED
    }
    environment["PREFECT_RUNNER_POLL_FREQUENCY"] = "1"
    command = [sys.executable, "-m", "jamin", "--workspace", pipeline.root, "serve"]
    serving = psutil.Popen(command, stdout=subprocess.PIPE, env=environment, text=True)

    def next_look():
        for line in serving.stdout:
            if line.startswith(str(due)) or "nothing new" in line:
                return line.strip()
        pytest.fail("jamin serve ended")

    def after(files, stale):
        """A look may have begun before the files came."""
        pipeline.bring(files)
        said = next_look()
        return next_look() if stale in said else said

    try:
        assert "not ready: 1 of 5 banks" in next_look()
        assert not (pipeline.root / "output").exists()
        assert after({"rest.csv": statements(due, BANKS[1:])}, "not ready") == str(due)
        assert "nothing new" in next_look()
        assert after({"again.csv": statements(due, ["901"], car_pct=9)}, "nothing new") == str(due)
    finally:
        serving.send_signal(signal.SIGTERM)
        serving.wait(60)
    assert one(pipeline.table("indicators", bank_id="901"))["car_pct"] == 9


def test_the_default_schedule_is_daily_in_jakarta(jamin):
    cron = scheduled.deployments(Request(str(jamin.root)))[0].schedules[0].schedule
    assert (cron.cron, cron.timezone) == ("0 6 * * *", "Asia/Jakarta")


def test_a_quarter_past_its_deadline_fails_visibly(pipeline):
    pipeline.write("jamin.toml", "readiness.deadline_days = 1")
    due = Quarter.of(scheduled.local_day(datetime.now(UTC), "Asia/Jakarta")).shift(-1)
    pipeline.bring({"banks.csv": registry(), "a.csv": statements(due.shift(-1), ["901"])})
    with prefect_api(None):
        state = scheduled.quarterly(Request(str(pipeline.root)), return_state=True)
    assert state.is_failed()
    assert "is not ready: 1 of 5 banks" in state.message
    assert "The deadline was" in summaries(state.state_details.flow_run_id)[0]


def test_a_quarter_with_no_filings_fails_visibly(backfilled):
    with prefect_api(None):
        state = scheduled.quarterly(Request(str(backfilled.root)), "2026Q1", return_state=True)
    assert state.is_failed()
    assert "no filings for 2026Q1" in state.message


def test_a_busy_workspace_is_tried_again_and_the_stages_are_cached(backfilled):
    backfilled.write("jamin.toml", f"{QUICK}operations = {{ retry_seconds = 1, retries = 60 }}")
    request, is_held = Request(str(backfilled.root)), threading.Event()

    def hold():
        with request.space.locked():
            is_held.set()
            time.sleep(2)

    threading.Thread(target=hold).start()
    is_held.wait()
    with prefect_api(None):
        runs = [scheduled.quarterly(request, "2025Q4", return_state=True) for _ in range(2)]
    assert [state.is_completed() for state in runs] == [True, True]
    (said,) = summaries(runs[1].state_details.flow_run_id)
    assert "Stages        0 computed" in said

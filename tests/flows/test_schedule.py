import os
import signal
import subprocess
import sys
from datetime import UTC, datetime

import psutil
import pytest
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import ArtifactFilter
from prefect.states import Scheduled

from jamin.errors import PassingFault
from jamin.flows import scheduled
from jamin.flows.request import Outcome, Request
from jamin.flows.server import prefect_api
from tests.support.stages import QUICK
from tests.support.systems import small_system
from tests.support.waiting import eventually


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
    assert str(scheduled.quarter_due(moment, "Asia/Jakarta")) == quarter


def test_a_scheduled_run_publishes_the_quarter_before_its_time(pipeline):
    pipeline.write("jamin.toml", QUICK)
    pipeline.bring(small_system())
    command = [sys.executable, "-m", "jamin", "--workspace", pipeline.root, "serve"]
    eager = os.environ | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}
    serving = psutil.Popen(command, stdout=subprocess.DEVNULL, env=eager)
    client = get_client(sync_client=True)
    try:
        eventually(lambda: len(client.read_deployments()) == 2)
        (quarterly,) = (found for found in client.read_deployments() if found.schedules)
        cron = quarterly.schedules[0].schedule
        assert (cron.cron, cron.timezone) == ("0 6 20 1,4,7,10 *", "Asia/Jakarta")
        due = Scheduled(scheduled_time=datetime(2025, 7, 19, 23, tzinfo=UTC))
        run = client.create_flow_run_from_deployment(quarterly.id, state=due)
        eventually(lambda: client.read_flow_run(run.id).state.is_final())
    finally:
        serving.send_signal(signal.SIGTERM)
        serving.wait(60)
    assert client.read_flow_run(run.id).state.is_completed()
    assert set(pipeline.table("invoices")["period"]) == {"2025Q2"}
    of_run = ArtifactFilter(flow_run_id={"any_": [run.id]})
    (summary,) = client.read_artifacts(artifact_filter=of_run)
    assert "Provision" in summary.data


def test_a_quarter_with_no_filings_fails_visibly(backfilled):
    with prefect_api(None):
        state = scheduled.quarterly(Request(str(backfilled.root)), "2026Q1", return_state=True)
    assert state.is_failed()
    assert "no filings for 2026Q1" in state.message


def test_a_passing_fault_is_tried_again(pipeline, monkeypatch):
    outcomes = [PassingFault("In use."), OSError("No room."), Outcome(["Done."], False)]

    def assess(*_):
        if isinstance(outcome := outcomes.pop(0), Exception):
            raise outcome
        return outcome

    pipeline.write("jamin.toml", "operations.retry_seconds = 0")
    monkeypatch.setattr(scheduled, "assess", assess)
    with prefect_api(None):
        state = scheduled.quarterly(Request(str(pipeline.root)), "2025Q4", return_state=True)
    assert (state.is_completed(), outcomes) == (True, [])

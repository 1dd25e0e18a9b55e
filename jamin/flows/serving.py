"""Serving the deployments with Prefect's runner, and reporting how each of their runs ends."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from uuid import UUID

from httpx import HTTPError
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner

from jamin.engine.exiting import mark_as_serve
from jamin.engine.server.connection import Connection
from jamin.engine.server.killed_runs import close_killed_runs, unfinished_runs
from jamin.flows.in_prefect import SUMMARY_INDENT, SUMMARY_KEY

_FINAL_STATES = ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]
# Runs take their turns, so one that has just ended is among the latest few.
_LATEST_RUNS = 50
_CUT_SHORT = "A run was under way. jamin status shows whether its results were stored."


class EndedRun(NamedTuple):
    """A run of a deployment that has ended, and what to show of it."""

    is_completed: bool
    lines: list[str]


def _finished_runs(connection: Connection, deployment_ids: list[UUID]) -> list[FlowRun]:
    """List the deployments' latest finished runs, oldest first."""
    wanted = {"deployment_id": {"any_": deployment_ids}, "state": {"type": {"any_": _FINAL_STATES}}}
    return connection.client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(wanted),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        limit=_LATEST_RUNS,
    )[::-1]


def _describe(connection: Connection, run: FlowRun) -> EndedRun:
    """Return a run's summary. If it stopped without one, say what Prefect knows of the cause."""
    assert run.state
    wanted = {"flow_run_id": {"any_": [run.id]}, "key": {"any_": [SUMMARY_KEY]}}
    summaries = connection.client.read_artifacts(
        artifact_filter=ArtifactFilter.model_validate(wanted), limit=1
    )
    lines = [
        line.removeprefix(SUMMARY_INDENT)
        for summary in summaries
        for line in str(summary.data).splitlines()
    ]
    if not run.state.is_completed():
        cause = lines if run.state.message in lines else [*lines, run.state.message or ""]
        lines = [f"The run {run.name} ended as {run.state.name}. Prefect has its log.", *cause]
    return EndedRun(run.state.is_completed(), lines)


async def serve_deployments(
    deployments: list[RunnerDeployment],
    connection: Connection,
    folder: Path,
    on_ready: Callable[[], None],
    on_ended: Callable[[EndedRun], None],
) -> None:
    """Register deployments and run them, one run at a time, until stopped or the server is gone.

    `folder` is the workspace's Prefect folder, in which a killed run is found.
    """
    # The schedule stays on, so that a run missed while this was stopped is made up.
    runner = Runner(limit=1, pause_on_shutdown=False)
    ids = [await runner.aadd_deployment(deployment) for deployment in deployments]
    reported = {run.id for run in _finished_runs(connection, ids)}
    killed_earlier = unfinished_runs(folder)

    def report() -> None:
        try:
            close_killed_runs(connection.client, folder)
            for run in _finished_runs(connection, ids):
                if run.id not in reported:
                    on_ended(_describe(connection, run))
                    reported.add(run.id)
        except HTTPError:
            # A server that still answers gets another chance at the next poll.
            connection.require_server()

    on_ready()
    mark_as_serve()
    serving = asyncio.create_task(runner.start())
    try:
        while not serving.done():
            await asyncio.wait([serving], timeout=runner.query_seconds)
            await asyncio.to_thread(report)
        await serving
    finally:
        if unfinished_runs(folder) - killed_earlier:
            on_ended(EndedRun(False, [_CUT_SHORT]))

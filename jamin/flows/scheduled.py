"""The flows behind the deployments of `jamin serve`."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Task, flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from jamin.errors import JaminError, PassingFault
from jamin.flows.pipeline import Choice, assess, between
from jamin.flows.request import Request
from jamin.flows.terminal import harmless, show, tell
from jamin.periods import Quarter


def quarter_due(scheduled: datetime, timezone: str) -> Quarter:
    """The last quarter to have ended, by the local calendar. Prefect gives the time in UTC."""
    return Quarter.of(scheduled.astimezone(ZoneInfo(timezone)).date()).shift(-1)


def _only(quarter: Quarter) -> Choice:
    def choose(filed: list[Quarter]) -> list[Quarter]:
        if quarter not in filed:
            raise JaminError(
                f"There are no filings for {quarter}; the latest are for {filed[-1]}. Put them in "
                f"the inbox, then run jamin run --period {quarter}."
            )
        return [quarter]

    return choose


def _may_pass(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    return isinstance(state.result(raise_on_failure=False), PassingFault | OSError)


def _unattended(request: Request, choose: Choice, dask: str | None = None) -> State[Any]:
    rules = request.rules().latest.operations

    @task(
        name="assess",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=rules.retries,
        retry_delay_seconds=rules.retry_seconds,
        retry_condition_fn=_may_pass,
    )
    def attempt() -> tuple[list[str], bool]:
        outcome = assess(request, choose, dask)
        return outcome.summary, outcome.has_rejections

    try:
        lines, has_rejections = attempt()
    except (JaminError, OSError) as error:
        lines = str(error).splitlines()
        tell(f"jamin: {lines[0]}", *lines[1:])
        state: State[Any] = Failed(message=lines[0])
    else:
        show(lines)
        state = Completed(name="SomeInputRejected") if has_rejections else Completed()
    # An indented block is never read as markup, whatever a bank or file is called.
    create_markdown_artifact(
        "".join(f"    {harmless(line)}\n" for line in lines), key="jamin-summary"
    )
    return state


@flow(name="jamin-quarterly", persist_result=False)
def quarterly(request: Request, period: str | None = None) -> State[Any]:
    """Assess the quarter that ended before the scheduled time, or `period`, such as 2023Q4."""
    timezone = request.rules().latest.operations.timezone
    quarter = (
        Quarter.parse(period) if period else quarter_due(flow_run.scheduled_start_time, timezone)
    )
    return _unattended(request, _only(quarter))


@flow(name="jamin-backfill", persist_result=False)
def backfill(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> State[Any]:
    """Assess the quarters from `start` to `end`, such as 2019Q1 and 2023Q4."""
    return _unattended(request, between(start, end), dask)

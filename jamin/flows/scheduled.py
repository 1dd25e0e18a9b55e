"""The flows behind the deployments of `jamin serve`.

Registered deployments name this module and its two flows, so those names must not change. The flows
print nothing: `jamin serve` shows their summaries, which it reads from the server.
"""

from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect.client.schemas.objects import FlowRunPolicy, State
from prefect.context import FlowRunContext
from prefect.deployments.runner import RunnerDeployment
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from jamin.digests import digest
from jamin.engine.exiting import exit_with_serve
from jamin.errors import JaminError, TemporaryError
from jamin.flows.in_prefect import as_tasks, jamin_flow, leave_summary, log_warnings
from jamin.flows.inbox_check import check_inbox
from jamin.flows.jobs import OpenRunner, QuarterChoice, assess, quarters_between
from jamin.flows.request import Outcome, Request, quarter_named
from jamin.periods import Quarter
from jamin.text import printable

# The state in which a run ends, and the lines of its summary.
Ending = tuple[State[Any], list[str]]


def local_day(scheduled: datetime, timezone: str) -> date:
    """Return a run's local date. Prefect gives its time in UTC, but quarters end locally."""
    return scheduled.astimezone(ZoneInfo(timezone)).date()


def _filed_quarter(period: str) -> QuarterChoice:
    """Choose the quarter named, which must have filings of its own."""

    def choose(filed: list[Quarter]) -> list[Quarter]:
        if (quarter := quarter_named(period)) not in filed:
            raise JaminError(
                f"There are no filings for {quarter}; the latest are for {filed[-1]}. Put them in "
                f"the inbox, then run jamin run --period {quarter}."
            )
        return [quarter]

    return choose


def _set_retries(retries: int = 0, delay_seconds: int = 0) -> None:
    """Tell Prefect how often to retry the current flow run if it fails.

    It is set on the run, since it depends on the workspace's settings and on the kind of error.
    """
    context = FlowRunContext.get()
    assert context and context.flow_run
    policy = FlowRunPolicy(retries=retries, retry_delay=delay_seconds)
    context.client.update_flow_run(context.flow_run.id, empirical_policy=policy)


def _run_unattended(
    request: Request, work: Callable[[OpenRunner], Ending], dask: str | None = None
) -> State[Any]:
    """Do a deployment's work. Prefect retries a temporary error, reusing the finished stages."""
    exit_with_serve()
    _set_retries(0)
    operations = None
    try:
        operations = request.rules().latest.operations
        with as_tasks(request, dask) as open_runner:
            state, summary = work(open_runner)
    except (JaminError, OSError) as error:
        summary = str(error).splitlines()
        state = Failed(message=printable(summary[0]))
        is_temporary = isinstance(error, TemporaryError | OSError)
        if operations and is_temporary and flow_run.run_count <= operations.retries:
            _set_retries(operations.retries, operations.retry_seconds)
            log_warnings([f"{summary[0]} It is tried again in {operations.retry_seconds} s."])
            return state
    leave_summary(summary)
    return state


def _completed(outcome: Outcome) -> Ending:
    log_warnings(outcome.warnings)
    state: State[Any] = Completed(name="SomeInputRejected" if outcome.has_rejections else None)
    return state, outcome.summary


def _assess(
    request: Request, choose: QuarterChoice, command: str, open_runner: OpenRunner
) -> Ending:
    return _completed(assess(request, choose, open_runner, command))


def _check(request: Request, open_runner: OpenRunner) -> Ending:
    today = local_day(flow_run.scheduled_start_time, request.rules().latest.operations.timezone)
    check = check_inbox(request, today, open_runner)
    if check.outcome:
        state, lines = _completed(check.outcome)
    elif check.waiting or check.overdue:
        message = [*check.waiting, *check.overdue][0]
        state, lines = Completed(name="Waiting", message=message), check.rejected
    else:
        state = Completed(name="NothingNew")
        lines = [f"On {today} there was nothing new to assess.", *check.rejected]
    remedy = "jamin status lists who is missing, and jamin run --period assesses it as it is."
    overdue = [f"{line} {remedy}" for line in check.overdue]
    log_warnings(overdue)
    return Failed(
        message=overdue[0]
    ) if overdue else state, overdue + check.waiting + check.closed + lines


@jamin_flow("jamin-quarterly")
def quarterly(request: Request, period: str | None = None) -> State[Any]:
    """Run the quarters that are ready or restated; or `period`, such as 2023Q4, as it stands."""
    if period:
        return _run_unattended(request, partial(_assess, request, _filed_quarter(period), "run"))
    return _run_unattended(request, partial(_check, request))


@jamin_flow("jamin-backfill")
def backfill(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> State[Any]:
    """Assess the quarters from `start` to `end`, such as 2019Q1 and 2023Q4."""
    return _run_unattended(
        request, partial(_assess, request, quarters_between(start, end), "backfill"), dask
    )


def deployments(request: Request) -> list[RunnerDeployment]:
    """Describe a workspace's two deployments: the scheduled one, and the backfill on demand."""
    rules = request.rules()
    operations = rules.latest.operations
    # A run starts in another process, whose folder may be any.
    absolute = replace(
        request,
        workspace=str(request.space.root),
        inputs=[str(Path(path).absolute()) for path in request.inputs],
        config=request.config and str(Path(request.config).absolute()),
    )
    common: dict[str, Any] = {
        "parameters": {"request": asdict(absolute)},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    # Two workspaces on one server must not take each other's deployments.
    suffix = digest(absolute.workspace)[:6]
    try:
        schedule = Cron(operations.schedule, timezone=operations.timezone)
        both: list[Any] = [
            quarterly.to_deployment(f"quarterly-{suffix}", schedule=schedule, **common),
            backfill.to_deployment(f"backfill-{suffix}", **common),
        ]
    except ValueError as error:
        raise JaminError(
            f"{rules.origin}: {operations.schedule!r} in {operations.timezone!r} is no schedule. "
            "Give operations.schedule as five cron fields, and a timezone such as Asia/Jakarta."
        ) from error
    return both

"""The flows behind the deployments of `jamin serve`.

Registered deployments name this module and its two flows, so those names must not change.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.schedules import Cron
from prefect.states import Completed, Failed
from prefect.types.entrypoint import EntrypointType

from jamin.digests import digest
from jamin.errors import JaminError, PassingFault
from jamin.flows.jobs import Choice, assess, between
from jamin.flows.looking import look
from jamin.flows.pipeline import leave_summary, log_warnings, logged
from jamin.flows.request import Outcome, Request
from jamin.periods import Quarter
from jamin.text import harmless


def local_day(scheduled: datetime, timezone: str) -> date:
    """Prefect gives a run's time in UTC, and a quarter ends by the local calendar."""
    return scheduled.astimezone(ZoneInfo(timezone)).date()


def _only(quarter: Quarter) -> Choice:
    def choose(filed: list[Quarter]) -> list[Quarter]:
        if quarter not in filed:
            raise JaminError(
                f"There are no filings for {quarter}; the latest are for {filed[-1]}. Put them in "
                f"the inbox, then run jamin run --period {quarter}."
            )
        return [quarter]

    return choose


def _ended(lines: list[str], state: State[Any]) -> State[Any]:
    leave_summary(lines)
    # The terminal of `jamin serve` shows what its runs print.
    print(
        "\n".join(map(harmless, lines)),
        file=sys.stderr if state.is_failed() else sys.stdout,
        flush=True,
    )
    return state


def _unattended(request: Request, work: Callable[[], State[Any]]) -> State[Any]:
    """Only a fault that may pass is tried again. Finished stages are then found in the cache."""
    try:
        rules = request.rules().latest.operations
        for _ in range(rules.retries):
            try:
                return work()
            except (PassingFault, OSError) as fault:
                get_run_logger().warning("%s Trying again in %d s.", fault, rules.retry_seconds)
                time.sleep(rules.retry_seconds)
        return work()
    except (JaminError, OSError) as error:
        first, *rest = str(error).splitlines()
        return _ended([f"jamin: {first}", *rest], Failed(message=first))


def _done(outcome: Outcome) -> State[Any]:
    log_warnings(outcome.warnings)
    return Completed(name="SomeInputRejected") if outcome.has_rejections else Completed()


def _assess(request: Request, choose: Choice, dask: str | None = None) -> State[Any]:
    with logged(dask) as runners:
        outcome = assess(request, choose, runners)
    return _ended(outcome.summary, _done(outcome))


def _look(request: Request) -> State[Any]:
    today = local_day(flow_run.scheduled_start_time, request.rules().latest.operations.timezone)
    with logged() as runners:
        seen = look(request, today, runners)
    if seen.outcome:
        lines, state = seen.outcome.summary, _done(seen.outcome)
    elif seen.waiting:
        lines, state = seen.rejected, Completed(name="Waiting", message=seen.waiting[0])
    else:
        lines = [f"{today}: nothing new."] * (not seen.overdue) + seen.rejected
        state = Completed(name="NothingNew")
    remedy = "jamin status lists who is missing, and jamin run --period assesses it as it is."
    overdue = [f"{line} {remedy}" for line in seen.overdue]
    log_warnings(overdue)
    return _ended(overdue + seen.waiting + lines, Failed(message=overdue[0]) if overdue else state)


@flow(name="jamin-quarterly", persist_result=False)
def quarterly(request: Request, period: str | None = None) -> State[Any]:
    """Run the quarters that are ready or restated; or `period`, such as 2023Q4, as it stands."""
    if period:
        return _unattended(request, partial(_assess, request, _only(Quarter.parse(period))))
    return _unattended(request, partial(_look, request))


@flow(name="jamin-backfill", persist_result=False)
def backfill(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> State[Any]:
    """Assess the quarters from `start` to `end`, such as 2019Q1 and 2023Q4."""
    return _unattended(request, partial(_assess, request, between(start, end), dask))


def deployments(request: Request) -> list[Any]:
    """The scheduled one first."""
    rules = request.rules()
    operations = rules.latest.operations
    # A run starts in another process, whose folder may be any.
    anchored = replace(
        request,
        workspace=str(request.space.root),
        inputs=[str(Path(path).absolute()) for path in request.inputs],
        config=request.config and str(Path(request.config).absolute()),
    )
    common: dict[str, Any] = {
        "parameters": {"request": asdict(anchored)},
        "entrypoint_type": EntrypointType.MODULE_PATH,
    }
    # Two workspaces on one server must not take each other's deployments.
    mark = digest(anchored.workspace)[:6]
    try:
        schedule = Cron(operations.schedule, timezone=operations.timezone)
        return [
            quarterly.to_deployment(f"quarterly-{mark}", schedule=schedule, **common),
            backfill.to_deployment(f"backfill-{mark}", **common),
        ]
    except ValueError as error:
        raise JaminError(
            f"{rules.origin}: {operations.schedule!r} in {operations.timezone!r} is no schedule. "
            "Give operations.schedule as five cron fields, and a timezone such as Asia/Jakarta."
        ) from error

"""The flows behind `jamin run`, `backfill`, `backtest` and `verify`, and the API inside a flow."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import partial

from httpx import HTTPError

from jamin.engine.server.connection import ServerLost
from jamin.flows import jobs
from jamin.flows.in_prefect import as_tasks, jamin_flow, leave_summary, log_warnings
from jamin.flows.request import Outcome, Request, quarter_named
from jamin.flows.verifying.job import Verification, verify
from jamin.progress import say

JobFunction = Callable[[Request, jobs.QuarterChoice, jobs.OpenRunner], Outcome]
# Where a flow puts its outcome before it tells the server, which may have gone by then.
_outcomes: ContextVar[list[Outcome]] = ContextVar("outcomes")


def _run_job(
    job: JobFunction, request: Request, choose: jobs.QuarterChoice, dask: str | None = None
) -> Outcome:
    with as_tasks(request, dask) as open_runner:
        outcome = job(request, choose, open_runner)
    _outcomes.get([]).append(outcome)
    log_warnings(outcome.warnings)
    leave_summary(outcome.summary)
    return outcome


@jamin_flow("jamin-run")
def run_flow(request: Request, period: str | None = None) -> Outcome:
    """Take the files in, and assess one quarter: by default the latest with data."""
    return _run_job(jobs.assess, request, jobs.one_quarter(period))


@jamin_flow("jamin-backfill")
def backfill_flow(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> Outcome:
    """Take the files in once, and assess a range of quarters on one shared history."""
    backfill = partial(jobs.assess, command="backfill")
    return _run_job(backfill, request, jobs.quarters_between(start, end), dask)


@jamin_flow("jamin-backtest")
def backtest_flow(request: Request, start: str | None = None, end: str | None = None) -> Outcome:
    """Compare the failures predicted at each year end with those of the next year."""
    return _run_job(jobs.backtest, request, jobs.quarters_between(start, end))


@jamin_flow("jamin-verify")
def verify_flow(request: Request, period: str) -> Verification:
    """Work a closed period out again from the archive, and say whether it agrees."""
    with as_tasks(request) as open_runner:
        verification = verify(request, quarter_named(period), open_runner)
    leave_summary(verification.summary.splitlines())
    return verification


def call_flow(flow: Callable[..., Outcome], *arguments: object) -> Outcome:
    """Call one of these flows. Once it has published, the loss of the server does not fail it."""
    token = _outcomes.set(finished := list[Outcome]())
    try:
        return flow(*arguments)
    except (ServerLost, HTTPError):
        if not finished:
            raise
        say(
            "warning: Prefect's server stopped answering, so its record of this run is incomplete. "
            "The results are stored and published."
        )
        return finished[-1]
    finally:
        _outcomes.reset(token)

"""Running, backfilling, back-testing and verifying: as flows where Prefect is in use."""

import sys

from jamin.flows import jobs
from jamin.flows.request import Outcome, Request, quarter_named
from jamin.flows.verifying import job as verifying


def _is_prefect_in_use() -> bool:
    """Say whether this is inside a flow or `with_prefect`.

    It does not import Prefect, which would change the caller's logging.
    """
    context = sys.modules.get("prefect.context")
    connection = sys.modules.get("jamin.engine.server.connection")
    is_in_a_flow = context and context.FlowRunContext.get()
    return bool(is_in_a_flow or (connection and connection.is_connected.get()))


def run(request: Request, period: str | None = None) -> Outcome:
    """Take the files in, and assess one quarter: by default the latest with data."""
    request.check()
    if not _is_prefect_in_use():
        return jobs.assess(request, jobs.one_quarter(period), jobs.without_prefect)
    from jamin.flows.pipeline import call_flow, run_flow

    return call_flow(run_flow, request, period)


def backfill(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> Outcome:
    """Take the files in once, and assess a range of quarters. `dask` needs Prefect."""
    request.check()
    if not _is_prefect_in_use():
        return jobs.assess(
            request, jobs.quarters_between(start, end), jobs.without_prefect, "backfill"
        )
    from jamin.flows.pipeline import backfill_flow, call_flow

    return call_flow(backfill_flow, request, start, end, dask)


def backtest(request: Request, start: str | None = None, end: str | None = None) -> Outcome:
    """Compare the failures predicted at each year end in a range with those of the next year."""
    request.check()
    if not _is_prefect_in_use():
        return jobs.backtest(request, jobs.quarters_between(start, end), jobs.without_prefect)
    from jamin.flows.pipeline import backtest_flow, call_flow

    return call_flow(backtest_flow, request, start, end)


def verify(request: Request, period: str) -> verifying.Verification:
    """Work a closed period out again from the archive, and say whether it agrees."""
    if not _is_prefect_in_use():
        return verifying.verify(request, quarter_named(period), jobs.without_prefect)
    from jamin.flows.pipeline import verify_flow

    return verify_flow(request, period)

"""The Prefect flows. Progress and warnings become a run's logs, and its summary an artifact."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from prefect import flow, get_run_logger
from prefect.artifacts import create_markdown_artifact

from jamin.flows import jobs
from jamin.flows.request import Outcome, Request
from jamin.flows.runtime.cluster import on_cluster
from jamin.flows.runtime.orchestration import prefect_runner
from jamin.flows.runtime.progress import heard_by
from jamin.flows.runtime.runner import CachedRunner
from jamin.flows.runtime.server import UNWATCHED
from jamin.flows.runtime.threads import threaded_runner
from jamin.text import harmless

Job = Callable[[Request, jobs.Choice, jobs.Runners], Outcome]


@contextmanager
def _as_tasks(dask: str | None, folder: Path) -> Iterator[CachedRunner]:
    with ExitStack() as stack:
        cluster = stack.enter_context(on_cluster(dask)) if dask else ()
        # jamin's temporary server records no tasks, and making them would slow a run by a seventh.
        runner = threaded_runner if UNWATCHED in os.environ else prefect_runner
        yield stack.enter_context(runner(folder, *cluster))


def leave_summary(lines: list[str]) -> None:
    # An indented block is never read as markup, whatever a bank or file is called.
    text = "".join(f"    {harmless(line)}\n" for line in lines)
    create_markdown_artifact(text, key="jamin-summary")


@contextmanager
def logged(dask: str | None = None) -> Iterator[jobs.Runners]:
    """Runners whose stages are tasks of the current flow run, with progress in its log."""
    log = get_run_logger()
    with heard_by(lambda line: log.info("%s", harmless(line.strip()))):
        yield partial(_as_tasks, dask)


def log_warnings(lines: list[str]) -> None:
    for line in lines:
        get_run_logger().warning("%s", harmless(line.strip()))


def watched(job: Job, request: Request, choose: jobs.Choice, dask: str | None = None) -> Outcome:
    with logged(dask) as runners:
        outcome = job(request, choose, runners)
    log_warnings(outcome.warnings)
    leave_summary(outcome.summary)
    return outcome


@flow(name="jamin-run", persist_result=False)
def run_flow(request: Request, period: str | None = None) -> Outcome:
    """Ingest, and assess one quarter: by default the latest with data."""
    return watched(jobs.assess, request, jobs.one(period))


@flow(name="jamin-backfill", persist_result=False)
def backfill_flow(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> Outcome:
    """Ingest once, and assess a range of quarters on one shared history."""
    return watched(jobs.assess, request, jobs.between(start, end), dask)


@flow(name="jamin-backtest", persist_result=False)
def backtest_flow(request: Request, start: str | None = None, end: str | None = None) -> Outcome:
    """At each year end, set the failures predicted then against those of the next year."""
    return watched(jobs.backtest, request, jobs.between(start, end))

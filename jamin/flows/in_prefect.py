"""What every flow of jamin's has in common: its runner, its logs and its summary."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from prefect import Flow, get_run_logger
from prefect.client.schemas.actions import ArtifactCreate
from prefect.context import SyncClientContext
from prefect.runtime import flow_run

from jamin.engine.cluster import on_cluster
from jamin.engine.lazy import P, R
from jamin.engine.prefect_runner import prefect_runner
from jamin.engine.runner import CachedRunner
from jamin.engine.server.killed_runs import note_end, note_start
from jamin.flows.jobs import OpenRunner
from jamin.flows.request import Request
from jamin.progress import reported_to
from jamin.text import printable

SUMMARY_KEY = "jamin-summary"
# An indented block of Markdown is never read as markup, whatever a bank or file is called.
SUMMARY_INDENT = "    "


def jamin_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Declare a flow. Its results are in the workspace, so Prefect stores none."""
    hooks: list[Any] = [note_end]
    return lambda function: Flow(
        function,
        name=name,
        persist_result=False,
        on_completion=[*hooks],
        on_failure=[*hooks],
        on_crashed=[*hooks],
    )


@contextmanager
def _open_runner(dask: str | None, cache_folder: Path) -> Iterator[CachedRunner]:
    with ExitStack() as stack:
        cluster = stack.enter_context(on_cluster(dask)) if dask else ()
        yield stack.enter_context(prefect_runner(cache_folder, *cluster))


@contextmanager
def as_tasks(request: Request, dask: str | None = None) -> Iterator[OpenRunner]:
    """Give a job what it needs to run as tasks of the current flow run, and log its progress."""
    log = get_run_logger()
    note_start(request.space.prefect)
    with reported_to(lambda line: log.info("%s", printable(line.strip()))):
        yield partial(_open_runner, dask)


def log_warnings(lines: list[str]) -> None:
    """Put warnings in the current flow run's log."""
    for line in lines:
        get_run_logger().warning("%s", printable(line.strip()))


def leave_summary(lines: list[str]) -> None:
    """Attach a summary to the current flow run, as an artifact."""
    text = "".join(f"{SUMMARY_INDENT}{printable(line)}\n" for line in lines)
    summary = ArtifactCreate(type="markdown", key=SUMMARY_KEY, data=text, flow_run_id=flow_run.id)
    # create_markdown_artifact makes its own client, which waits minutes for a server that is gone.
    with SyncClientContext.get_or_create() as current:
        current.client.create_artifact(summary)

"""The one place where a stage becomes a Prefect task. Prefect is told of edges, never of tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Cancelled, Completed
from prefect.task_runners import ThreadPoolTaskRunner

from jamin.flows.runtime.edges import nearest
from jamin.flows.runtime.nodes import Ticket
from jamin.flows.runtime.runner import CachedRunner, Execute
from jamin.flows.runtime.stages import packed
from jamin.flows.runtime.threads import THREADS_A_STAGE, ThreadedRunner, Turn


class _Work:
    """Opaque to Prefect, which would otherwise walk through every argument and result."""

    def __init__(self, name: str, turn: Turn) -> None:
        self.name, self.turn = name, turn


def _do(work: _Work) -> State[None]:
    turn = work.turn
    # Prefect may keep a task's parameters, and they must not keep its tables.
    del work.turn
    if (was_cached := turn()) is None:
        return Cancelled(message="The run stopped before this stage began.")
    return Completed(name="Cached") if was_cached else Completed()


@cache
def _task(name: str) -> Task[[_Work], State[None]]:
    # Prefect's own cache is off: it would hold back a nested task's result until its parent ends.
    return Task(
        _do,
        name=name,
        task_run_name="{work.name}",
        cache_policy=NO_CACHE,
        persist_result=False,
    )


class _PrefectRunner(ThreadedRunner):
    def _submit(self, ticket: Ticket, turn: Turn) -> Any:
        work = _Work(f"{ticket.stage} {self.label}".strip(), turn)
        # The order is the same without the other edges, and Prefect's page hides all of too many.
        earlier = [source.future for source in nearest(ticket, lambda of: of.upstream)]
        return self._pool.submit(_task(ticket.stage), {"work": work}, wait_for=earlier)

    def _wait(self, future: Any) -> None:
        future.wait()


@contextmanager
def prefect_runner(
    folder: Path, execute: Execute = packed, at_once: int = 2
) -> Iterator[CachedRunner]:
    """Like `threaded_runner`, with each stage a task of the current flow run."""
    with (
        ThreadPoolTaskRunner[Any](max_workers=THREADS_A_STAGE * at_once) as pool,
        _PrefectRunner(folder, execute, at_once, pool).finishing() as runner,
    ):
        yield runner

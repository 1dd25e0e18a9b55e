"""The one place where stages and steps become Prefect tasks. Prefect gets edges, never tables."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from pathlib import Path
from threading import Event, Semaphore
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.futures import PrefectConcurrentFuture
from prefect.states import Completed

from jamin.engine.edges import direct_sources
from jamin.engine.lazy import Node, R
from jamin.engine.runner import CachedRunner, Executor, StageResult
from jamin.engine.stages import StageCall, run_and_pack

# A stage holds a thread while it waits for those before it, so most threads are idle.
_THREADS_PER_STAGE = 8


class _TaskBody:
    """What one task run does. Prefect would search a plain argument for futures; not this one."""

    def __init__(self, run_name: str, work: Callable[[], State[None]]) -> None:
        self.run_name, self.work = run_name, work


def _run_body(body: _TaskBody) -> State[None]:
    work = body.work
    # Prefect may keep a task's parameters, and they must not keep its tables in memory.
    del body.work
    return work()


@cache
def _task(name: str) -> Task[[_TaskBody], State[None]]:
    """Return the Prefect task of that name.

    jamin's cache takes the place of Prefect's, whose keys miss a changed helper or file. A flow is
    retried as a whole, so a default for tasks in the user's profile does not apply.
    """
    return Task(
        _run_body,
        name=name,
        task_run_name="{body.run_name}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )


def _as_prefect_future(finished: Future[Any]) -> PrefectConcurrentFuture[Any]:
    """Wrap a finished task for `wait_for`. Given its state, Prefect would search every field."""
    task_run_id = finished.result().state_details.task_run_id
    assert task_run_id
    return PrefectConcurrentFuture(task_run_id, finished)


class PrefectRunner(CachedRunner):
    """Runs each stage as a task of the current flow run, as soon as its upstream tasks have ended.

    A node's future gives its task's final state, or raises its error. The tasks are called
    from plain threads: Prefect's `ThreadPoolTaskRunner` would build a new HTTP client, with
    all its certificates, for each task, which takes longer than most cached stages.
    """

    def __init__(
        self, cache_folder: Path, executor: Executor, stages_at_once: int, pool: ThreadPoolExecutor
    ) -> None:
        super().__init__(cache_folder, executor)
        self.quarters_at_once, self._pool = 2 * stages_at_once, pool
        self._slots, self._is_stopping = Semaphore(stages_at_once), Event()
        self._stages: list[Node] = []
        self._steps: list[Node] = []

    def _run_task(self, node: Node, work: Callable[[], State[None]]) -> State[None]:
        """Run `work` as a node's task, in this thread, with edges from the tasks before it."""
        # The order is the same without the other edges, and Prefect's page hides all of too many.
        sources = direct_sources(node, lambda later: later.upstream)
        wait_for = [_as_prefect_future(source.future) for source in sources]
        body = _TaskBody(f"{node.name} {self.label}".strip(), work)
        state: State[Any] = _task(node.name)(body, wait_for=wait_for, return_state=True)
        if not state.is_completed():
            # This raises what the task raised.
            state.result()
        return state

    def step(self, name: str, work: Callable[[], R], after: Sequence[Node] = ()) -> R:
        """Run `work` as a task, now and in this thread, which holds the warehouse and its lock."""
        node, results = Node(name, [*self._steps[-1:], *after], Future()), list[R]()

        def task_work() -> State[None]:
            results.append(work())
            return Completed()

        node.future.set_result(self._run_task(node, task_work))
        self._steps.append(node)
        return results.pop()

    def _schedule(self, call: StageCall, node: Node) -> Callable[[], StageResult]:
        # A stage that takes no other's tables is given what the last step found.
        node.upstream = node.upstream or self._steps[-1:]
        results: list[StageResult] = []

        def task_work() -> State[None]:
            result, was_cached = self._fetch_or_run(call)
            results.append(result)
            return Completed(name="Cached") if was_cached else Completed()

        def run_when_ready() -> State[None]:
            for source in node.upstream:
                # If that task failed, this raises its error, and this task never begins.
                source.future.result()
            with self._slots:
                if self._is_stopping.is_set():
                    raise CancelledError
                return self._run_task(node, task_work)

        def get_result() -> StageResult:
            node.future.result()
            return results[0]

        node.future = self._pool.submit(copy_context().run, run_when_ready)
        self._stages.append(node)
        return get_result

    @contextmanager
    def running(self) -> Iterator[CachedRunner]:
        """Wait for every stage when the block ends. If it fails, let no more of them begin."""
        try:
            yield self
            wait([node.future for node in self._stages])
        finally:
            self._is_stopping.set()


@contextmanager
def prefect_runner(
    cache_folder: Path, executor: Executor = run_and_pack, stages_at_once: int = 2
) -> Iterator[CachedRunner]:
    """Give a runner for the current flow run. No task outlives the block."""
    with (
        ThreadPoolExecutor(_THREADS_PER_STAGE * stages_at_once) as pool,
        PrefectRunner(cache_folder, executor, stages_at_once, pool).running() as runner,
    ):
        yield runner

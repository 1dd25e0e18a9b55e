"""The one place where stages and steps become Prefect tasks. Prefect gets edges, never tables."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from threading import Event, Semaphore
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.states import Cancelled, Completed
from prefect.task_runners import ThreadPoolTaskRunner

from jamin.engine.edges import direct_sources
from jamin.engine.lazy import Lazy, Node, R
from jamin.engine.runner import CachedRunner, Executor, StageResult
from jamin.engine.stages import StageCall, run_and_pack

# A submitted task holds a thread while it waits for those before it, so most threads are idle.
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


class PrefectRunner(CachedRunner):
    """Submits each stage at once as a task of the current flow run, to wait for its upstream."""

    def __init__(
        self,
        cache_folder: Path,
        executor: Executor,
        stages_at_once: int,
        task_runner: ThreadPoolTaskRunner[Any],
    ) -> None:
        super().__init__(cache_folder, executor)
        self.quarters_at_once, self._task_runner = 2 * stages_at_once, task_runner
        self._slots, self._is_stopping = Semaphore(stages_at_once), Event()
        self._stages: list[Node] = []
        self._steps: list[Node] = []

    def _body(self, node: Node, work: Callable[[], State[None]]) -> _TaskBody:
        return _TaskBody(f"{node.name} {self.label}".strip(), work)

    def _wait_for(self, node: Node) -> list[Any]:
        # The order is the same without the other edges, and Prefect's page hides all of too many.
        return [source.future for source in direct_sources(node, lambda later: later.upstream)]

    def step(self, name: str, work: Callable[[], R], after: Sequence[Node] = ()) -> R:
        """Run `work` as a task, now and in this thread, which holds the warehouse and its lock."""
        node, results = Node(name, [*self._steps[-1:], *after]), list[R]()

        def task_work() -> State[None]:
            results.append(work())
            return Completed()

        node.future = _task(name)(
            self._body(node, task_work), wait_for=self._wait_for(node), return_state=True
        )
        # This raises what the task raised.
        node.future.result()
        self._steps.append(node)
        return results.pop()

    def _schedule(self, call: StageCall, node: Node) -> Callable[[], StageResult]:
        def attempt() -> tuple[StageResult, bool] | Exception:
            try:
                return self._fetch_or_run(call)
            except Exception as error:
                return error

        outcome = Lazy(attempt, [])

        def run_once() -> tuple[StageResult, bool]:
            """Run the stage on the first call, and give its result or its error on every call."""
            result: tuple[StageResult, bool] | Exception = outcome.get()
            if isinstance(result, Exception):
                raise result
            return result

        def task_work() -> State[None]:
            with self._slots:
                if self._is_stopping.is_set():
                    return Cancelled(message="The run stopped before this stage began.")
                _, was_cached = run_once()
            return Completed(name="Cached") if was_cached else Completed()

        def get_result() -> StageResult:
            node.future.wait()
            # After a failure upstream the task never starts, and this meets that failure's error.
            return run_once()[0]

        # A stage that takes no other's tables is given what the last step found.
        node.upstream = node.upstream or self._steps[-1:]
        body = self._body(node, task_work)
        node.future = self._task_runner.submit(
            _task(node.name), {"body": body}, wait_for=self._wait_for(node)
        )
        self._stages.append(node)
        return get_result

    @contextmanager
    def running(self) -> Iterator[CachedRunner]:
        """Wait for every stage when the block ends. If it fails, let no more of them begin."""
        try:
            yield self
            for node in self._stages:
                node.future.wait()
        finally:
            self._is_stopping.set()


@contextmanager
def prefect_runner(
    cache_folder: Path, executor: Executor = run_and_pack, stages_at_once: int = 2
) -> Iterator[CachedRunner]:
    """Give a runner for the current flow run. No task outlives the block."""
    with (
        ThreadPoolTaskRunner[Any](max_workers=_THREADS_PER_STAGE * stages_at_once) as task_runner,
        PrefectRunner(cache_folder, executor, stages_at_once, task_runner).running() as runner,
    ):
        yield runner

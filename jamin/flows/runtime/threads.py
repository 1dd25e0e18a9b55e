"""A runner that works on several stages at once, and ahead of the tables that are asked for."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Semaphore
from typing import Any

from jamin.flows.runtime.nodes import Node, Ticket
from jamin.flows.runtime.runner import CachedRunner, Call, Execute, Result
from jamin.flows.runtime.stages import packed

# A submitted stage holds a thread while it waits for those before it.
THREADS_A_STAGE = 8
# Runs a stage, and says whether it was found in the cache; None if the run had stopped.
Turn = Callable[[], bool | None]


class ThreadedRunner(CachedRunner):
    """Submits each stage at once, to wait for the futures of the stages that it takes from."""

    def __init__(self, folder: Path, execute: Execute, at_once: int, pool: Any) -> None:
        super().__init__(folder, execute)
        self.batch, self._pool = 2 * at_once, pool
        self._turns, self._stopping = Semaphore(at_once), Event()
        self._futures: list[Any] = []

    def _submit(self, ticket: Ticket, turn: Turn) -> Any:
        def in_order() -> None:
            for earlier in ticket.upstream:
                earlier.future.result()
            turn()

        return self._pool.submit(in_order)

    def _wait(self, future: Any) -> None:
        future.exception()

    def _start(self, call: Call, ticket: Ticket) -> Callable[[], Result]:
        def attempt() -> tuple[Result, bool] | Exception:
            try:
                return self._through_cache(call)
            except Exception as fault:
                return fault

        outcome = Node(attempt, [])

        def done() -> tuple[Result, bool]:
            found: tuple[Result, bool] | Exception = outcome.get()
            if isinstance(found, Exception):
                raise found
            return found

        def turn() -> bool | None:
            with self._turns:
                return None if self._stopping.is_set() else done()[1]

        def result() -> Result:
            # After a failure upstream the stage never starts, and `done` meets that fault.
            self._wait(ticket.future)
            return done()[0]

        ticket.future = self._submit(ticket, turn)
        self._futures.append(ticket.future)
        return result

    @contextmanager
    def finishing(self) -> Iterator[CachedRunner]:
        """Waits for every stage, unless the block fails: then no more of them begin."""
        try:
            yield self
            for future in self._futures:
                self._wait(future)
        finally:
            self._stopping.set()


@contextmanager
def threaded_runner(
    folder: Path, execute: Execute = packed, at_once: int = 2
) -> Iterator[CachedRunner]:
    """At most `at_once` stages compute at a time, and none outlives the block."""
    with (
        ThreadPoolExecutor(THREADS_A_STAGE * at_once) as pool,
        ThreadedRunner(folder, execute, at_once, pool).finishing() as runner,
    ):
        yield runner

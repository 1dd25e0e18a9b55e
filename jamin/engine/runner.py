"""Runners add tasks to the graph, and see that they are run.

    scores = run(score_history, indicators, rules)  # a stage: adds a task, and gives lazy tables
    rows = compute(scores)                          # waits for it, and loads the tables
    run.step("commit", commit)                      # a step: does something now, and is not cached

Inside a flow the runner is always the `PrefectRunner` of `prefect_runner.py`. Those here need no
Prefect, and run a stage when its tables are first needed.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Protocol, Self, cast

import polars as pl

from jamin.digests import digest
from jamin.engine import cache
from jamin.engine.lazy import Lazy, Node, P, R, ReloadableTable, upstream_of
from jamin.engine.recent_tables import RecentTables
from jamin.engine.result_types import FieldPath, build_result, result_type
from jamin.engine.stages import StageCall, run_and_pack, run_and_validate
from jamin.schemas.base import Tables

# Runs a stage, here or on a cluster, and gives its packed tables.
Executor = Callable[[StageCall], bytes]
_RECENT_TABLES_MB = 32


class StageResult(Protocol):
    """The tables that a stage gave, in memory or in the cache."""

    def table(self, name: str) -> pl.DataFrame:
        """Return one of the tables."""

    def digest(self, name: str) -> str:
        """Return the digest of one table's content."""


@dataclass(frozen=True)
class _InMemory:
    tables: Tables

    def table(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    def digest(self, name: str) -> str:
        return digest(self.tables[name])


def _run_with_upstream(target: Node) -> StageResult:
    """Run a stage after those it needs. It loops, as a chain of years would overflow the stack."""
    waiting = [target]
    while waiting:
        if needed := [node for node in waiting[-1].upstream if not node.future.is_computed]:
            waiting.append(needed[0])
        else:
            result: StageResult = waiting.pop().future.get()
    return result


class Runner:
    """Runs stages one at a time in this process, and keeps their results in memory only."""

    # How many quarters are worked on, and held in memory, together.
    quarters_at_once = 1
    label = ""

    def __call__(self, stage: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> R:
        """Add a stage to the graph, and return its result with every table lazy."""
        node = Node(stage.__name__, upstream_of(args, kwargs))
        get_result = self._schedule(StageCall(stage, args, kwargs), node)

        def lazy_table(path: FieldPath) -> Lazy:
            name = ".".join(path)
            return ReloadableTable(
                lambda: self._load(get_result(), name), [node], lambda: get_result().digest(name)
            )

        return cast(R, build_result(result_type(stage), lazy_table))

    def step(self, name: str, work: Callable[[], R], after: Sequence[Node] = ()) -> R:
        """Do work that reads or changes the workspace, now and in this thread. It is never cached.

        In a flow it is a task, drawn after the step before it and the finished tasks of `after`.
        """
        return work()

    def labelled(self, label: object) -> Self:
        """Return the same runner, with a year, quarter or basis added to its tasks' names."""
        runner = copy(self)
        runner.label = f"{self.label} {label}".strip()
        return runner

    def on_this_machine(self) -> Self:
        """Return the same runner, for a stage that must not be sent to a cluster."""
        return self

    def _schedule(self, call: StageCall, node: Node) -> Callable[[], StageResult]:
        """Arrange for a stage to run, and return a function that waits for its result."""
        node.future = Lazy(partial(self._run, call), [])
        return partial(_run_with_upstream, node)

    def _run(self, call: StageCall) -> StageResult:
        return _InMemory(run_and_validate(call.with_tables()))

    def _load(self, result: StageResult, name: str) -> pl.DataFrame:
        return result.table(name)


class ReadOnlyRunner(Runner):
    """Takes the results that a run has left in the cache, and adds none to it."""

    def __init__(self, cache_folder: Path) -> None:
        self._cache_folder = cache_folder

    def _run(self, call: StageCall) -> StageResult:
        cached = cache.fetch(self._cache_folder, call.cache_key, counts_as_use=False)
        return cached or super()._run(call)


class CachedRunner(Runner):
    """Keeps each result on disk, and counts by name the stages computed and reused."""

    def __init__(self, cache_folder: Path, executor: Executor = run_and_pack) -> None:
        self.computed, self.reused = Counter[str](), Counter[str]()
        self.recent_tables = RecentTables(_RECENT_TABLES_MB)
        self._cache_folder, self._executor = cache_folder, executor
        self._lock, self._key_locks = Lock(), defaultdict[str, Lock](Lock)

    def on_this_machine(self) -> Self:
        """Return the same runner, for a stage that must not be sent to a cluster."""
        runner = copy(self)
        runner._executor = run_and_pack
        return runner

    def _run(self, call: StageCall) -> StageResult:
        return self._fetch_or_run(call)[0]

    def _fetch_or_run(self, call: StageCall) -> tuple[StageResult, bool]:
        """Return a stage's result, and whether it was found in the cache."""
        key = call.cache_key
        with self._lock:
            key_lock = self._key_locks[key]
        # Of two calls with the same inputs, the second waits for the first one's result.
        with key_lock:
            cached = cache.fetch(self._cache_folder, key)
            entry = cached or cache.store(
                self._cache_folder, key, self._executor(call.with_tables())
            )
        with self._lock:
            (self.reused if cached else self.computed)[call.name] += 1
        return entry, cached is not None

    def _load(self, result: StageResult, name: str) -> pl.DataFrame:
        self.recent_tables.add(table := result.table(name))
        return table

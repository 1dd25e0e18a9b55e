"""Runners put a stage into the graph. These need no Prefect, and run it when it is needed."""

from collections import Counter, defaultdict
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any, Protocol, Self, cast

import polars as pl

from jamin.digests import code_digest, digest
from jamin.flows.runtime.nodes import (
    Fleeting,
    Node,
    P,
    R,
    Recent,
    Route,
    Ticket,
    content_digest,
    result_type,
    shaped,
    upstream_of,
    value,
)
from jamin.flows.runtime.stages import Stage, checked, packed
from jamin.schemas.base import Tables
from jamin.warehouse import cache

# Runs a stage, here or on a cluster, and gives its packed tables.
Execute = Callable[..., bytes]
_RECENT_MB = 32


class Result(Protocol):
    def table(self, name: str) -> pl.DataFrame: ...

    def digest(self, name: str) -> str: ...


@dataclass(frozen=True)
class _InMemory:
    tables: Tables

    def table(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    def digest(self, name: str) -> str:
        return digest(self.tables[name])


@dataclass(frozen=True)
class Call:
    stage: Stage
    args: tuple[Any, ...]
    options: dict[str, Any]

    @property
    def key(self) -> str:
        """The digest of the code, the stage and the content of its arguments."""
        return content_digest(code_digest(), self.stage.__module__, self.stage.__name__, self.args)


def _in_order(last: Ticket) -> Result:
    """Earlier stages first, in a loop: a long chain of years would overflow Python's stack."""
    waiting = [last]
    while waiting:
        if earlier := [ticket for ticket in waiting[-1].upstream if not ticket.future.is_done]:
            waiting.append(earlier[0])
        else:
            result: Result = waiting.pop().future.get()
    return result


class Runner:
    """Keeps nothing."""

    # How many periods are worked on, and held in memory, together.
    batch = 1
    label = ""

    def of(self, label: object) -> Self:
        """The same runner, naming its tasks after a period or a basis."""
        labelled = copy(self)
        labelled.label = f"{self.label} {label}".strip()
        return labelled

    def __call__(self, stage: Callable[P, R], /, *args: P.args, **options: P.kwargs) -> R:
        """A result depends on `args` alone. Keyword `options` only change how it is reached."""
        ticket = Ticket(stage.__name__, upstream_of(args))
        result = self._start(Call(stage, args, options), ticket)

        def table(route: Route) -> Node:
            name = ".".join(route)
            return Fleeting(
                lambda: self._loaded(result().table(name)), [ticket], lambda: result().digest(name)
            )

        return cast(R, shaped(result_type(stage), table))

    def _loaded(self, table: pl.DataFrame) -> pl.DataFrame:
        return table

    def _start(self, call: Call, ticket: Ticket) -> Callable[[], Result]:
        ticket.future = Node(partial(self._result, call), [])
        return partial(_in_order, ticket)

    def _result(self, call: Call) -> Result:
        return _InMemory(checked(call.stage, *value(call.args), **call.options))


class CachedRunner(Runner):
    """Keeps each result on disk, and counts the stages computed and reused."""

    def __init__(self, folder: Path, execute: Execute = packed) -> None:
        self.computed, self.reused = Counter[str](), Counter[str]()
        self._folder, self._execute = folder, execute
        self._lock, self._key_locks = Lock(), defaultdict[str, Lock](Lock)
        self.recent = Recent(_RECENT_MB)

    def _loaded(self, table: pl.DataFrame) -> pl.DataFrame:
        return self.recent.held(table)

    def _result(self, call: Call) -> Result:
        return self._through_cache(call)[0]

    def _through_cache(self, call: Call) -> tuple[Result, bool]:
        """The result, and whether it was found in the cache."""
        name, key = call.stage.__name__, call.key
        # Only this machine can see the input files.
        execute = packed if name == "read_files" else self._execute
        with self._lock:
            key_lock = self._key_locks[key]
        # Of two calls with the same inputs, the second waits for the first one's result.
        with key_lock:
            found = cache.fetch(self._folder, key)
            entry = found or cache.keep(
                self._folder, key, execute(call.stage, *value(call.args), **call.options)
            )
        with self._lock:
            (self.reused if found else self.computed)[name] += 1
        return entry, found is not None


class ReadingRunner(Runner):
    """Takes what a run has left in the cache, and adds nothing to it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _result(self, call: Call) -> Result:
        return cache.fetch(self._folder, call.key, marks_use=False) or super()._result(call)

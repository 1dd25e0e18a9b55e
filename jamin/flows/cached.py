"""The one place where a stage becomes a cached Prefect task."""

import io
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from threading import Lock
from typing import Any

import polars as pl
from prefect import Task

from jamin.digests import code_digest, digest
from jamin.flows.stages import Item, Result, Runner, Stage, validated
from jamin.flows.terminal import tell
from jamin.schemas.base import Tables
from jamin.warehouse import cache

Packed = dict[str, bytes]
Execute = Callable[..., Packed]


def packed(stage: Stage, *args: Any, **options: Any) -> Packed:
    """A stage's validated tables, compressed for the cache or the network."""
    tables = {}
    for name, table in validated(stage, *args, **options).items():
        table.write_ipc(buffer := io.BytesIO(), compression="zstd")
        tables[name] = buffer.getvalue()
    return tables


class _Call:
    """Opaque to Prefect, which would otherwise walk through every argument and result."""

    def __init__(self, key: str, work: Callable[[], Packed]) -> None:
        self.key, self.work, self.has_run = key, work, False


def _run(call: _Call) -> Packed:
    call.has_run = True
    return call.work()


class CachedRunner(Runner):
    """A key is the digest of the code, the stage and the content of its arguments."""

    def __init__(self, folder: Path, execute: Execute = packed, at_once: int = 2) -> None:
        self.computed, self.reused = Counter[str](), Counter[str]()
        self._folder, self._execute, self._at_once = folder, execute, at_once
        self.batch = 4 * at_once
        self._tasks: dict[str, Task[[_Call], Packed]] = {}
        self._lock = Lock()
        self._key_locks: dict[str, Lock] = {}

    def _task(self, name: str) -> Task[[_Call], Packed]:
        if name not in self._tasks:
            self._tasks[name] = Task(
                _run,
                name=name,
                cache_key_fn=lambda _, parameters: parameters["call"].key,
                persist_result=True,
                cache_result_in_memory=False,
                result_storage=self._folder,
                result_serializer="pickle",
            )
        return self._tasks[name]

    def __call__(self, stage: Stage, *args: Any, label: str = "", **options: Any) -> Tables:
        name = stage.__name__
        # Only this machine can see the input files.
        execute = packed if name == "read_files" else self._execute
        call = _Call(
            digest(code_digest(), stage.__module__, name, args),
            lambda: execute(stage, *args, **options),
        )
        with self._lock:
            task = self._task(name).with_options(task_run_name=f"{name} {label}".strip())
            key_lock = self._key_locks.setdefault(call.key, Lock())
        # Two periods with the same inputs share an entry, which must not be read half written.
        with key_lock:
            cache.check_entry(self._folder / call.key)
            tables = task(call)
        with self._lock:
            (self.computed if call.has_run else self.reused)[name] += 1
        return {table: pl.read_ipc(content) for table, content in tables.items()}

    def map(
        self, work: Callable[[Item], Result], items: Sequence[Item], doing: str
    ) -> list[Result]:
        pool = ThreadPoolExecutor(self._at_once)
        try:
            futures = [pool.submit(copy_context().run, work, item) for item in items]
            results = []
            for item, future in zip(items, futures, strict=True):
                results.append(future.result())
                tell(f"  {doing} {item}")
            return results
        finally:
            pool.shutdown(cancel_futures=True)

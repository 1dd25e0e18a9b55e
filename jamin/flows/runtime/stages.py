"""Calling one stage: a plain function whose return type names the tables that it gives."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

from jamin.flows.runtime.nodes import part_at, result_type, tables_in
from jamin.schemas.base import Periodic, Tables, Working, dtypes, validate
from jamin.warehouse.cache import Entry

Stage = Callable[..., Any]
_lock, _limit, _stages_running = Lock(), ExitStack(), 0


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded before it can be limited)

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A matrix product's last digit can depend on how many threads share it.

    The limit is on the whole process, so it is lifted when the last running stage ends.
    """
    global _stages_running
    with _lock:
        if not _stages_running:
            _limit.enter_context(_thread_pools().limit(limits=1, user_api="blas"))
        _stages_running += 1
    try:
        yield
    finally:
        with _lock:
            _stages_running -= 1
            if not _stages_running:
                _limit.close()


def checked(stage: Stage, *args: Any, **options: Any) -> Tables:
    """The stage's tables by their place in its result, each checked against its schema."""
    with one_blas_thread():
        result = stage(*args, **options)
    tables = {}
    for route, model in tables_in(result_type(stage)):
        tables[".".join(route)] = table = part_at(result, route)
        # Readers have already validated input rows, setting aside those that fail.
        if issubclass(model, Periodic):
            validate(model, table, dated="period" in table)
        elif issubclass(model, Working) and (wrong := dtypes(model).items() - table.schema.items()):
            raise TypeError(f"{stage.__name__} gave a {model.__name__} without {wrong}")
    return tables


def packed(stage: Stage, *args: Any, **options: Any) -> bytes:
    """The same, compressed for the cache or the network."""
    return Entry.pack(checked(stage, *args, **options))

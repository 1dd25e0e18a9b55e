"""Settings of the garbage collector, the allocators and Polars, for jamin's own processes."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_ARENA_MAX = -8


def collect_garbage_less_often() -> None:
    """Search for cycles seldom. By default that takes a fifth of a run, among the libraries."""
    gc.set_threshold(100_000, 10, 50)
    atexit.register(gc.freeze)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Keep what the block makes out of garbage collection: it lasts as long as the process."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def return_freed_memory() -> None:
    """Limit the allocators to two memory pools each. Call it before the libraries load.

    By default each thread gets a pool, and keeps what it has once used. With two pools, a backfill
    needs a quarter less memory.
    """
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:2,muzzy_decay_ms:0")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 2)


def run_small_queries_in_memory() -> None:
    """Have Polars use its in-memory engine for a lazy query that names none.

    pandera makes some 1,700 such queries to check a quarter's tables, and takes twice as long with
    the streaming engine. A stage's own queries name their engine, so no result depends on this.
    """
    os.environ.setdefault("POLARS_ENGINE_AFFINITY", "in-memory")


def tune_process() -> None:
    """Apply all of these settings. Call it before the libraries load."""
    collect_garbage_less_often()
    return_freed_memory()
    run_small_queries_in_memory()


def tune_background_process() -> None:
    """Tune a process, and lower its priority so that it takes only the time the stages leave."""
    tune_process()
    if sys.platform != "win32":
        os.nice(10)

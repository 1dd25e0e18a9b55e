"""Settings of the garbage collector and the allocators, for processes that are jamin's alone."""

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


def tune_process() -> None:
    """Apply all of these settings. Call it before the libraries load."""
    collect_garbage_less_often()
    return_freed_memory()


def tune_background_process() -> None:
    """Tune a process, and lower its priority so that it takes only the time the stages leave."""
    tune_process()
    if sys.platform != "win32":
        os.nice(10)

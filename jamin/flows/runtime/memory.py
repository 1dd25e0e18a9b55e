"""How jamin's own processes save memory and time."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_M_ARENA_MAX = -8


def collect_seldom() -> None:
    """By default a fifth of a run goes on searching the libraries' objects for cycles."""
    gc.set_threshold(100_000, 10, 50)
    atexit.register(gc.freeze)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What the block makes lasts as long as the process, so it is never searched for cycles."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def return_freed_memory() -> None:
    """Each thread gets a pool of its own from each allocator, and keeps what it has once used.

    With two pools, a backfill needs a quarter less memory. Call it before the libraries load.
    """
    os.environ.setdefault("_RJEM_MALLOC_CONF", "narenas:2,muzzy_decay_ms:0")
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 2)


class _NoPandas(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name == "pandas" else None

    def exec_module(self, module: ModuleType) -> None:
        raise ModuleNotFoundError("No module named 'pandas'", name="pandas")


def do_without_pandas() -> None:
    """jamin never uses it, but pandera takes half a second to load it, if it is installed."""
    sys.meta_path.insert(0, _NoPandas())


def travel_light() -> None:
    """For a process that is jamin's alone, before it loads any library."""
    collect_seldom()
    return_freed_memory()
    do_without_pandas()


def become_helper() -> None:
    """The same, for a process that should take only the time that the stages leave."""
    travel_light()
    if sys.platform != "win32":
        os.nice(10)

"""A run that is killed at a chosen moment."""

import os
import signal
from importlib import import_module
from pathlib import Path

from jamin.flows.cached import CachedRunner
from jamin.flows.commands.running import load_ahead
from jamin.flows.memory import collect_seldom
from jamin.warehouse.store import Warehouse

# A forked run starts with these loaded.
for module in ("jamin.flows.pipeline", "fastapi", "hypothesis", "anyio._backends._asyncio"):
    import_module(module)
load_ahead()


def run_until(jamin, moment, reached):
    """A moment is the end of a stage, of a write to the warehouse, or of a move of a file."""

    def counting(function):
        def counted(*args, **options):
            result = function(*args, **options)
            reached.value += 1
            if reached.value == moment:
                os.kill(os.getpid(), signal.SIGKILL)
            return result

        return counted

    collect_seldom()
    for owner, name in [(CachedRunner, "__call__"), (Warehouse, "append"), (Path, "replace")]:
        setattr(owner, name, counting(getattr(owner, name)))
    os.fsync = counting(os.fsync)
    jamin("run")

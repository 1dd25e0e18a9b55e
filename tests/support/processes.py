"""A run that is killed at a chosen moment."""

import multiprocessing
import os
import signal
import sys
from importlib import import_module
from pathlib import Path

from jamin.cli.main import main
from jamin.engine.runner import CachedRunner
from jamin.engine.tuning import collect_garbage_less_often
from jamin.flows.request import Request
from jamin.operations.server import load_ahead
from jamin.warehouse.store import Warehouse

# A forked run starts with these loaded.
for module in (
    "jamin.flows.scheduled",
    "jamin.flows.pipeline",
    "jamin.operations.assess",
    "jamin.cli.commands.close",
    "jamin.cli.commands.issue",
    "fastapi",
    "hypothesis",
    "anyio._backends._asyncio",
):
    import_module(module)
load_ahead()


STAGES = [(CachedRunner, "_fetch_or_run")]
WRITES = [(Warehouse, "append"), (Path, "replace"), ("os", "fsync")]


def run(jamin):
    jamin("run")


def issue(jamin):
    """What it prints is left in said.txt."""
    with (jamin.root / "said.txt").open("w", buffering=1) as sys.stdout:
        main(["--workspace", str(jamin.root), "issue", "--period", "2022Q4"])
        # No clean exit, at which DuckDB would make a checkpoint of its own.
        os.kill(os.getpid(), signal.SIGKILL)


def close(jamin):
    jamin("close", "--period", "2023Q4")


def deployed_backfill(jamin):
    import_module("jamin.flows.scheduled").backfill(Request(str(jamin.root)), "2025Q4")


def _until(work, jamin, moment, reached, ends, starts):
    def count():
        reached.value += 1
        if reached.value == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    def counting(function, at_start):
        def counted(*args, **options):
            if at_start:
                count()
            result = function(*args, **options)
            if not at_start:
                count()
            return result

        return counted

    collect_garbage_less_often()
    for at_start, places in [(False, ends), (True, starts)]:
        for owner, name in places:
            owner = import_module(owner) if isinstance(owner, str) else owner
            setattr(owner, name, counting(getattr(owner, name), at_start))
    work(jamin)


def killed_at(moment, work, jamin, ends=(), starts=()):
    """The exit code, and the moments reached: the `ends` and `starts` of some functions."""
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([__name__])
    reached = processes.Value("i", 0, lock=False)
    process = processes.Process(target=_until, args=(work, jamin, moment, reached, ends, starts))
    process.start()
    process.join(120)
    return process.exitcode, reached.value

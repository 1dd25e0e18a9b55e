"""Waiting for other processes, and a run that is killed at a chosen moment."""

import os
import signal
import time
from importlib import import_module
from pathlib import Path

import psutil

from jamin.flows.cached import CachedRunner
from jamin.flows.memory import collect_seldom
from jamin.schemas.base import dtypes
from jamin.tasks.reporting import report
from jamin.tasks.reporting.templates import template
from jamin.warehouse.store import MODELS, Warehouse
from tests.support.shortcuts import undrawn_report

# A forked run starts with these loaded.
for module in ("jamin.flows.pipeline", "fastapi", "hypothesis", "anyio._backends._asyncio"):
    import_module(module)
for model in MODELS.values():
    dtypes(model)
template("invoice.html")


def eventually(look):
    deadline = time.monotonic() + 120
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.3)
    return found


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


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
    report.report = undrawn_report
    for owner, name in [(CachedRunner, "__call__"), (Warehouse, "append"), (Path, "replace")]:
        setattr(owner, name, counting(getattr(owner, name)))
    os.fsync = counting(os.fsync)
    jamin("run")

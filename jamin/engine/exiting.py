"""Ending the process without Python's exit handlers, for when Prefect's would never return."""

import os
import sys
import time
from contextlib import suppress
from threading import Event, Thread

_must_skip = Event()
_SERVE_PID = "JAMIN_SERVE_PID"


def skip_exit_handlers() -> None:
    """Note that Prefect has queued events for a server that is gone, and would retry each."""
    _must_skip.set()


def exit_now_if_noted(status: int) -> None:
    """End the process at once if `skip_exit_handlers` was called. Otherwise do nothing."""
    if _must_skip.is_set():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status)


def mark_as_serve() -> None:
    """Let the processes that this one starts know that `jamin serve` is their parent."""
    os.environ[_SERVE_PID] = str(os.getpid())


def exit_with_serve() -> None:
    """If `jamin serve` started this process, end it when that is killed, as its server is too."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.environ.get(_SERVE_PID) == str(parent := os.getppid()):
        Thread(target=watch, args=[parent], daemon=True).start()

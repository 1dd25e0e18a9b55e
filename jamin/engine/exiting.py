"""Ending the process without Python's exit handlers, for when Prefect's would never return."""

import os
import sys
from contextlib import suppress
from threading import Event

_must_skip = Event()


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

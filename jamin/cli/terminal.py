"""What the terminal is shown."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TYPE_CHECKING

from jamin.flows.runtime.progress import heard_by
from jamin.text import harmless

if TYPE_CHECKING:
    from jamin.cli.bars import Bar


def accept_any_text() -> None:
    """Redirected output is UTF-8, and a terminal spells out what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def show(lines: Iterable[str]) -> None:
    """A command's result."""
    text = "\n".join(map(harmless, lines))
    try:
        print(text, flush=True)
    except OSError as error:
        # This is how Windows says that a pipe's reader has gone.
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from error
        raise


def tell(*lines: str) -> None:
    """Progress and faults, kept apart from the result."""
    sys.stderr.write("".join(f"{harmless(line)}\n" for line in lines))
    sys.stderr.flush()


class _Bars:
    """One bar at a time, moved from any thread."""

    def __init__(self) -> None:
        self._bar: Bar | None = None
        self._lock, self._is_over = Lock(), False

    def count(self, what: str, done: int, total: int, item: str) -> None:
        from jamin.cli.bars import Bar

        with self._lock:
            if self._is_over:
                return
            if self._bar and self._bar.work != (what, total):
                self._close()
            self._bar = self._bar or Bar(what, total)
            self._bar.move(done, item)
            if done >= total:
                self._close()

    def _close(self) -> None:
        if self._bar:
            self._bar.close()
        self._bar = None

    def end(self) -> None:
        """Gives the cursor back. A stage that is still stopping draws no more."""
        with self._lock:
            self._is_over = True
            self._close()


@contextmanager
def progress_shown() -> Iterator[None]:
    """Bars on a terminal, and plain lines anywhere else."""
    bars, can_draw = _Bars(), sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    try:
        with heard_by(tell, bars.count if can_draw else None):
            yield
    finally:
        bars.end()

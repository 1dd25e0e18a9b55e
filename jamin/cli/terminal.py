"""What the terminal is shown."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from threading import Lock
from typing import TYPE_CHECKING

from jamin.progress import reported_to
from jamin.text import printable

if TYPE_CHECKING:
    from jamin.cli.bars import Bar


def accept_any_text() -> None:
    """Make redirected output UTF-8, and have a terminal spell out what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def show(lines: Iterable[str]) -> None:
    """Print a command's result, on standard output."""
    text = "\n".join(map(printable, lines))
    try:
        print(text, flush=True)
    except OSError as error:
        # This is how Windows says that a pipe's reader has gone.
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from error
        raise


def tell(*lines: str) -> None:
    """Print progress or an error, on standard error."""
    sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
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
        """Give the cursor back. A stage that is still stopping draws no more."""
        with self._lock:
            self._is_over = True
            self._close()


@contextmanager
def progress_shown() -> Iterator[None]:
    """Show the block's progress as bars on a terminal, and as plain lines anywhere else."""
    bars, can_draw = _Bars(), sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    try:
        with reported_to(tell, bars.count if can_draw else None):
            yield
    finally:
        bars.end()

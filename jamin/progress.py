"""What a run says while it works. Nothing is shown unless the caller listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

Listener = Callable[[str], None]
# Given what is being done, how many parts are done, of how many, and the part just done.
Meter = Callable[[str, int, int, str], None]
_listeners: ContextVar[tuple[tuple[Listener, Meter], ...]] = ContextVar("listeners", default=())
_commits: ContextVar[Event | None] = ContextVar("commits", default=None)


def _in_lines(listener: Listener) -> Meter:
    """Make a meter that says a line for each tenth of the work, so that a log stays short."""
    tenths: dict[tuple[str, int], int] = {}

    def meter(what: str, done: int, total: int, item: str) -> None:
        if (tenth := 10 * done // total) > tenths.get((what, total), 0):
            listener(f"{what}: {done:,} of {total:,}" + (f", {item}" if item else ""))
        tenths[what, total] = tenth % 10

    return meter


@contextmanager
def reported_to(listener: Listener, meter: Meter | None = None) -> Iterator[None]:
    """Send the block's progress to a listener. With no `meter`, counts reach it as lines."""
    token = _listeners.set((*_listeners.get(), (listener, meter or _in_lines(listener))))
    try:
        yield
    finally:
        _listeners.reset(token)


def count(what: str, done: int, total: int, item: str = "") -> None:
    """Say how far some long work has got. `item` is the part just done."""
    if total:
        for _, meter in _listeners.get():
            meter(what, done, total, item)


def say(line: str) -> None:
    """Say what the run is doing, in a sentence."""
    for listener, _ in _listeners.get():
        listener(line)


@contextmanager
def watching_for_commit() -> Iterator[Event]:
    """Give an event that is set once the block has committed a change to the warehouse."""
    token = _commits.set(has_committed := Event())
    try:
        yield has_committed
    finally:
        _commits.reset(token)


def note_commit() -> None:
    """Say that the command's change is committed, so that it stays whatever happens next."""
    if has_committed := _commits.get():
        has_committed.set()

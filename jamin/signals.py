"""Making Ctrl-C wait for a short step that must not be cut in two."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# SIGBREAK is Ctrl-Break, on Windows.
_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGBREAK")]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back a request to stop until the block has ended, and then pass it on."""
    received: list[int] = []
    try:
        with ExitStack() as handlers:
            # Python interrupts only the main thread.
            if threading.current_thread() is threading.main_thread():
                for stop in _STOP_SIGNALS:
                    if callable(handler := signal.getsignal(stop)):
                        handlers.callback(signal.signal, stop, handler)
                        signal.signal(stop, lambda number, _: received.append(number))
            yield
    finally:
        if received:
            signal.raise_signal(received[0])

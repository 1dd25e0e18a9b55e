"""How jamin's own processes manage memory."""

import atexit
import gc


def collect_seldom() -> None:
    """By default a fifth of a run goes on searching the libraries' objects for cycles."""
    gc.set_threshold(100_000, 10, 50)
    atexit.register(gc.freeze)

"""Keeping a library's advice off the terminal."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def only_errors_from(library: str) -> Iterator[None]:
    """Silence a library's log below the level of errors, within the block."""
    log = logging.getLogger(library)
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)

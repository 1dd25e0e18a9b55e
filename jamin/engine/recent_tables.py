"""The tables loaded last stay in memory, since the next few stages often need the same ones."""

from collections import deque
from threading import Lock

import polars as pl

# What even an empty column takes.
_BYTES_PER_COLUMN = 1000


class RecentTables:
    """References to the latest tables, up to a total size."""

    def __init__(self, megabytes: int) -> None:
        self._limit, self._total, self._lock = megabytes << 20, 0, Lock()
        self._tables = deque[tuple[pl.DataFrame, int]]()

    def add(self, table: pl.DataFrame) -> None:
        """Keep a table, and let go of the oldest ones until the rest fit."""
        size = int(table.estimated_size()) + _BYTES_PER_COLUMN * table.width
        with self._lock:
            self._tables.append((table, size))
            self._total += size
            while self._total > self._limit:
                self._total -= self._tables.popleft()[1]

    def clear(self) -> None:
        """Let go of every table."""
        with self._lock:
            self._tables.clear()
            self._total = 0

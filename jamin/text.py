"""Plain text for terminals and logs. Names come from files, so they are made safe first."""

import os
import unicodedata
from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Spell out control characters, which could move the cursor or hide text."""
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs") else c for c in text
    )


def aligned(
    rows: Sequence[Sequence[object]], right: Iterable[int] = (), indent: int = 0
) -> list[str]:
    """Lay rows out as lines of padded columns. `right` numbers those that align to the right."""
    cells, flush_right = (
        [["" if cell is None else str(cell) for cell in row] for row in rows],
        set(right),
    )
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        " " * indent
        + "  ".join(
            cell.rjust(width) if at in flush_right else cell.ljust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    ]


def storable(path: str) -> str:
    """Return a path as valid text, with any bytes that are not UTF-8 written as escapes."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")

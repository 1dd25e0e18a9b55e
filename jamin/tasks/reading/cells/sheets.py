"""A grid of text cells: the one shape that workbooks, CSV, HTML and Parquet are read into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest

import polars as pl

from jamin.config.settings import Ingest
from jamin.tasks.reading.base import too_large

Row = Sequence[str | None]
# A cell's row and column, from 0.
Position = tuple[int, int]
_CHUNK = 10_000
# A parsed tag takes about this many times the memory of a cell.
_TAG_COST = 8


@dataclass
class Sheet:
    """A grid of text cells, with a name if it is a workbook's sheet."""

    name: str
    cells: pl.DataFrame
    # For delimited text, the number of fields on each line, and whether the last line is whole.
    widths: list[int] = field(default_factory=list)
    ends_cleanly: bool = True
    # Whether a date that is given as a number counts days from 1904, as in some workbooks.
    counts_from_1904: bool = False

    def place(self, index: int) -> str:
        """Name a row, counted from 0, for a message: "sheet Neraca row 5" or "line 5"."""
        return f"{self.row_prefix}{index + 1}"

    @property
    def row_prefix(self) -> str:
        """The words that come before a row's number in a message."""
        return f"sheet {self.name} row " if self.name else "line "


def check_size(rows: int, columns: int, limits: Ingest) -> None:
    """Refuse a grid that has more rows or cells than the limits allow."""
    if rows > limits.max_rows:
        raise too_large("The number of rows", "max_rows", limits.max_rows)
    if rows * columns > limits.max_cells or columns > 16_384:
        raise too_large("Rows times columns", "max_cells", limits.max_cells)


def check_markup(tags: int, limits: Ingest) -> None:
    """Refuse a document whose tags would take more memory than the limit on cells allows."""
    if tags * _TAG_COST > limits.max_cells:
        raise too_large("The amount of markup", "max_cells", limits.max_cells)


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Return the cells trimmed, with blank ones null."""
    return cells.select(pl.all().str.strip_chars(" \t\r\n\xa0\u200b\ufeff\u202f").replace("", None))


def from_lines(name: str, lines: Iterable[Row], limits: Ingest) -> Sheet:
    """Build a sheet from rows of text, within the size limits.

    It is built a chunk at a time, since Python strings take ten times the memory of columns.
    """
    chunks, widths, widest = [], [], 0
    remaining = iter(lines)
    while True:
        chunk = []
        for line in islice(remaining, _CHUNK):
            chunk.append(line)
            widths.append(len(line))
            widest = max(widest, len(line))
            check_size(len(widths), widest, limits)
        if not chunk:
            break
        columns = list(zip_longest(*chunk)) or [(None,) * len(chunk)]
        chunks.append(
            pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(columns)])
        )
    return Sheet(name, pl.concat(chunks, how="diagonal") if chunks else pl.DataFrame(), widths)

"""The reader of IDX `FinancialStatement-….xlsx` workbooks."""

import re
from decimal import Decimal
from typing import Any

import polars as pl

from jamin.config.names import UNITS
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.formulas import NOT_CALCULATED, UNCALCULATED
from jamin.tasks.reading.cells.numbers import NOTHING, Numbers
from jamin.tasks.reading.cells.units import stated_unit
from jamin.tasks.reading.cells.workbooks import Workbook
from jamin.tasks.reading.idx.items import Filing, Lines, add_filing, line_key, require_rupiah_bank

_GENERAL, _BALANCE, _INCOME = "1000000", "4220000", ("4312000", "4322000")
# Loans by sector. The note on loans by type has its columns swapped in some years.
_LOAN_NOTE = "4613100a"
_CLASSES = [line_key(c) for c in ("Current", "Special mention", "Substandard", "Doubtful", "Loss")]


def is_idx_workbook(book: Workbook) -> bool:
    """Say whether a workbook has IDX's sheet of general information."""
    return _GENERAL in book.names


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _lines(book: Workbook, sheet: str, reading: Reading) -> tuple[Lines, Lines]:
    """The current and comparative columns, which stand between the two languages' labels."""
    rows = book.values(sheet) if sheet in book.names else []
    labelled = [
        (number, row) for number, row in enumerate(rows, 1) if len(row) > 3 and row[0] and row[3]
    ]
    columns = []
    for at in (1, 2):
        lines: dict[str, Decimal] = {}
        typed = [
            (number, row)
            for number, row in labelled
            if isinstance(row[at], str) and not re.match(NOTHING, row[at].strip())
        ]
        texts = pl.Series([row[at].strip() for _, row in typed], dtype=pl.String)
        parsed = Numbers([], reading).decimals(texts, f"sheet {sheet}") if typed else texts
        for (number, row), value in zip(typed, parsed, strict=True):
            if row[at] == UNCALCULATED:
                raise NOT_CALCULATED
            if value is None:
                raise Unreadable(
                    "bad_value",
                    f"sheet {sheet} row {number}: {row[at][:40]!r} is not a number. Correct it.",
                )
            lines[line_key(str(row[3]))] = Decimal(value)
        for _, row in labelled:
            if _is_number(row[at]):
                lines.setdefault(line_key(str(row[3])), Decimal(str(row[at])))
        columns.append(lines)
    return columns[0], columns[1]


def _collectibility(rows: list[list[Any]]) -> list[Decimal] | None:
    """Read the loans in each class, from current to loss, or None if they are unusable.

    The first total row is the current period's, even where only the comparative is filled.
    """
    columns: list[int] = []
    for row in rows:
        keys = [line_key(cell) if isinstance(cell, str) else "" for cell in row]
        if all(name in keys for name in _CLASSES):
            columns = [keys.index(name) for name in _CLASSES]
        elif columns and line_key("Total loans, gross") in keys[max(columns) : max(columns) + 3]:
            if any(str(row[at]).startswith("#") for at in columns):
                return None
            amounts = [
                Decimal(str(row[at])) if _is_number(row[at]) else Decimal() for at in columns
            ]
            total = row[max(columns) + 1]
            adds_up = not _is_number(total) or abs(float(sum(amounts)) - total) <= total * 0.001
            return amounts if adds_up and any(amounts) else None
    return None


def read_idx_workbook(book: Workbook, reading: Reading) -> None:
    """Read an IDX workbook's balance sheets, income and loans by collectibility into `reading`."""
    general = [row for row in book.values(_GENERAL) if len(row) > 2 and row[1] != ""]
    facts = {line_key(str(row[2])): str(row[1]).strip() for row in general}
    require_rupiah_bank(Filing(facts, {}, {}, {}))
    balance, prior_balance = _lines(book, _BALANCE, reading)
    income = max((_lines(book, sheet, reading)[0] for sheet in _INCOME), key=len)
    note = _collectibility(book.values(_LOAN_NOTE)) if _LOAN_NOTE in book.names else None
    filing = Filing(facts, balance, income, prior_balance, note)
    stated = reading.options.unit
    unit = UNITS[stated] if stated else stated_unit(filing.fact("Level of rounding")) or 1
    add_filing(filing, unit, reading)

"""Explain why a sheet is no table that can be read."""

import re

from jamin.schemas.inputs import IDENTIFIERS
from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.cells.sheets import Sheet, trimmed
from jamin.tasks.reading.tables.captions import period_of
from jamin.tasks.reading.tables.headers import FIGURES, Headers
from jamin.tasks.reading.tables.layout import HEADER_ROWS, KINDS, WHEN


def with_closest(texts: list[str], headers: Headers) -> str:
    """List headers for a message, each with the known wording closest to it."""

    def one(text: str) -> str:
        near = headers.closest(text)
        return repr(text[:60]) + (f" (closest: {near!r})" if near else "")

    return some_of([*map(one, texts[:8]), *texts[8:]])


def _nearest(found: set[str], guessed: set[str]) -> str:
    """Return the kind of table that the known and the guessed items fit best.

    A bank and a date fit most kinds, so the other columns decide, and else it is statements.
    """

    def fit(kind: str) -> tuple[float, bool]:
        own = {item for group in KINDS[kind] for item in group} - {*IDENTIFIERS, *WHEN}
        return len(own & found) + len(own & guessed) / 2, kind == "statements"

    return max(KINDS, key=fit)


def why_unknown(sheet: Sheet, reading: Reading) -> tuple[str, bool]:
    """Explain what the most header-like row lacks, and say whether any of its headers is known."""
    headers = Headers(reading)
    rows = [[c for c in row if c] for row in trimmed(sheet.cells.head(HEADER_ROWS)).iter_rows()]

    def worded(row: list[str]) -> list[str]:
        return [cell for cell in row if re.search(r"[^\W\d]", cell) and not period_of(cell)]

    row = max(rows, key=lambda row: sum(bool(headers.item(cell)) for cell in row), default=[])
    found = {item for cell in row if (item := headers.item(cell))}
    if not found:
        row = max(rows, key=lambda row: len(worded(row)), default=[])
    unknown = [cell for cell in worded(row) if not headers.item(cell)]
    guessed = {item for cell in unknown[:40] if (item := headers.item(headers.closest(cell)))}
    if not (found or guessed):
        begins = f" Its fullest row has {with_closest(unknown, headers)}." if unknown else ""
        return f"No row of it is a known header.{begins}", False
    nearest = _nearest(found, guessed)
    lacking = [
        "an amount or ratio, such as total_assets_idr" if group == FIGURES else " or ".join(group)
        for group in KINDS[nearest]
        if not found & set(group)
    ]
    has = f"It has the columns {some_of(sorted(found))}. " if found else ""
    needs = f", which also needs: {'; and '.join(lacking)}" if lacking else ""
    rest = f" These headers are not known: {with_closest(unknown, headers)}." if unknown else ""
    return f"{has}It is nearest to a {nearest} table{needs}.{rest}", bool(found)

"""The unit of a statement's amounts."""

import re
from datetime import date
from decimal import Decimal

from jamin.config.names import UNITS, Kind
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.units import (
    LARGEST,
    SMALLEST_COMMERCIAL,
    SMALLEST_RURAL,
    ask_for_unit,
    unit_in_titles,
)
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.ojk.statements import Statement

_MOST_RUPIAH = 10**18
# Until then, rural banks reported in thousands.
_RURAL_IN_RUPIAH_FROM = date(2024, 9, 30)
_SAYS_SCALE = re.compile(r"(?i)ribu|juta|mil[iy]ar|satuan|illion|thousand|\b000\b|\busd\b|dol+ar")
_SAYS_RUPIAH = re.compile(r"(?i)rupiah|\b(rp|idr)\b")
# Lines of a table, such as "a. Rupiah" or "Kas dalam Rupiah", may stray into the next heading.
_STRAY = re.compile(r"(?i)(\w+\.|-) ?rupiah|.*\b(kas|gwm)\b.*|.{130,}")


def _stated(statement: Statement) -> int | None:
    """The unit under a statement's title, or else above it."""
    # A scan may garble "Jutaan", and the "Rupiah" after it would then pass for the unit.
    is_scan = statement.origin is Origin.SCAN
    for captions in (statement.heading, statement.banner[-3:], statement.banner):
        mended = [re.sub(r"(?i)\b\w?[il]buan\b", "ribuan", line) for line in captions]
        lines = [
            re.sub(r"(?i) ?(ribuan|jutaan|satuan) ?", r" \1 ", line)
            for line in mended
            if _SAYS_SCALE.search(line) or (_SAYS_RUPIAH.search(line) and not is_scan)
            if not _STRAY.fullmatch(line)
        ]
        if lines and (unit := unit_in_titles(lines)):
            return unit
    return None


def _prescribed(kind: Kind | None, day: date) -> str | None:
    if kind == "rural":
        return "thousand" if day < _RURAL_IN_RUPIAH_FROM else None
    return "million" if kind else None


def unit_of(
    statement: Statement,
    others: list[Statement],
    size: Decimal,
    kind: Kind | None,
    day: date,
    reading: Reading,
) -> int:
    """Return the rupiah per printed unit of a statement.

    It is as the user, the statement or its report states. Failing that it is 1 if the amounts are
    plausible as rupiah, or else the unit of the form. `size` is the statement's largest amount as
    printed.
    """
    if stated := reading.options.unit:
        return UNITS[stated]
    if (unit := _stated(statement)) is None:
        units = {_stated(other) for other in others if other.kind} - {None}
        unit = units.pop() if len(units) == 1 else None
    smallest = SMALLEST_COMMERCIAL if kind == "commercial" else SMALLEST_RURAL
    if unit is None and not smallest <= size <= LARGEST:
        usual = _prescribed(kind, day)
        if not usual or size * UNITS[usual] > LARGEST:
            raise ask_for_unit(reading, statement.place, float(size))
        message = (
            f"{statement.name} states no unit, so it was read in that of its form, {usual}s of "
            f"rupiah. To confirm it, {reading.how_to_state('unit', usual)}."
        )
        reading.note("warning", "no_unit", message, day)
        unit = UNITS[usual]
    if (largest := size * (unit or 1)) > _MOST_RUPIAH:
        raise Unreadable(
            "unit",
            f"{statement.name} holds Rp{largest:,.0f} in the stated unit, which no bank has. If "
            f"the label is wrong, {reading.how_to_state('unit', 'rupiah')}.",
        )
    return unit or 1

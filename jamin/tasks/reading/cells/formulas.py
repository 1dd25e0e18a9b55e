"""Formulas whose result the writing program never worked out."""

import re

from jamin.tasks.reading.base import Unreadable

# Stands in such a cell, so that no reader takes it for a blank or a zero.
UNCALCULATED = "#UNCALCULATED"
SAVE_FIRST = "Open the file in a spreadsheet program, recalculate it and save it"
NOT_CALCULATED = Unreadable("uncalculated", f"It has formulas with no stored result. {SAVE_FIRST}.")
HAS_FORMULA = re.compile(rb"[<:]f[ >]")
# A program that cannot calculate stores 0, and asks the spreadsheet program to do it on opening.
AWAITS_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMULA_CELL = re.compile(
    rb"<(?P<ns>(?:\w+:)?)c(?P<about>\s[^<>]*)?>\s*<(?P=ns)f\b[^<>]*(?:/>|>[^<]*</(?P=ns)f>)\s*"
    rb"(?:<(?P=ns)v\s*/>|<(?P=ns)v>(?P<value>[^<]*)</(?P=ns)v>)?\s*</(?P=ns)c>"
)
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")


def marked(sheet: bytes, awaits_calculation: bool) -> bytes:
    """A sheet's XML with `UNCALCULATED` as the text of each such cell."""

    def mark(cell: re.Match[bytes]) -> bytes:
        about, value, ns = cell["about"] or b"", (cell["value"] or b"").strip(), cell["ns"]
        is_blank = not value and _TYPE.findall(about) != [b"str"]
        if not (is_blank or (awaits_calculation and value in (b"0", b"0.0"))):
            return cell[0]
        start = b'<%sc%s t="str">' % (ns, _TYPE.sub(b"", about))
        return start + b"<%sv>%s</%sv></%sc>" % (ns, UNCALCULATED.encode(), ns, ns)

    return _FORMULA_CELL.sub(mark, sheet)

"""Dates whose day and month a spreadsheet may have swapped.

A spreadsheet that expects the month first turns 05/02/2024 into 2 May, and leaves 29/01/2024 as
text. That leaves a column of real dates, none after the 12th, among texts, all after the 12th.
"""

import re
from collections.abc import Iterable, Mapping
from datetime import date

from jamin.tasks.reading.cells.dates import only_order

# A date cell reaches a table as 2024-05-02, or as the number of its day.
_CONVERTED = re.compile(r"\d{4}-\d\d-\d\d.*|\d{5}")
_OF_1800S = re.compile(r"\b18\d\d\b")


def left_as_text(texts: Iterable[str]) -> str | None:
    """Find a date that a spreadsheet with the other order could not have converted."""
    # No spreadsheet converts a date of the 1800s, so such a text shows nothing.
    typed = (text for text in texts if not (_CONVERTED.fullmatch(text) or _OF_1800S.search(text)))
    return next(filter(only_order, typed), None)


def swappable(days: Mapping[str, date | None]) -> dict[str, date]:
    """Give, for each converted date that could have been typed as another, that other date."""
    return {
        text: date(day.year, day.day, day.month)
        for text, day in days.items()
        if day and _CONVERTED.fullmatch(text) and day.month != day.day <= 12
    }


def is_half_converted(days: Mapping[str, date | None]) -> bool:
    """Tell whether a column splits at the 12th exactly as such a spreadsheet would split it."""
    return bool(left_as_text(days)) and all(
        bool(_CONVERTED.fullmatch(text)) == (day.day <= 12) for text, day in days.items() if day
    )

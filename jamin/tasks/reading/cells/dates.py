"""Dates and periods as people write them, in English and Indonesian."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

from jamin.periods import month_end
from jamin.tasks.reading.base import words

_MONTH_NAMES = (
    "jan januari january", "feb februari february peb pebruari", "mar maret march mrt",
    "apr april", "mei may", "jun juni june", "jul juli july",
    "agu ags agt agust agustus aug august",
    "sep sept september", "okt oktober oct october", "nov november nop nopember",
    "des desember dec december",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "1": 1, "2": 2, "3": 3, "4": 4}
_MONTH = f"(?P<m>{'|'.join(MONTHS)})"
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<y>(?:19|20)?\d\d)"
_QUARTER = r"(?:q|tw|triwulan|kuartal|quarter|k) ?(?P<q>iv|i{1,3}|[1-4])"
_TIME = re.compile(r"[ T,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([AP]M)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_EITHER_ORDER = re.compile(r"(\d\d?) (\d\d?) ((?:19|20)?\d\d)")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR} (?P<m>\d\d?) (?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)? ?{_MONTH} ?{_ANY_YEAR}",
        rf"{_MONTH} (?P<d>\d\d?)(?:st|nd|rd|th)? {_YEAR}",
        rf"{_MONTH} ?{_ANY_YEAR}",
        rf"{_YEAR} {_MONTH}(?: (?P<d>\d\d?))?",
        rf"{_YEAR}[ m](?P<m>\d\d?)",
        rf"(?P<m>\d\d?) {_YEAR}",
        rf"{_YEAR} ?{_QUARTER}",
        rf"{_QUARTER} (?:tahun )?{_ANY_YEAR}",
        rf"(?P<q>[1-4])q ?{_ANY_YEAR}",
    )
]
_IN_TEXT = re.compile(
    rf"\b(?:(?:\d\d? )?(?:{'|'.join(MONTHS)}) (?:\d\d? )?(?:19|20)\d\d"
    r"|(?:tw|triwulan) (?:iv|i{1,3}|[1-4]) (?:tahun )?\d{4}|\d{4} \d\d \d\d|\d\d \d\d \d{4})\b"
)
_EXCEL_EPOCH = date(1899, 12, 30)
# The last working day of a month can be this early, after a week of holidays.
EARLIEST_CLOSE = 24


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) > 79 else 2000)


def parse_date(text: str, day_first: bool = True) -> date | None:
    """The day that `text` names; for a month or quarter, its last day."""
    plain = words(_TIME.sub("", text.strip()))
    try:
        if re.fullmatch(r"[3-6]\d{4}( 0+)?", plain):
            return _EXCEL_EPOCH + timedelta(days=int(plain[:5]))
        if either := _EITHER_ORDER.fullmatch(plain):
            day, month = (either[1], either[2]) if day_first else (either[2], either[1])
            return date(_year(either[3]), int(month), int(day))
        for form in _FORMS:
            if found := form.fullmatch(plain):
                return _assembled(found.groupdict())
    except ValueError:
        pass
    return None


def _assembled(parts: dict[str, str]) -> date:
    year = _year(parts["y"])
    if "q" in parts:
        return month_end(year, 3 * _ORDINALS[parts["q"]])
    month = MONTHS.get(parts["m"]) or int(parts["m"])
    return date(year, month, int(parts["d"])) if parts.get("d") else month_end(year, month)


def dates_in(text: str) -> list[date]:
    """Every date in a title such as "Per 30 September 2015 dan 31 Desember 2014"."""
    if whole := parse_date(text):
        return [whole]
    return [day for found in _IN_TEXT.findall(words(text)) if (day := parse_date(found))]


def parse_half(text: str) -> str | None:
    plain = words(text)
    half = r"(?:h|s|sem|semester|periode) ?(?P<h>ii?|[12])"
    found = re.fullmatch(rf"{_YEAR} ?{half}", plain) or re.fullmatch(rf"{half} {_YEAR}", plain)
    return f"{found['y']}H{_ORDINALS[found['h']]}" if found else None


def _as_month_ends(days: dict[str, date | None]) -> dict[str, date | None]:
    """A column of firsts names whole months, as spreadsheets store "Dec-23"."""
    known = [day for day in days.values() if day]
    firsts = sum(day.day == 1 for day in known) * 2 > len(known)

    def fits(day: date) -> bool:
        return day.day >= EARLIEST_CLOSE or (firsts and day.day == 1)

    return {
        text: month_end(day.year, day.month) if day and fits(day) else None
        for text, day in days.items()
    }


def _is_monthly(days: list[date | None]) -> bool:
    """Firsts of months that run on over a new year. Read the other way, they are only Januaries."""
    known = {day for day in days if day}
    months = {12 * day.year + day.month for day in known}
    return (
        len(known) > 2
        and all(day.day == 1 for day in known)
        and len({day.year for day in known}) > 1
        and max(months) - min(months) < 1.25 * len(months)
    )


class AmbiguousOrder(ValueError):
    """Carries a value that reads as two different dates."""


def parse_column(
    texts: Iterable[str], order: Literal["day_first", "month_first"] | None, month_ends: bool
) -> dict[str, date | None]:
    """Each text's date, under the one order of day and month that fits the whole column."""
    distinct = list(texts)

    def under(day_first: bool) -> dict[str, date | None]:
        days = {text: parse_date(text, day_first) for text in distinct}
        return _as_month_ends(days) if month_ends else days

    if order or all(re.match(r"\d{4}", text) for text in distinct):
        return under(order != "month_first")
    readings = under(True), under(False)
    fits_only = [
        [text for text in distinct if this[text] and not other[text]]
        for this, other in (readings, readings[::-1])
    ]
    differing = [
        t for t in distinct if readings[0][t] and readings[1][t] not in (None, readings[0][t])
    ]
    if differing and bool(fits_only[0]) == bool(fits_only[1]):
        monthly = [days for days in readings if _is_monthly(list(days.values()))]
        if len(monthly) != 1:
            raise AmbiguousOrder(differing[0])
        return monthly[0]
    return readings[len(fits_only[1]) > len(fits_only[0])]

"""Dates and periods as people write them, in English and Indonesian."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from typing import Literal

from jamin.periods import month_end
from jamin.tasks.reading.base import words

_MONTH_NAMES = (
    "jan januari january", "feb februari february peb pebruari", "mar maret march mrt",
    "apr april", "mei may", "jun juni june", "jul juli july",
    "agu ags agt agust agustus aug august",
    "sep sept spt september", "okt oktober oct october", "nov november nop nopember",
    "des desember dec december",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "1": 1, "2": 2, "3": 3, "4": 4}
_MONTH = f"(?P<m>{'|'.join(MONTHS)})"
_YEAR = r"(?P<y>(?:19|20)\d\d)"
_ANY_YEAR = r"(?P<y>(?:19|20)?\d\d)"
# Some banks opened in the 1800s. Only a whole date may say so, since 1805 could be May 2018.
_FULL_YEAR = r"(?P<y>(?:18|19|20)\d\d)"
_QUARTER = r"(?:q|tw|triwulan|kuartal|quarter|k) ?(?P<q>iv|i{1,3}|[1-4])"
_TIME = re.compile(
    r"[ T,]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)? ?"
    r"(?P<noon>[AP]M)? ?(?P<zone>Z|UTC|GMT|WIB|WITA?)? ?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?$",
    re.I,
)
# Hours ahead of UTC. Asia/Jakarta keeps WIB all year.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WIB": 7, "WITA": 8, "WIT": 9}
_SERIAL = re.compile(r"[3-6]\d{4}( 0+)?")
_EITHER_ORDER = re.compile(r"(\d\d?) (\d\d?) ((?:18|19|20)?\d\d)")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_FULL_YEAR} (?P<m>\d\d?) (?P<d>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)? ?{_MONTH} ?{_ANY_YEAR}",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th)? {_MONTH} {_FULL_YEAR}",
        rf"{_MONTH} (?P<d>\d\d?)(?:st|nd|rd|th)? {_FULL_YEAR}",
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
# The day that a spreadsheet counts as 0.
_DAY_ZERO, _DAY_ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)
# The last working day of a month can be this early, after a week of holidays.
EARLIEST_CLOSE = 24


def _year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) > 79 else 2000)


def parse_date(
    text: str, day_first: bool = True, *, counts_from_1904: bool = False, is_period: bool = False
) -> date | None:
    """Read the day that `text` names; for a month or quarter, its last day.

    A time with a zone gives the day in Jakarta. A period is a label rather than a moment, so
    with `is_period` only Jakarta's own midnight is moved: 2023-12-31T23:59:59Z stays in 2023.
    """
    text = text.strip()
    clock = _TIME.search(text)
    day = _written_day(words(text[: clock.start()] if clock else text), day_first, counts_from_1904)
    if not (day and clock and (clock["zone"] or clock["sign"])):
        return day
    moment = _in_jakarta(day, clock)
    return day if is_period and moment.time() != time() else moment.date()


def _in_jakarta(day: date, clock: re.Match[str]) -> datetime:
    hour = int(clock["hour"])
    if clock["noon"]:
        hour = hour % 12 + (12 if clock["noon"].upper() == "PM" else 0)
    written = timedelta(hours=hour, minutes=int(clock["minute"]), seconds=int(clock["second"] or 0))
    if clock["sign"]:
        size = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        offset = size if clock["sign"] == "+" else -size
    else:
        offset = timedelta(hours=_ZONES[clock["zone"].upper()])
    return datetime.combine(day, time()) + written - offset + timedelta(hours=_ZONES["WIB"])


def _written_day(plain: str, day_first: bool, counts_from_1904: bool) -> date | None:
    try:
        if _SERIAL.fullmatch(plain):
            day_zero = _DAY_ZERO_1904 if counts_from_1904 else _DAY_ZERO
            return day_zero + timedelta(days=int(plain[:5]))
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
    """Find every date in a title such as "Per 30 September 2015 dan 31 Desember 2014"."""
    if whole := parse_date(text):
        return [whole]
    return [day for found in _IN_TEXT.findall(words(text)) if (day := parse_date(found))]


def parse_half(text: str) -> str | None:
    """Read a half-year such as "Semester I Tahun 2024" or "1H2024" as 2024H1."""
    plain = words(text)
    half = r"(?:h|s|sem|smt|semester|periode) ?(?P<h>ii?|[12])"
    forms = rf"(?:tahun )?{_YEAR} ?{half}", rf"{half} (?:tahun )?{_YEAR}", rf"(?P<h>[12])h ?{_YEAR}"
    found = next(filter(None, (re.fullmatch(form, plain) for form in forms)), None)
    return f"{found['y']}H{_ORDINALS[found['h']]}" if found else None


def _as_month_ends(days: dict[str, date | None]) -> dict[str, date | None]:
    """Move each date to its month's end, or to None if it cannot stand for one.

    A column of firsts names whole months, as spreadsheets store "Dec-23".
    """
    known = [day for day in days.values() if day]
    firsts = sum(day.day == 1 for day in known) * 2 > len(known)

    def fits(day: date) -> bool:
        return day.day >= EARLIEST_CLOSE or (firsts and day.day == 1)

    return {
        text: month_end(day.year, day.month) if day and fits(day) else None
        for text, day in days.items()
    }


def _is_monthly(days: list[date | None]) -> bool:
    """Say whether the dates are firsts of months that run on over a new year.

    Read the other way, they are only Januaries.
    """
    known = {day for day in days if day}
    months = {12 * day.year + day.month for day in known}
    return (
        len(known) > 2
        and all(day.day == 1 for day in known)
        and len({day.year for day in known}) > 1
        and max(months) - min(months) < 1.25 * len(months)
    )


class AmbiguousOrder(ValueError):
    """The error for dates that may be day first or month first. It carries one such value."""


def parse_column(
    texts: Iterable[str],
    order: Literal["day_first", "month_first"] | None,
    month_ends: bool,
    *,
    beside: Iterable[str] = (),
    counts_from_1904: bool = False,
) -> dict[str, date | None]:
    """Read each text's date, under the one order of day and month that fits the whole column.

    Where both fit, the dates of the other columns, `beside`, may settle it.
    """
    distinct = list(texts)

    def under(day_first: bool) -> dict[str, date | None]:
        days = {
            text: parse_date(
                text, day_first, counts_from_1904=counts_from_1904, is_period=month_ends
            )
            for text in distinct
        }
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
    if not differing or bool(fits_only[0]) != bool(fits_only[1]):
        return readings[len(fits_only[1]) > len(fits_only[0])]
    monthly = [days for days in readings if _is_monthly(list(days.values()))]
    if len(monthly) == 1:
        return monthly[0]
    orders_beside = {only_order(text) for text in beside} - {None}
    if len(orders_beside) != 1 or any(fits_only):
        raise AmbiguousOrder(differing[0])
    return readings[orders_beside == {"month_first"}]


def only_order(text: str) -> Literal["day_first", "month_first"] | None:
    """Tell the order of a date that can be read in only one, as 29/01/2024 can."""
    day_first, month_first = parse_date(text), parse_date(text, day_first=False)
    if bool(day_first) == bool(month_first):
        return None
    return "day_first" if day_first else "month_first"

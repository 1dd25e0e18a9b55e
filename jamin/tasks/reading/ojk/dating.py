"""The date of a statement, and the date and scope of each of its columns."""

import re
from collections import defaultdict
from datetime import date
from functools import lru_cache

from jamin.periods import month_end
from jamin.tasks.reading.base import words
from jamin.tasks.reading.cells.dates import EARLIEST_CLOSE, MONTHS, dates_in, parse_date
from jamin.tasks.reading.layout.headers import Column

_STAMP = re.compile(r"(?i)cetak|unduh|peraturan|edaran|pojk|seojk|print|download|e(x|ks)por")
_PERIOD = re.compile(r"per|posisi|laporan|untuk|triwulan|pada|tanggal|yang berakhir|as |for ")


class Undated(Exception):
    """The error that says why it is not known which column is the report's own."""


def _with_both_years(text: str) -> str:
    """Write out both dates of "30 Juni dan 31 Maret 2024" or "30 Juni 2024 dan 2023" in full."""
    text = re.sub(r"(?i)(\d [a-z]+) (dan|and) (\d\d? [a-z]+ (\d{4}))", r"\1 \4 \2 \3", text)
    return re.sub(r"(?i)(\d\d? [a-z]+) (\d{4}) (dan|and) (\d{4})", r"\1 \2 \3 \1 \4", text)


def _as_month(word: re.Match[str]) -> str:
    """Shorten a month to its first letters, so that a misspelt one such as "Febuari" is known."""
    start = word[0][:3].lower()
    return start if start in MONTHS else word[0]


@lru_cache(maxsize=1024)
def titled_days(titles: tuple[str, ...]) -> list[date]:
    """Return the month ends in some titles that look most like a reporting period.

    The day of an export or a signature is none.
    """
    ranked: dict[tuple[bool, bool], list[date]] = defaultdict(list)
    for text in titles:
        if not re.search(r"\d\d", text) or _STAMP.search(text) or re.fullmatch(r"\W?\d+", text):
            continue
        # A scan may lose the space in "Desember 2020".
        text = re.sub(r"(?<=[a-zA-Z]{3})(?=\d\d)|(?<=\d)(?=[a-zA-Z]{3})", " ", text)
        if _PERIOD.match(words(text)):
            text = re.sub(r"(?i)\b[a-z]{5,}(?=[ -]\d{4})", _as_month, text)
            rest = re.sub(r"(?i)^(per(iode)?|posisi|tanggal|laporan|[ :])+", "", text)
            text = rest if parse_date(rest) and not rest.isdecimal() else text
        is_plain = parse_date(text) or _PERIOD.match(words(text))
        for day in dates_in(_with_both_years(text)):
            if day.day == 1 or day.day >= EARLIEST_CLOSE:
                ranked[bool(is_plain), day.day > 1].append(month_end(day.year, day.month))
    return ranked[max(ranked)] if ranked else []


def is_comparative(day: date, own: date) -> bool:
    """Say whether a report for `own` would compare its figures with those of `day`."""
    return day.year == own.year - 1 and day.month in (own.month, 12)


def _day_of(column: Column, day: date, titled: list[date], kind: str) -> date | None:
    """Return a column's date, or None if the headings leave it open."""
    if isinstance(column.when, date):
        return column.when
    if column.when in ("now", day.year):
        return day
    if (
        isinstance(column.when, int)
        and len(same := {d for d in titled if d.year == column.when}) == 1
    ):
        return same.pop()
    same_month = kind != "balance" or day.month == 12 or column.when == "year_before"
    is_last_year = column.when in ("year_before", day.year - 1)
    return month_end(day.year - 1, day.month) if same_month and is_last_year else None


def _lacks_headers(columns: list[Column], first_is_own: bool) -> bool:
    """Whether so little was made of the headers that the order of the columns would be a guess."""
    scopes = [column.scope for column in columns]
    is_one_each = len(set(scopes)) == len(scopes) and None not in scopes
    undated = sum(column.when is None for column in columns)
    if len(columns) > 2 and 2 * undated >= len(columns) and not is_one_each:
        return True
    return any(scopes) and scopes[0] is None and columns[0].when is None and not first_is_own


def dated_columns(
    columns: dict[int, Column], day: date, titled: list[date], kind: str, first_is_own: bool
) -> dict[int, tuple[str | None, date]]:
    """Return the scope and date of each column that has them. `columns` are those with figures.

    OJK's forms put the report's own period first. `first_is_own` relies on that, if no header says.
    """
    if _lacks_headers(list(columns.values()), first_is_own):
        raise Undated("the headers do not tell its columns apart by date and scope")
    found: dict[int, tuple[str | None, date]] = {}
    for scope in dict.fromkeys(column.scope for column in columns.values()):
        scope_columns = {at: column for at, column in columns.items() if column.scope == scope}
        days = {at: _day_of(column, day, titled, kind) for at, column in scope_columns.items()}
        first = next(iter(days))
        if scope_columns[first].when is None and day not in days.values():
            others_are_dated = any(column.when for column in scope_columns.values())
            if not (first_is_own or others_are_dated or len(days) == 1):
                raise Undated("the headers do not tell its columns apart by date and scope")
            days[first] = day
        elif scope_columns[first].when is None and (
            not titled or (len(days) == 2 and not first_is_own)
        ):
            raise Undated("the header of its first column gives no date")
        # A header copied from the column before is known by the second date in the title.
        if list(days.values()).count(day) > 1 and (len(days) > 2 or len(set(titled)) < 2):
            raise Undated(f"the headers do not tell its columns apart: two are dated {day}")
        for at, when in days.items():
            if when and (scope, when) not in found.values():
                found[at] = scope, when
    return found

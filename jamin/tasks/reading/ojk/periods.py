"""Which date a statement is for, where its title, its headers and its neighbours disagree."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.ojk.dating import is_comparative, titled_days
from jamin.tasks.reading.ojk.statements import Statement


class Period(NamedTuple):
    """The date that a statement is read for."""

    day: date
    # The date that a header prints by mistake for `day`.
    misprinted: date | None = None


def undisputed_day(statement: Statement) -> date | None:
    """Return a statement's date, if it has one and its title and headers do not disagree."""
    days = {max(dates) for dates in (statement.titled_days, statement.headed_days) if dates}
    return days.pop() if len(days) == 1 else None


def _among_neighbours(statement: Statement, day: date, others: list[Statement]) -> date:
    """Check a date against the rest of the page, since a box may be left from the last quarter."""
    page = statement.tables[0].page
    beside = [undisputed_day(one) for one in others if one.tables[0].page is page]
    counts = Counter(filter(None, beside))
    if statement.origin is Origin.CELLS or day in counts or counts.total() < 2:
        return day
    ((usual, _),) = counts.most_common(1)
    if not statement.titled_days and is_comparative(day, usual):
        return usual
    raise Unreadable(
        "wrong_date",
        f"{statement.name} is dated {day}, and the rest of the page {usual}, so it was set aside. "
        "Check its date, and type its figures into the statements template.",
    )


def period_of(statement: Statement, others: list[Statement], reading: Reading) -> Period:
    """Decide a statement's date from its title, its headers and the rest of the report.

    `others` are the same bank's other statements in the file. A statement whose date stays in doubt
    is refused.
    """
    if day := undisputed_day(statement):
        return Period(_among_neighbours(statement, day, others))
    titled, headed = statement.titled_days, statement.headed_days
    agreed = set(filter(None, map(undisputed_day, others)))
    banner = sorted(titled_days(tuple(statement.banner)))[-1:]
    if not titled:
        if len(days := banner or list(agreed)) == 1:
            return Period(days[0])
        message = f"{statement.name} has no period above its figures. Add it."
        raise Unreadable("incomplete", message)
    by_title, by_header = max(titled), max(headed)
    # A table may show the comparative period alone.
    is_only = statement.kind == "quality" and all(one.kind != "quality" for one in others)
    if len(set(headed)) == 1 and is_comparative(by_header, by_title) and not is_only:
        return Period(by_title)
    agreed |= {*banner}
    if titled[0] == headed[0]:
        found = Period(titled[0])  # The slip is in the date of the comparative.
    elif (by_title in agreed) != (by_header in agreed):
        found = Period(by_title, by_header) if by_title in agreed else Period(by_header)
    else:
        raise Unreadable(
            "wrong_date",
            f"{statement.name} is dated {by_title} in its title, but {by_header} in its headers, "
            "so it was set aside. Correct the wrong one.",
        )
    message = (
        f"{statement.name} is dated {by_title} in its title, but {by_header} in its headers. It "
        f"was read for {found.day}, which the rest of the report bears out."
    )
    reading.note("warning", "wrong_date", message, found.day)
    return found

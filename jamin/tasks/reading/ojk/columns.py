"""Which columns of a statement to read, for each scope and date."""

from datetime import date
from typing import Any

from jamin.tasks.reading.layout.figures import is_dash, parse_figure
from jamin.tasks.reading.layout.headers import Column
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.ojk.dating import dated_columns
from jamin.tasks.reading.ojk.statements import Statement


def has_figure(text: str) -> bool:
    """Say whether a cell holds anything but a dash or a zero, even if it is no valid number."""
    return not is_dash(text) and parse_figure(text) != 0


def _by_period(columns: dict[int, Column]) -> dict[int, dict[Any, int]]:
    """Asset quality's columns by class, for each date and scope; keyed by the first of each."""
    groups: dict[int, dict[Any, int]] = {}
    first = None
    for at, column in columns.items():
        if first is None or column.quality in groups[first]:
            groups[first := at] = {}
        groups[first][column.quality or at] = at
    return groups


def _filled(statement: Statement, classes: list[str]) -> dict[int, Column]:
    """The columns to read. A bank with no subsidiaries fills its group's with zeros."""
    columns = {at: c for at, (_, c) in enumerate(statement.columns) if not c.is_code}
    filled = {at for row in statement.rows for at, text in row.cells.items() if has_figure(text)}
    if statement.kind != "quality":
        return {at: column for at, column in columns.items() if at in filled}
    if statement.origin is Origin.SCAN:
        return _in_order_of_classes(columns, filled, classes)
    return columns


def _in_order_of_classes(
    columns: dict[int, Column], filled: set[int], classes: list[str]
) -> dict[int, Column]:
    """Name the classes by the form's order, since a scan often loses white headers."""
    if all(column.quality for column in columns.values()):
        return columns
    for kept in (list(columns), [at for at in columns if at in filled]):
        # Rural banks had no class of special mention until 2019.
        for order in (classes, classes * 2, [name for name in classes if name != "special"]):
            named = dict(zip(kept, order, strict=False))
            if len(kept) == len(order) and all(
                columns[at].quality in (None, named[at]) for at in kept
            ):
                return {at: columns[at]._replace(quality=name) for at, name in named.items()}
    return columns


def columns_to_read(
    statement: Statement, classes: list[str], day: date, misprinted: date | None
) -> dict[tuple[str, date], dict[Any, int]]:
    """Return the columns to read for each scope and date.

    In asset quality they are keyed by class. In any other statement the one column is keyed by
    None.
    """
    assert statement.kind
    columns = _filled(statement, classes)
    columns = {
        at: c._replace(when=day) if misprinted and c.when == misprinted else c
        for at, c in columns.items()
    }
    groups = _by_period(columns) if statement.kind == "quality" else {}
    for first, group in groups.items():
        dated_one = next((columns[at] for at in group.values() if columns[at].when), None)
        columns[first] = dated_one or columns[first]
    columns = {first: columns[first] for first in groups} if groups else columns
    first_is_own = statement.origin is not Origin.TEXT
    dated = dated_columns(columns, day, statement.titled_days, statement.kind, first_is_own)
    return {
        (statement.scope_of(Column(scope)), when): groups.get(at) or {None: at}
        for at, (scope, when) in dated.items()
        if when <= day and (statement.kind != "income" or when.month == day.month)
    }

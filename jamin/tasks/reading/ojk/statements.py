"""One statement of a report, whole however many pages or boxes it takes."""

import re
from dataclasses import dataclass, field
from datetime import date

from jamin.config.report_forms import STATEMENTS
from jamin.tasks.reading.layout.figures import is_dash
from jamin.tasks.reading.layout.headers import Column
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.layout.tables import Table
from jamin.tasks.reading.ojk.dating import titled_days
from jamin.tasks.reading.ojk.names import Owner
from jamin.tasks.reading.ojk.wordings import Wordings, key_of

# A table that gives one of these anew is another statement.
_PRINTED_ONCE = {"total_assets_idr", "profit_before_tax_idr", "core_capital_idr", "roa_pct"}


@dataclass(eq=False)
class Statement:
    """One statement of a report, such as a balance sheet, joined from one or more tables.

    `kind` is a key of `STATEMENTS`, "other" for one that is not needed, or None if unknown.
    """

    kind: str | None
    title: str
    # The lines from its title down, and those just above its title. They give its date and unit.
    heading: list[str]
    banner: list[str]
    owner: Owner | None
    # Its own captions name the owner, who is otherwise that of the statement before.
    is_named: bool
    # It stands under the name of a sharia unit.
    is_under_unit: bool
    # Found to be the unit's, by that or by its form.
    is_of_unit: bool = False
    # Its report is headed "… dan Entitas Anak", and has no columns for the bank alone.
    is_of_group: bool = False
    tables: list[Table] = field(default_factory=list)
    columns: list[tuple[float, Column]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    @property
    def origin(self) -> Origin:
        """Where its words came from. It counts as a scan if any of its pages is one."""
        origins = {table.page.origin for table in self.tables}
        return Origin.SCAN if Origin.SCAN in origins else origins.pop()

    @property
    def place(self) -> str:
        """Its pages or its sheet, for a message."""
        first, last = self.tables[0].page.name, self.tables[-1].page.name
        if self.origin is Origin.CELLS:
            return first or "the report"
        pages = first if first == last else f"pages {first.split()[-1]} to {last.split()[-1]}"
        return f"{pages}, recognised from a picture" if self.origin is Origin.SCAN else pages

    @property
    def name(self) -> str:
        """Its place and kind, to start a message with."""
        return f"{self.place}: the {STATEMENTS[str(self.kind)]}"

    @property
    def headed_days(self) -> list[date]:
        """The dates in its column headers."""
        return [column.when for _, column in self.columns if isinstance(column.when, date)]

    @property
    def titled_days(self) -> list[date]:
        """The dates in its title and the lines beneath it."""
        return titled_days(tuple(self.heading))

    def scope_of(self, column: Column) -> str:
        """Return a column's scope: by its header, or else by the title."""
        is_group = self.is_of_group or re.search(r"(?i)konsolidasi|consolidated", self.title)
        return column.scope or ("consolidated" if is_group else "individual")

    def add(self, table: Table) -> None:
        """Append a table's rows, with their figures under the statement's own columns."""
        places = [self._column_for(at, table) for at in range(len(table.columns))]
        rows = table.rows
        for row in rows:
            row.cells = {places[at]: text for at, text in row.cells.items()}
        self.rows += rows[self._repeated(rows) :]
        self.tables.append(table)

    def _column_for(self, at: int, table: Table) -> int:
        right, column = table.columns[at]
        known = [own for _, own in self.columns]
        if self.tables:
            if column != Column() and known.count(column) == 1:
                return known.index(column)
            first, filled = _filled(self.tables[0]), _filled(table)
            if len(table.columns) == len(self.tables[0].columns) or (
                at in filled and len(first) == len(filled)
            ):
                if at in filled and len(first) == len(filled):
                    at = first[filled.index(at)]
                # A header that is lost on one page may be clear on the next.
                merged = (
                    new if old is None else old for old, new in zip(known[at], column, strict=True)
                )
                self.columns[at] = self.columns[at][0], Column(*merged)  # type: ignore[arg-type]
                return at
            gap, nearest = min((abs(x - right), n) for n, (x, _) in enumerate(self.columns))
            if column.when is None and gap < 3 * table.region.height:
                return nearest
        self.columns.append((right, column))
        return len(self.columns) - 1

    def _repeated(self, rows: list[Row]) -> int:
        """How many rows at the top of a table repeat earlier ones, as a page's header may."""
        seen = [(row.label, row.cells) for row in self.rows]
        filled = [row for row in rows if row.cells]
        if len(filled) > 2 and all((row.label, row.cells) in seen for row in filled):
            return len(rows)
        count = 0
        while count < min(len(rows), len(seen)) and seen[count] == (
            rows[count].label,
            rows[count].cells,
        ):
            count += 1
        return count

    def is_restarted_by(self, table: Table, wordings: Wordings) -> bool:
        """Say whether a table begins this statement again, as for the group or another date."""
        old, new = ([row for row in rows if row.cells] for rows in (self.rows, table.rows))
        before, now = _printed_once(old, wordings), _printed_once(new, wordings)
        if any(before[figure] != now[figure] for figure in before.keys() & now.keys()):
            return True
        is_copy = [sorted(row.cells.values()) for row in old] == [
            sorted(row.cells.values()) for row in new
        ]
        if is_copy or [key_of(row.label) for row in old[:2]] != [
            key_of(row.label) for row in new[:2]
        ]:
            return False
        # Asset quality lists the same lines again for unrelated parties.
        is_same = [column for _, column in table.columns] == [column for _, column in self.columns]
        is_same |= all(column == Column() for _, column in table.columns)
        return self.kind != "quality" or not is_same or table.rows[0].label == self.rows[0].label


def _printed_once(rows: list[Row], wordings: Wordings) -> dict[str, list[str]]:
    """What some rows print for each of the figures that a statement gives only once."""
    found: dict[str, list[str]] = {}
    for row in reversed(rows):
        gives = {name for line in wordings.lines(row.label) for name in line.gives}
        if "net_profit_idr" not in gives:
            found |= dict.fromkeys(gives & _PRINTED_ONCE, sorted(row.cells.values()))
    return found


def _filled(table: Table) -> list[int]:
    """The columns that have figures."""
    return sorted({at for row in table.rows for at, text in row.cells.items() if not is_dash(text)})

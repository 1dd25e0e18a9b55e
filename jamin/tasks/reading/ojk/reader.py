"""Read one statement of a report into rows of the statements table."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from jamin.config.report_forms import STATEMENTS
from jamin.tasks.findings import some_of
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.layout.page import Origin
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.ojk import figures
from jamin.tasks.reading.ojk.columns import columns_to_read, has_figure
from jamin.tasks.reading.ojk.dating import Undated
from jamin.tasks.reading.ojk.figures import Amounts, Fault, Remark
from jamin.tasks.reading.ojk.matching import Match, best_match
from jamin.tasks.reading.ojk.outline import Outline
from jamin.tasks.reading.ojk.statements import Statement
from jamin.tasks.reading.ojk.wordings import Wordings

RETYPE = "Get the report from OJK's portal, or type its figures into the statements template."
_REMEDIES = {
    "does_not_add_up": f" {RETYPE}",
    "bad_value": " Correct it, or download the report again.",
}
_RATIO_HEADING = re.compile(r"(?i)(kap dan )?rasio\W*(rasio|keuangan)?\W*$")


@dataclass
class Figures:
    """One scope and date of a statement. Amounts are in the printed unit."""

    scope: str
    day: date
    amounts: dict[str, Decimal]
    ratios: dict[str, float]


class StatementReader:
    """A reader of one statement, by the form that it follows."""

    def __init__(self, statement: Statement, wordings: Wordings, reading: Reading) -> None:
        assert statement.kind
        self.statement, self._reading = statement, reading
        self._kind, self._wordings = statement.kind, wordings
        self._rows, self._ratio_rows = statement.rows, statement.rows
        if self._kind == "quality":
            self._split_ratios_from_amounts()
        self.match = best_match(
            self._rows, self._kind, statement.owner and statement.owner.kind, wordings
        )
        self._ratio_match: Match = self.match
        if self._kind == "quality":
            self._ratio_match = best_match(self._ratio_rows, "ratios", None, wordings)

    def _split_ratios_from_amounts(self) -> None:
        """Split the rows into those of amounts and those of ratios.

        Rural banks print their ratios under asset quality.
        """

        def is_ratio(row: Row) -> bool:
            lines = self._wordings.lines(row.label)
            return any(name.endswith("_pct") for line in lines for name in line.gives)

        rows = self.statement.rows
        start = next((at for at, row in enumerate(rows) if is_ratio(row)), len(rows))
        while start and (_RATIO_HEADING.match(rows[start - 1].label)):
            start -= 1
        self._rows, self._ratio_rows = rows[:start], rows[start:]

    @property
    def follows_a_form(self) -> bool:
        """Whether enough of the statement's rows are lines of a known form.

        A balance sheet or income statement needs half of its rows with figures. Any other needs one
        line that gives a figure, or a form that is only a sharia unit's or is refused.
        """
        if self._kind in ("capital", "ratios", "quality"):
            lines = (*self.match.lines, *self._ratio_match.lines)
            return any(above.gives for line in lines if line for above in line.and_above()) or (
                self.match.form.use != "bank"
            )
        return self.match.coverage >= 0.5

    def _amounts(self, outline: Outline, columns: dict[Any, int]) -> Amounts:
        matched = sum(line is not None for line in self.match.lines)
        # On a page, a line that is not there may have been lost in reading it.
        is_extract = self._kind == "capital" or (
            self.statement.origin is Origin.CELLS and 2 * matched <= len(outline.form.lines)
        )
        if self._kind != "quality":
            return figures.column_amounts(outline, columns[None], is_extract, self._reading)
        if not any(has_figure(text) for row in self._rows for text in row.cells.values()):
            return Amounts()
        classes = {name: at for name, at in columns.items() if isinstance(name, str)}
        if not classes:
            raise Fault("incomplete", None, "its headers do not name the classes of asset quality")
        return figures.quality_amounts(outline, classes, is_extract, self._reading)

    def read(self, day: date, misprinted: date | None) -> list[Figures]:
        """Return each column's figures. `misprinted` is a header's date that stands for `day`."""
        statement = self.statement
        try:
            dated = columns_to_read(statement, self.match.form.classes, day, misprinted)
        except Undated as fault:
            raise Unreadable("incomplete", f"{statement.place}: {fault}. {RETYPE}") from None
        if all(when != day for _, when in dated):
            raise Unreadable(
                "incomplete",
                f"{statement.name} has no figures for {day}. See "
                "that the report is whole and its columns are dated rightly.",
            )
        outline = Outline(self._rows, self.match, self._wordings)
        amounts: dict[tuple[str, date], Amounts | Fault] = defaultdict(Amounts)
        for key, columns in dated.items() if self._kind != "ratios" else ():
            try:
                amounts[key] = self._amounts(outline, columns)
            except Fault as fault:
                amounts[key] = fault
        _enforce_sums_across_columns(amounts)
        if isinstance(amounts["individual", day], Fault):
            # Without the bank's own figures, its group's would be billed in their place.
            dated = {("individual", day): dated["individual", day]}
        found = []
        for (scope, when), columns in dated.items():
            ratios, remarks = dict[str, float](), list[Remark]()
            if when == day and self._kind not in ("balance", "income"):
                at = list(columns.values())
                ratios, remarks = figures.ratios(
                    self._ratio_rows, self._ratio_match, at, self._reading
                )
                remarks += self._unknown_ratios(ratios, at)
            taken = amounts[scope, when]
            if isinstance(taken, Fault):
                self._report_fault(taken, scope, when, when == day)
                taken = Amounts()
            if when == day:
                self._report(taken, remarks, scope, day)
            if taken.figures or ratios:
                found.append(Figures(scope, when, taken.figures, ratios))
        return found

    def _unknown_ratios(self, found: dict[str, float], columns: list[int]) -> list[Remark]:
        """Warn of rows that no form knows, but only if a ratio is missing that they may be."""
        match = self._ratio_match
        missing = sorted({name for line in match.form.lines for name in line.gives} - found.keys())
        if self._kind == "capital" or not missing:
            return []
        text = (
            f"is not a ratio that jamin knows. If it is one of {some_of(missing)}, add it under "
            "[labels.ojk] in jamin.toml"
        )
        return [
            Remark("warning", "unknown_line", row, f"{row.label!r} {text}")
            for row, line in zip(self._ratio_rows, match.lines, strict=False)
            if not line and any(has_figure(row.cells.get(at, "-")) for at in columns)
        ]

    def _place(self, row: Row | None) -> str:
        if row and self.statement.origin is Origin.SCAN:
            return f"{row.place}, recognised from a picture"
        return row.place if row else self.statement.place

    def _report_fault(self, fault: Fault, scope: str, when: date, is_own: bool) -> None:
        amounts = "amounts" if is_own and scope == "individual" else f"{scope} amounts"
        message = (
            f"{self._place(fault.row)}: {fault.cause}. The {amounts} of the "
            f"{STATEMENTS[self._kind]} for {when} were set aside.{_REMEDIES.get(fault.code, '')}"
        )
        # A faulty comparative costs nothing that the report was brought for.
        self._reading.note_once("error" if is_own else "warning", fault.code, message, when)

    def _report(self, amounts: Amounts, ratio_remarks: list[Remark], scope: str, day: date) -> None:
        for remark in amounts.remarks + ratio_remarks:
            message = f"{self._place(remark.row)}: {remark.text}."
            self._reading.note_once(remark.severity, remark.code, message, day)
        if untested := [mismatch.row.label for mismatch in amounts.untested.values()]:
            message = (
                f"{self.statement.name} shows only some lines of its "
                f"form, so {some_of(untested)} could not be checked. Bring the whole report."
            )
            self._reading.note_once("notice", "extract", message, day)


def _enforce_sums_across_columns(amounts: dict[tuple[str, date], Amounts | Fault]) -> None:
    """Set aside a column that leaves a sum untested, if that sum holds in another column.

    A sum that holds in one column shows all its lines, and so must hold in the others.
    """
    tested = {node for one in amounts.values() if isinstance(one, Amounts) for node in one.tested}
    for key, one in amounts.items():
        for node, mismatch in one.untested.items() if isinstance(one, Amounts) else ():
            if node in tested:
                amounts[key] = Fault("does_not_add_up", mismatch.row, mismatch.cause)

"""What a wide table's titles and headings say of the lines beneath them."""

from dataclasses import dataclass, field

from jamin.tasks.reading.base import Unreadable
from jamin.tasks.reading.cells.dates import dates_in
from jamin.tasks.reading.cells.formulas import NOT_CALCULATED, UNCALCULATED
from jamin.tasks.reading.cells.units import stated_unit, unit_in_titles
from jamin.tasks.reading.tables.captions import NOT_LEVELS, bank_in, figure_in, scope_in
from jamin.tasks.reading.tables.headers import Headers


@dataclass
class Context:
    """The bank, period, scope, figure and unit that hold for the lines being read."""

    bank: dict[str, str] = field(default_factory=dict)
    facts: dict[str, str] = field(default_factory=dict)
    figure: str | None = None
    unit: str = ""
    # The last heading is over figures that are no levels, such as growth rates or targets.
    skips_lines: bool = False
    # What earlier lines said in the columns that this line leaves blank.
    carried: dict[str, str] = field(default_factory=dict)

    def read_titles(self, sheet_name: str, titles: list[str], headers: Headers) -> None:
        """Take the bank, figure, scope and period from the sheet's name and the table's titles."""
        for text in titles:
            for key, value in bank_in(text, headers, anywhere=True).items():
                self.bank.setdefault(key, value)
        self.bank = self.bank or bank_in(sheet_name, headers)
        for text in (sheet_name, *titles):
            if figure_in(text, headers):
                self.figure = text
            if scope := scope_in(text):
                self.facts["scope"] = scope
        if len(days := {day for text in titles for day in dates_in(text)}) == 1:
            self.facts["period_end"] = str(days.pop())

    def read_headings(
        self, headings: list[str], titles: list[str], headers: Headers, is_first: bool
    ) -> None:
        """Update the context from the headings that stand above the next line."""
        if not headings:
            return
        if any(UNCALCULATED in text for text in headings):
            raise NOT_CALCULATED
        self.skips_lines = any(map(NOT_LEVELS.search, headings))
        table_unit, unit = unit_in_titles(titles), unit_in_titles(headings)
        if unit == 1 and (table_unit or 1) > 1:
            raise Unreadable("unit", f"{headings[-1]!r} and the title differ in unit. Keep one.")
        if unit or table_unit:
            self.unit = next((text for text in headings if unit and stated_unit(text) == unit), "")
        banks = [bank for text in headings if (bank := bank_in(text, headers))]
        if banks:
            self.bank = {key: value for bank in banks for key, value in bank.items()}
            self.carried = {}
        elif not is_first and not any(map(scope_in, headings)):
            # An unknown heading may be that of another figure.
            self.figure = None
        for text in headings:
            self.figure = text if figure_in(text, headers) else self.figure
            if scope := scope_in(text):
                self.facts["scope"] = scope

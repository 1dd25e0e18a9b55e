"""Turn a table's text columns into values, noting each row that cannot be read."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import chain
from typing import Any

import polars as pl

from jamin.config.names import UNITS
from jamin.tasks.reading.base import Reading, Unreadable, words
from jamin.tasks.reading.cells.dates import AmbiguousOrder, parse_column, parse_date, parse_half
from jamin.tasks.reading.cells.formulas import ERROR, SAVE_FIRST, UNCALCULATED
from jamin.tasks.reading.cells.numbers import NATIVE, Numbers, in_rupiah, quoted
from jamin.tasks.reading.cells.units import percent_scales, stated_unit, unit_in_titles
from jamin.tasks.reading.tables.layout import DATES, Layout
from jamin.tasks.reading.tables.swapped_dates import is_half_converted, left_as_text, swappable

Frames = dict[str, pl.DataFrame]


def as_ticker(texts: pl.Series) -> pl.Series:
    """Reduce tickers to their plain form, so that "bbca.jk" and "IDX:BBCA" are both BBCA."""
    return texts.str.normalize("NFKC").str.to_uppercase().str.replace(r"^IDX:|\.JK$| IJ$|\.$", "")


class Columns:
    """A table's columns by item, with a method to read each type of value.

    A cell that cannot be read sets its row aside, with the reason in the layout's `faults`.
    """

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.layout, self.reading, self.body = layout, reading, layout.body
        labels = ("index", "bank_id", "period_end", "date", "month", "name")
        figures = self.body.drop(labels, strict=False)
        self._numbers = Numbers([*figures, *layout.unused.values()], reading)
        # The amounts whose unit nothing states.
        self.unitless: set[str] = set()
        for item, header in layout.headers.items():
            why = f"{header} is a formula with no stored result. {SAVE_FIRST}"
            self.set_aside(self.body[item] == UNCALCULATED, why)
            errors = self.body.filter(pl.col(item).str.contains(ERROR))
            for index, error in errors.select("index", item).iter_rows():
                layout.faults.setdefault(index, f"{header} holds the spreadsheet error {error}")

    def __contains__(self, item: str) -> bool:
        return item in self.layout.headers

    def first(self, *items: str) -> str:
        """Return the first of these items that the table has a column for."""
        return next(item for item in items if item in self)

    def present(self, *items: str) -> list[str]:
        """Return those of these items that the table has a column for."""
        return [item for item in items if item in self]

    def required(self, values: pl.Series, name: str) -> pl.Series:
        """Return `values` under `name`, and set aside each row that has none."""
        self.set_aside(values.is_null(), f"it has no {name}")
        return values.alias(name)

    def rename(self, item: str, to: str) -> None:
        """Treat one item's column as another item's from now on."""
        self.body = self.body.rename({item: to})
        self.layout.headers[to] = self.layout.headers.pop(item)

    def set_aside(self, rows: pl.Series, why: str) -> None:
        """Set aside the rows where `rows` is true. A row keeps the first reason given for it."""
        for index in self.body["index"].filter(rows.fill_null(False)):
            self.layout.faults.setdefault(index, why)

    def _checked(self, item: str, values: pl.Series, expected: str) -> pl.Series:
        failed = self.body.filter(self.body[item].is_not_null() & values.is_null())
        for index, cell in failed.select("index", item).iter_rows():
            why = f"{self.layout.headers[item]} is {quoted(cell)}, which is not {expected}"
            self.layout.faults.setdefault(index, why)
        return values.alias(item)

    def text(self, item: str) -> pl.Series:
        """Return a column as plain text."""
        return self.body[item].str.strip_prefix(NATIVE)

    def mapped(self, item: str, read: Callable[[str], Any], dtype: Any, expected: str) -> pl.Series:
        """Convert a column with `read`, and set aside each row where it gives None.

        `expected` says in the message what the cell should have been.
        """
        texts = self.text(item)
        values = {text: read(text) for text in texts.drop_nulls().unique()}
        return self._checked(item, _looked_up(texts, values, dtype), expected)

    def choice(self, item: str, patterns: Mapping[Any, str], dtype: Any = pl.String) -> pl.Series:
        """Read a column as the keys of `patterns`: for each cell, the first whose pattern fits."""

        def read(text: str) -> Any:
            return next(
                (v for v, form in patterns.items() if re.fullmatch(form, words(text))), None
            )

        return self.mapped(item, read, dtype, " or ".join(str(v).lower() for v in patterns))

    def _decimals(self, item: str, cells: pl.Series | None = None) -> pl.Series:
        cells = self.body[item] if cells is None else cells
        return self._checked(
            item, self._numbers.decimals(cells, self.layout.column_place(item)), "a number"
        )

    def number(self, item: str) -> pl.Series:
        """Read a column as floats."""
        return self._decimals(item).cast(pl.Float64)

    def abbreviated_number(self, item: str) -> pl.Series:
        """Read numbers that may end in K, M or B, as volumes do in price exports."""
        suffix = self.body[item].str.extract(r"\d\s?([KMB])$")
        scale = suffix.replace_strict({"K": 1e3, "M": 1e6, "B": 1e9}, default=1.0)
        bare = self.body[item].str.replace(r"(\d)\s?[KMB]$", "${1}")
        return self._decimals(item, bare).cast(pl.Float64) * scale

    def has_percent_sign(self, item: str) -> pl.Series:
        """Say for each cell of a column whether it has a % sign."""
        return self.body[item].str.contains("%", literal=True).fill_null(False)

    def percents(self, items: list[str]) -> list[pl.Series]:
        """Read columns of ratios as percents. A cell with a % sign is never rescaled."""
        values = {item: self.number(item) for item in items}
        has_sign = {item: self.has_percent_sign(item) for item in items}
        headers = self.layout.headers
        labelled_percent = {
            item for item in items if re.search(r"(?i)%|pct|pers?c?en", headers[item])
        }
        bare = {item: values[item].filter(~has_sign[item]).drop_nulls() for item in items}
        place = f"sheet {self.layout.sheet.name}" if self.layout.sheet.name else "The table"
        scales = percent_scales(bare, labelled_percent, self.reading, place)
        return [
            values[item].zip_with(has_sign[item], (values[item] * scales[item]).round(12))
            for item in items
        ]

    def amounts(self, items: list[str]) -> list[pl.Series]:
        """Read columns of money as whole rupiah.

        The unit is the row's own, or else the header's, the one that the user states, or the
        titles', in that order.
        """
        if not items:
            return []
        if "currency" in self:
            self.choice("currency", {"rupiah": "idr|rp|rupiah|rupiah idr"})
        stated = self.reading.options.unit
        table_unit = UNITS[stated] if stated else unit_in_titles(self.layout.titles)
        by_row = self.mapped("unit", stated_unit, pl.Int64, "a unit") if "unit" in self else None
        return [self._amount(item, table_unit, by_row) for item in items]

    def _amount(self, item: str, table_unit: int | None, by_row: pl.Series | None) -> pl.Series:
        header_unit = stated_unit(self.layout.headers[item])
        # "Rp" in a header names the currency, and leaves the scale to the title.
        unit = header_unit if header_unit and header_unit > 1 else table_unit or header_unit
        if unit is None and by_row is None:
            self.unitless.add(item)
        decimals = self._decimals(item)
        self.set_aside(self.has_percent_sign(item), f"{self.layout.headers[item]} is a percentage")
        if self.body[item].str.contains(r"^-?\d[.,]\d{1,5}E\+\d\d$").any():
            self.reading.note(
                "warning",
                "rounded_by_spreadsheet",
                f"{self.layout.column_place(item)} has numbers like 1.23457E+15, whose last digits "
                "a spreadsheet may have dropped. Give the column a number format and export again.",
            )
        amounts = in_rupiah(decimals, unit or 1)
        if by_row is not None:
            for row_unit in by_row.drop_nulls().unique():
                in_unit = in_rupiah(decimals, row_unit)
                amounts = in_unit.zip_with((by_row == row_unit).fill_null(False), amounts)
        return self._checked(item, amounts, "an amount that a bank could have in this unit")

    def days(self, item: str, month_ends: bool = False) -> pl.Series:
        """Read a column of dates or, with `month_ends`, of periods as their last days."""
        texts = self.text(item)
        try:
            days = parse_column(
                texts.drop_nulls().unique(maintain_order=True),
                self.reading.options.dates,
                month_ends,
                beside=self._dates_beside(item),
                counts_from_1904=self.layout.sheet.counts_from_1904,
            )
        except AmbiguousOrder as error:
            raise Unreadable(
                "ambiguous_dates",
                f"{self.layout.column_place(item)}: {error} may be day first or month first. Write "
                f"dates as 2023-12-31, or say which: day_first reads it as "
                f"{parse_date(str(error))}, "
                f"and month_first as {parse_date(str(error), False)}. For the first, "
                f"{self.reading.how_to_state('dates', 'day_first')}.",
            ) from error
        # A month end that was swapped is no month end, and is set aside as that.
        if not month_ends:
            self._check_for_swaps(item, days)
        expected = "a month end, month or quarter" if month_ends else "a date"
        return self._checked(item, _looked_up(texts, days, pl.Date), expected)

    def _check_for_swaps(self, item: str, days: dict[str, date | None]) -> None:
        """Set aside the dates that a spreadsheet has likely swapped, or warn that it may have."""
        is_workbook, is_likely = bool(self.layout.sheet.name), is_half_converted(days)
        swaps = swappable(days) if is_workbook or is_likely else {}
        if not swaps or not (example := left_as_text(chain(days, self._dates_beside(item)))):
            return

        def doubt(text: str) -> str:
            return (
                f"{days[text]} may have been typed as {swaps[text]}: a spreadsheet that leaves "
                f"{example} as text swaps the day and month of the dates that it converts. Check "
                "them against the source, and write every date like 2023-12-31"
            )

        if is_workbook and is_likely:
            for index, text in zip(self.body["index"], self.text(item), strict=True):
                if text in swaps:
                    why = f"{self.layout.headers[item]} {doubt(text)}"
                    self.layout.faults.setdefault(index, why)
        else:
            message = f"{self.layout.column_place(item)}: {doubt(next(iter(swaps)))}."
            self.reading.note("warning", "mixed_dates", message)

    def _dates_beside(self, item: str) -> Iterator[str]:
        """Give the dates like 29/01/2024 in the table's other columns, read or not."""
        others = [self.body[other] for other in self.present(*DATES) if other != item]
        # In a column of unknown meaning, 12-13-14 may be a reference number.
        unknown = (
            cells.filter(cells.str.contains(r"^\d\d?[/.-]\d\d?[/.-]\d{4}\b"))
            for cells in self.layout.unused.values()
        )
        for cells in chain(others, unknown):
            yield from cells.drop_nulls().unique(maintain_order=True)

    def halves(self, item: str) -> pl.Series:
        """Read half-years as 2023H1, from one column or with the year from another."""
        texts = self.text(item)
        if item == "semester":
            texts = texts.str.replace(r"^((?i:ii?)|[12])\b", "Semester ${1}")
        if "year" in self:
            dated = (texts + " " + self.text("year")).fill_null(texts)
            texts = texts.zip_with(texts.str.contains(r"\d{4}").fill_null(True), dated)
        self.body = self.body.with_columns(texts.alias(item))
        return self.mapped(item, parse_half, pl.String, "a half-year such as 2023H1")

    def period_ends(self, month_ends: bool = True) -> pl.Series:
        """Read each row's date: from one column, or from a year and a month, quarter or semester.

        A year alone stands for its December.
        """
        item = self.first("period_end", "date", "year")
        part = next((part for part in ("month", "quarter", "semester") if part in self), None)
        if item != "year":
            texts = self.text(item).drop_nulls()
            if "year" not in self or any(map(parse_date, texts.head(20))):
                if len(texts) and texts.str.contains(r"^(19|20)\d\d$").all():
                    self.body = self.body.with_columns("12 " + self.text(item))
                return self.days(item, month_ends)
            part = item
        if part == "semester":
            ends = self.halves(part).str.replace_many({"H1": "-06", "H2": "-12"})
            self.body = self.body.with_columns(year=ends)
            return self.days("year", month_ends)
        within = self.text(part) if part else pl.Series(["12"] * len(self.body), dtype=pl.String)
        if part == "quarter":
            within = within.str.replace(r"^([1-4]|[IViv]+)$", "Q${1}")
        joined = within.fill_null("?") + " " + self.text("year")
        self.body = self.body.with_columns(year=joined)
        return self.days("year", month_ends)


def _looked_up(texts: pl.Series, values: Mapping[str, Any], dtype: Any) -> pl.Series:
    known = {text: value for text, value in values.items() if value is not None}
    if not known:
        return pl.Series([None] * len(texts), dtype=dtype)
    return texts.replace_strict(known, default=None, return_dtype=dtype)

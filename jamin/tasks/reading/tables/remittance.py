"""Which invoice and fund a payment or adjustment is for, from its columns, notes and titles."""

from collections.abc import Iterator

import polars as pl

from jamin.tasks.reading.cells.dates import parse_half
from jamin.tasks.reading.tables.captions import file_stem
from jamin.tasks.reading.tables.columns import Columns
from jamin.tasks.reading.tables.unread import refuse_unread, unread_cells

_FUND = {
    "guarantee": r"(deposit )?guarantee( fund| premium)?|(dana |premi )?penjaminan( simpanan)?",
    "restructuring": r"restructuring( fund| premium)?"
    r"|(dana |premi )?(prp|(program )?restrukturisasi( perbankan)?)",
}
# What names a fund within a longer text, such as "Premi PRP Semester I" or JMN-2025H1-901.
_MENTION = {
    "guarantee": r"(?i)penjaminan|guarantee|JMN[- ]?\d{4}H",
    "restructuring": r"(?i)(^|[^a-z]|JMN)prp([^a-z]|$)|restru[ck]tur",
}
# A bank transfer's note may have lost the hyphens.
_NUMBER = r"(?i)JMN[- ]?(?:PRP[- ]?)?(\d{4}H[12])"
_PERIODS = ("billing_period", "semester", "period_end")


def _funds_named(texts: pl.Series) -> pl.Series:
    """Return the fund that each text names, "both", or null."""
    guarantee, restructuring = (pl.first().str.contains(form) for form in _MENTION.values())
    cases = {
        "both": guarantee & restructuring,
        "guarantee": guarantee,
        "restructuring": restructuring,
    }
    named = pl.coalesce(pl.when(holds).then(pl.lit(name)) for name, holds in cases.items())
    return texts.to_frame().select(named).to_series()


def notes_read(table: Columns) -> list[str]:
    """List the unknown headers under which a cell names an invoice or a fund."""
    return [h for h, cells in unread_cells(table).items() if _funds_named(cells).count()]


def _captions(table: Columns) -> Iterator[str]:
    yield " ".join(table.layout.titles)
    yield table.layout.sheet.name or ""
    yield file_stem(table.reading)


def _fund(table: Columns, notes: pl.Series) -> pl.Series:
    """Take each row's fund from its column, or else from its notes, or else from the captions."""
    funds = _funds_named(notes)
    if "fund" in table:
        funds = table.choice("fund", _FUND).fill_null(funds)
    captions = (_funds_named(pl.Series([text]))[0] for text in _captions(table))
    # Beside a fund column, a title that names both only describes the table.
    if funds.has_nulls() and (named := next(filter(None, captions), None)):
        funds = funds if named == "both" and "fund" in table else funds.fill_null(named)
    why = (
        "its notes, or the table's title or name, speak of both premiums. Give each premium a row "
        "of its own, with guarantee or restructuring in a column fund"
    )
    table.set_aside(funds == "both", why)
    return funds.replace("both", None).alias("fund")


def _period(table: Columns, notes: pl.Series) -> pl.Series:
    """Take each row's half-year from its column, or else from the one invoice number it quotes."""
    halves = notes.str.to_uppercase().str.extract_all(_NUMBER).list.eval(pl.element().str.tail(6))
    quoted = halves.list.first().set(halves.list.n_unique() > 1, None)
    if not (items := table.present(*_PERIODS)):
        refuse_unread(table, "billing_period", parse_half)
        return quoted.alias("billing_period")
    cells = table.body[items[0]]
    table.body = table.body.with_columns(cells.str.extract(_NUMBER).fill_null(cells))
    return table.halves(items[0]).fill_null(quoted).alias("billing_period")


def period_and_fund(table: Columns) -> list[pl.Series]:
    """Read `billing_period` and `fund`. An invoice's number, in any column, gives both."""
    texts = [*unread_cells(table).values(), *map(table.text, table.present(*_PERIODS))]
    notes = pl.Series([""] * len(table.body))
    for cells in texts:
        notes += " " + cells.fill_null("")
    return [_period(table, notes), _fund(table, notes)]

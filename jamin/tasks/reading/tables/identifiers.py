"""The columns by which a table's rows name their bank."""

import re
from collections.abc import Callable

import polars as pl

from jamin.schemas.inputs import IDENTIFIERS
from jamin.tasks.reading.base import words
from jamin.tasks.reading.tables.columns import Columns, as_ticker

_KIND = {
    "commercial": r"commercial( bank)?|(bank )?umum( syariah| konvensional)?|buk?|bus|bpd",
    "rural": r"rural( bank)?|bprs?|bank (perkreditan|perekonomian|pembiayaan) rakyat( syariah)?",
}


def as_code(texts: pl.Series) -> pl.Series:
    """Return OJK codes as they were before a spreadsheet took their zeros or added a quote."""
    codes = texts.str.replace(r"""^['`\u2019]|^="(.*)"$""", "${1}").str.replace(
        r"^(\d+)\.0+$", "${1}"
    )
    return codes.str.zfill(3).zip_with(codes.str.contains(r"^\d+$").fill_null(False), codes)


def named_bank(table: Columns, is_required: bool = True) -> list[pl.Series]:
    """Read the codes, tickers and names that the table has, and set aside rows that need one."""
    clean: dict[str, Callable[[pl.Series], pl.Series]] = {"bank_id": as_code, "ticker": as_ticker}
    names = [
        clean.get(item, pl.Series.clone)(table.text(item)) for item in table.present(*IDENTIFIERS)
    ]
    if is_required:
        unnamed = pl.DataFrame(names).select(pl.all_horizontal(pl.all().is_null())).to_series()
        table.set_aside(unnamed, "it names no bank")
    return names


def kind_of(text: str) -> str | None:
    """Return commercial or rural, if a text says that and no more."""
    return next((kind for kind, form in _KIND.items() if re.fullmatch(form, words(text))), None)


def bank_kind(table: Columns) -> list[pl.Series]:
    """Read the column that says commercial or rural, if the table has one."""
    return [table.choice(item, _KIND) for item in table.present("kind")]

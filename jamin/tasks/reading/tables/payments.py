"""The readers of the finance department's tables: payments and adjustments."""

import re
from collections.abc import Callable, Mapping

import polars as pl

from jamin.tasks.reading.base import Unreadable, words
from jamin.tasks.reading.cells.dates import parse_half
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.tables.columns import Columns, Frames
from jamin.tasks.reading.tables.identifiers import named_bank

_FUND = {
    "guarantee": r"(deposit )?guarantee( fund| premium)?|(dana |premi )?penjaminan( simpanan)?",
    "restructuring": r"restructuring( fund| premium)?"
    r"|(dana |premi )?(prp|(program )?restrukturisasi( perbankan)?)",
}
_ADJUSTMENT = {
    "opening_balance": r"opening balance|saldo awal",
    "advance_billed": r"advance billed|premi di ?muka( yang)?( telah)? ditagih(kan)?",
    "credit_note": r"credit note|nota kredit",
    "waiver": r"(fine )?waiver|waived fine|(pembebasan|penghapusan) denda",
    "write_off": r"write ?off|written off|hapus buku|penghapusbukuan|penghapusan piutang",
    "refund": r"refund|pengembalian( dana| kelebihan( bayar| pembayaran)?)?|restitusi",
}
_PERIODS = ("billing_period", "semester", "period_end")


def _is_one_of(patterns: Mapping[str, str]) -> Callable[[str], object]:
    return lambda text: any(re.fullmatch(form, words(text)) for form in patterns.values())


def _refuse_unread(table: Columns, item: str, is_value: Callable[[str], object]) -> None:
    """Refuse a table that gives an optional item under a header which is not known.

    Without that column, money would go to another invoice or fund.
    """
    unread = {header.removeprefix(NATIVE): cells for header, cells in table.layout.unused.items()}
    unread |= {table.layout.headers[name]: table.body[name] for name in table.present("kind")}
    for header, cells in unread.items():
        texts = cells.drop_nulls().str.strip_prefix(NATIVE)
        values = [text for text in texts.unique() if is_value(text)]
        if 2 * texts.is_in(values).sum() > len(texts):
            raise Unreadable(
                "unread_column",
                f"The column {header!r} holds values such as {min(values)!r}, so it seems to give "
                f"the {item}, but its header is not known. Rename it {item}, or remove it.",
            )


def _period_and_fund(table: Columns) -> list[pl.Series]:
    columns = []
    if periods := table.present(*_PERIODS):
        columns.append(table.halves(periods[0]).alias("billing_period"))
    else:
        _refuse_unread(table, "billing_period", parse_half)
    if "fund" in table:
        columns.append(table.choice("fund", _FUND))
    else:
        _refuse_unread(table, "fund", _is_one_of(_FUND))
    return columns


def read_payments(table: Columns) -> Frames:
    """Read a table of payments."""
    _refuse_unread(table, "adjustment", _is_one_of(_ADJUSTMENT))
    if "adjustment" in table:
        why = "it is an adjustment, which belongs in a table of its own, with a date and a reason"
        table.set_aside(table.body["adjustment"].is_not_null(), why)
    columns = [
        *named_bank(table),
        *_period_and_fund(table),
        table.required(table.days(table.first("paid_on", "date")), "paid_on"),
        table.required(table.amounts(["amount_idr"])[0], "amount_idr"),
    ]
    return {"payments": pl.DataFrame(columns)}


def read_adjustments(table: Columns) -> Frames:
    """Read a table of adjustments."""
    columns = [
        *named_bank(table),
        table.required(table.days("date"), "date"),
        table.required(table.choice("adjustment", _ADJUSTMENT), "adjustment"),
        amounts := table.required(table.amounts(["amount_idr"])[0], "amount_idr"),
        table.required(table.text("reason"), "reason"),
        *_period_and_fund(table),
        *map(table.text, table.present("approved_by")),
    ]
    table.set_aside(amounts <= 0, "its amount must be above 0, whichever way the adjustment goes")
    return {"adjustments": pl.DataFrame(columns)}

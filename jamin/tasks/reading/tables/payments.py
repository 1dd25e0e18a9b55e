"""The readers of the finance department's tables: payments and adjustments."""

import re

import polars as pl

from jamin.tasks.reading.base import Unreadable, words
from jamin.tasks.reading.tables.columns import Columns, Frames
from jamin.tasks.reading.tables.identifiers import named_bank
from jamin.tasks.reading.tables.remittance import notes_read, period_and_fund
from jamin.tasks.reading.tables.unread import note_unused, refuse_unread, unread_cells

_ADJUSTMENT = {
    "opening_balance": r"opening balance|saldo awal",
    "advance_billed": r"advance billed|premi di ?muka( yang)?( telah)? ditagih(kan)?",
    "credit_note": r"credit note|nota kredit",
    "waiver": r"(fine )?waiver|waived fine|(pembebasan|penghapusan) denda",
    "write_off": r"write ?off|written off|hapus buku|penghapusbukuan|penghapusan piutang",
    "refund": r"refund|pengembalian( dana| kelebihan( bayar| pembayaran)?)?|restitusi",
}
_NOT_RECEIVED = (
    r"(?i)^(di|ter)?(batal(kan)?|gagal|tolak|tunda|retur|belum (di)?bayar|cancell?ed|failed"
    r"|rejected|reversed|returned|void(ed)?|pending|unpaid)$"
)
_DEBIT, _CREDIT = r"(?i)^(d|d[br]|deb[ei]t)$", r"(?i)^([ck]r?|[ck]redit)$"
_OF_MONEY = r"(?i)jumlah|nominal|nilai|bayar|denda|amount|paid|fine|deb[ei]t|[ck]redit"


def _is_adjustment(text: str) -> bool:
    return any(re.fullmatch(form, words(text)) for form in _ADJUSTMENT.values())


def _check_unread(table: Columns) -> None:
    """Make sure that no unread column says that a row is not money received, or not all of it."""
    other_amounts = []
    for header, cells in unread_cells(table).items():
        if cells.str.contains(_DEBIT).any() and cells.str.contains(_CREDIT).any():
            raise Unreadable(
                "unread_column",
                f"The column {header!r} marks debits and credits, so not every row is money "
                "received. Keep the receipts alone, and bring refunds as adjustments.",
            )
        why = f"its {header} says that the money was not received, so it does not belong here"
        table.set_aside(cells.str.contains(_NOT_RECEIVED), why)
        if re.search(_OF_MONEY, header) and cells.str.contains(r"^(Rp\.? ?)?[\d.,]{4,}$").any():
            other_amounts.append(header)
    note_unused(table, other_amounts, notes_read(table))


def read_payments(table: Columns) -> Frames:
    """Read a table of payments."""
    refuse_unread(table, "adjustment", _is_adjustment)
    if "adjustment" in table:
        why = "it is an adjustment, which belongs in a table of its own, with a date and a reason"
        table.set_aside(table.body["adjustment"].is_not_null(), why)
    columns = [
        *named_bank(table),
        *period_and_fund(table),
        table.required(table.days(table.first("paid_on", "date")), "paid_on"),
        table.required(table.amounts(["amount_idr"])[0], "amount_idr"),
    ]
    _check_unread(table)
    return {"payments": pl.DataFrame(columns)}


def read_adjustments(table: Columns) -> Frames:
    """Read a table of adjustments."""
    columns = [
        *named_bank(table),
        table.required(table.days("date"), "date"),
        table.required(table.choice("adjustment", _ADJUSTMENT), "adjustment"),
        amounts := table.required(table.amounts(["amount_idr"])[0], "amount_idr"),
        table.required(table.text("reason"), "reason"),
        *period_and_fund(table),
        *map(table.text, table.present("approved_by")),
    ]
    table.set_aside(amounts <= 0, "its amount must be above 0, whichever way the adjustment goes")
    note_unused(table, read=notes_read(table))
    return {"adjustments": pl.DataFrame(columns)}

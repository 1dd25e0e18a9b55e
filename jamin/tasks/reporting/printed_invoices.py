"""A page for each invoice. It names no source file, since a file's name may be another bank's.

An issued page never changes. It is drawn from its own rows alone, in the layout of the release that
wrote those rows. Layout 1 is for rows with no `total_in_words`.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from jamin.periods import Half
from jamin.tasks.accounts.fines import LateAmount
from jamin.tasks.billing.restructuring import rating_date
from jamin.tasks.indicators import month_ends
from jamin.tasks.reporting.templates import letter_style, template

Row = dict[str, Any]


class Average(NamedTuple):
    """Month-end balances, their average, and the kind and half-year of each line that uses it."""

    bank_id: str
    base_idr: int
    balances: dict[date, int]
    used_for: list[tuple[str, str]]


def averages(lines: list[Row]) -> list[Average]:
    """List the averages behind an invoice's lines, each once."""
    found: dict[tuple[str, str], Average] = {}
    for line in lines:
        if text := line["month_end_balances"]:
            if (key := (line["for_bank_id"], text)) not in found:
                found[key] = Average(key[0], line["base_idr"], month_ends.parse(text), [])
            found[key].used_for.append((line["kind"], line["for_period"]))
    return list(found.values())


def _add_working(line: Row) -> None:
    """Add to a line what its page works out from it."""
    if line["kind"] == "late_fine":
        spans = line["late_amounts"].split("; ") if line["late_amounts"] else []
        line["late"] = list(map(LateAmount.parse, spans))
    elif line["days"] is not None or line.get("composite_rating"):
        half = Half.parse(line["for_period"])
        line["days_in_half"] = half.days
        line["rated_on"] = rating_date(half.shift(-1) if line["kind"] == "advance" else half)


def is_nil(invoices: pl.DataFrame) -> pl.Series:
    """Say which restructuring invoices have nothing to bill or remind of, and so have no page."""
    amounts = pl.col("advance_idr", "true_up_idr", "late_fine_idr", "credit_idr", "arrears_idr")
    return invoices.select(pl.all_horizontal(amounts.fill_null(0) == 0)).to_series()


def printed_invoices(invoices: pl.DataFrame, lines: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Yield the number and the HTML of each invoice of one fund."""
    fixed: Row = {"style": letter_style(), "is_restructuring": "scheme" not in invoices}
    if fixed["is_restructuring"]:
        fixed |= {"scheme": None, "is_pro_forma": False}
        invoices = invoices.filter(~is_nil(invoices))
    first, second = (template(f"invoice_layout_{number}.html") for number in (1, 2))
    by_invoice = lines.rows_by_key("invoice_id", named=True)
    for invoice in invoices.iter_rows(named=True):
        its_lines = by_invoice[invoice["invoice_id"]]
        if invoice["total_in_words"] is None:
            page = first.render(invoice, lines=its_lines)
        else:
            for line in its_lines:
                _add_working(line)
            page = second.render(invoice, lines=its_lines, averages=averages(its_lines), **fixed)
        yield invoice["invoice_id"], page

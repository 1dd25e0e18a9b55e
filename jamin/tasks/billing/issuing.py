"""The checks that stand between a draft and an issued invoice."""

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.base import typed
from jamin.schemas.premiums import InvoiceLines, Invoices, InvoiceTables
from jamin.tasks.billing.checks import HOW_TO_TIE
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.billing.issued import invoices_of_unknown_banks, never_invoiced
from jamin.tasks.billing.quotes import LAST_KNOWN_SCORES
from jamin.tasks.findings import some_of

BILLING_TABLES = InvoiceTables._fields
_IS_DOUBTFUL = (pl.col("caveats") != LAST_KNOWN_SCORES).fill_null(False)


def _refuse_out_of_order(
    quarter: Quarter, first_issued: str | None, unissued: pl.DataFrame
) -> None:
    if first_issued and str(quarter) < first_issued:
        raise JaminError(
            f"{quarter} cannot be issued: the invoices of {first_issued} already are, and they "
            "settled the half-years before them."
        )
    earlier = unissued.filter(pl.col("period") < str(quarter))
    if len(earlier):
        period = earlier["period"][0]
        raise JaminError(
            f"Invoices of {period} are still drafts "
            f"({some_of(earlier.filter(period=period)['bank_id'].to_list())}), "
            f"and those of {quarter} settle against them. First run jamin run --period {period} "
            f"and jamin issue --period {period}; if it is closed, reopen it before that."
        )


def refuse_billing_twice(
    issued: InvoiceTables, invoices: pl.DataFrame, aliases: pl.DataFrame
) -> None:
    """Refuse a bank's first invoice while one that was invoiced has vanished: they may be one."""
    lost = invoices_of_unknown_banks(issued, aliases)
    if len(lost) and (new := never_invoiced(invoices.filter(status="draft"), issued, aliases)):
        old = lost["bank_id"][-1]
        raise JaminError(
            f"Nothing was issued: {lost['invoice_id'][-1]} was issued to {old}, which no input "
            f"names any more, and {some_of(new)} would get a first invoice. If a code was "
            "corrected, that bank would be billed twice.",
            f"{HOW_TO_TIE.format(bank=old)} Then run the period again.",
        )


def _refuse_caveats(drafts: pl.DataFrame) -> None:
    doubtful = drafts.filter(_IS_DOUBTFUL)
    if len(doubtful):
        rows = doubtful.select(
            "invoice_id", pl.coalesce("bank_name", "bank_id"), "caveats"
        ).iter_rows()
        raise JaminError(
            f"Nothing was issued: {len(doubtful):,} of {len(drafts):,} invoices rest on figures "
            "that the bank did not file for itself and this period.",
            *(f"  {number}  {name}: {caveats}" for number, name, caveats in rows),
            "Bring the missing figures and run again, or issue these as they are with "
            "--accept-estimates, which is recorded on each.",
        )


def issue(
    stored: InvoiceTables,
    replayed: Bills,
    quarter: Quarter,
    first_issued: str | None,
    accept_estimates: bool,
) -> InvoiceTables:
    """Return the period's drafts as issued, or refuse if they are not fit to issue.

    They must be in order, up to date, and free of caveats that have not been accepted. `replayed`
    is what the billing stage gives for the period today.
    """
    _refuse_out_of_order(quarter, first_issued, replayed.unissued)
    # A file may have been renamed since, which changes no amount.
    drafted, today = (bills.invoice_lines.drop("source_files") for bills in (stored, replayed))
    if not (stored.invoices.equals(replayed.invoices) and drafted.equals(today)):
        raise JaminError(
            f"The drafts of {quarter} are out of date: earlier invoices, or jamin itself, have "
            f"changed since they were written. Run {quarter} again, look them over, and issue "
            "again."
        )
    drafts = stored.invoices.filter(status="draft")
    if not accept_estimates:
        _refuse_caveats(drafts)
    issued = drafts.with_columns(status=pl.lit("issued"), caveats_accepted=_IS_DOUBTFUL)
    lines = stored.invoice_lines.filter(pl.col("invoice_id").is_in(drafts["invoice_id"].implode()))
    return InvoiceTables(typed(Invoices, issued), typed(InvoiceLines, lines))

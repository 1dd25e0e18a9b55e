"""The checks that stand between a draft and an issued invoice."""

from datetime import date

import polars as pl

from jamin.config.names import FUNDS, FundName
from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.base import tables_of
from jamin.schemas.invoices import InvoiceTables
from jamin.tasks.billing.checks import HOW_TO_TIE
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.billing.issued import invoices_of_unknown_banks, never_invoiced
from jamin.tasks.billing.quotes import LAST_KNOWN_SCORES
from jamin.tasks.findings import some_of

_IS_DOUBTFUL = (pl.col("caveats") != LAST_KNOWN_SCORES).fill_null(False)
# What is issued must agree with the draft in these. The rest of it is as things stand at issue.
_SAME_HEAD = (
    "invoice_id", "status", "due_date", "scheme", "is_pro_forma", "total_idr", "bank_name",
    "issuer", "caveats",
)  # fmt: skip
_SAME_LINE = (
    "invoice_id", "line", "kind", "for_period", "for_bank_id", "amount_idr", "annual_rate_pct",
    "balances",
)  # fmt: skip
# The columns that issuing sets, or that issuing an earlier period may have changed since the run.
SET_AT_ISSUE = (
    "status", "caveats_accepted", "issued_on", "arrears_idr", "paid_ahead_idr", "rule",
    "advance_source", "reason", "source_files",
)  # fmt: skip


def _refuse_out_of_order(
    quarter: Quarter, fund: FundName, drafts: pl.DataFrame, issued: InvoiceTables, bills: Bills
) -> None:
    """Refuse drafts that are older than the first issue, or that settle against other drafts."""
    first = min(issued.of(fund)[0]["period"].unique(), default=None)
    noun = "invoices" if fund == "guarantee" else f"{fund} invoices"
    if len(drafts) and first and str(quarter) < first:
        raise JaminError(
            f"{quarter} cannot be issued: the {noun} of {first} already are, and they "
            "settled the half-years before them."
        )
    earlier = bills.unissued.filter(
        pl.col("period") < str(quarter),
        pl.col("payer_id").is_in(drafts["bank_id"].implode()),
        fund=fund,
    )
    if len(earlier):
        period = earlier["period"][0]
        held = earlier.filter(period=period)
        raise JaminError(
            f"The {noun} of {period} are still drafts for {some_of(held['bank_id'].to_list())}, "
            f"and those of {quarter} settle against them. First run jamin run --period {period} "
            f"and jamin issue --period {period}; if it is closed, reopen it before that.",
            f"To issue the others now, hold each such bank with --except, as in --except "
            f"{held['payer_id'][0]}{'' if fund == 'guarantee' else ', or give --fund guarantee'}.",
        )


def refuse_billing_twice(
    issued: InvoiceTables, drafts: pl.DataFrame, aliases: pl.DataFrame
) -> None:
    """Refuse a bank's first invoice while one that was invoiced has vanished: they may be one."""
    lost = invoices_of_unknown_banks(issued, aliases)
    if len(lost) and (new := never_invoiced(drafts, issued, aliases)):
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
    drafts: InvoiceTables,
    replayed: Bills,
    earlier: InvoiceTables,
    quarter: Quarter,
    issued_on: date,
    accept_estimates: bool,
) -> InvoiceTables:
    """Return some of a period's stored `drafts` as issued, or refuse if any is not fit to issue.

    They must be in order, up to date, and free of caveats that have not been accepted. `replayed`
    is what the billing stage gives for the period today, and `earlier` all that has been issued.
    """
    for fund in FUNDS:
        _refuse_out_of_order(quarter, fund, drafts.of(fund)[0], earlier, replayed)
    heads = drafts.all_invoices()
    today = replayed.invoices.filter(pl.col("invoice_id").is_in(heads["invoice_id"].implode()))
    if not (
        heads.select(_SAME_HEAD).equals(today.all_invoices().select(_SAME_HEAD))
        and drafts.all_lines().select(_SAME_LINE).equals(today.all_lines().select(_SAME_LINE))
    ):
        raise JaminError(
            f"The drafts of {quarter} are out of date: earlier invoices, or jamin itself, have "
            f"changed since they were written. Run {quarter} again, look them over, and issue "
            "again."
        )
    if not accept_estimates:
        _refuse_caveats(heads)
    marks = {
        "status": pl.lit("issued"),
        "caveats_accepted": _IS_DOUBTFUL,
        "issued_on": pl.lit(issued_on),
    }
    return InvoiceTables._make(
        rows.with_columns(**marks) if "status" in rows else rows for rows in tables_of(today)
    )

"""What the analyst should know before issuing: one finding for each cause."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.premiums import InvoiceLines, InvoiceTables
from jamin.schemas.working import AverageDeposits, Renamed
from jamin.tasks.billing.issued import invoices_of_unknown_banks
from jamin.tasks.billing.ledger import Cycle, Ledger
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.frames import at

HOW_TO_TIE = (
    "If it is a bank that now has another code, add a row to a banks table with that code as "
    "bank_id and {bank} as ticker. Otherwise add a row for {bank} itself."
)


def _half_years_without_payments(ledger: Ledger, cycle: Cycle) -> Iterator[Finding]:
    day = cycle.quarter.end
    paid_for = {
        period
        for account in ledger.accounts.values()
        for period, payments in account.payments.items()
        if payments[0].paid_on <= day
    }
    fined = defaultdict(list)
    for bank, account in sorted(ledger.accounts.items()):
        if account.demands.keys() - paid_for:
            for line in account.payment_lines(day, cycle.first_fined):
                if line.kind == "late_fine" and line.amount_idr > 0:
                    fined[line.for_period].append(bank)
    if periods := sorted(fined.keys() - paid_for):
        banks = sorted({bank for period in periods for bank in fined[period]})
        message = (
            f"No payment at all is known for {some_of(periods)}, though other half-years have "
            f"them, so a payments file is probably missing. Every bank invoiced is fined as "
            f"unpaid: {some_of(banks)}. Bring the payments and run again before issuing."
        )
        yield Finding("warning", "half_year_without_payments", message, date=day)


def ledger_findings(ledger: Ledger, cycle: Cycle) -> Iterator[Finding]:
    """Yield findings on payments with no invoice, first invoices, and missing payments."""
    day, period = cycle.quarter.end, str(cycle.quarter.half)
    unmatched = sorted(
        (billed, bank)
        for bank, account in ledger.accounts.items()
        for billed, payments in account.payments.items()
        if billed <= period and billed not in account.demands and payments[0].paid_on <= day
    )
    if unmatched:
        message = (
            f"Payments are for invoices that were not issued, so they bear no fine or credit: "
            f"{some_of([f'{bank} for {billed}' for billed, bank in unmatched])}. Issue those "
            "invoices, or correct the billing period."
        )
        yield Finding("warning", "payment_without_invoice", message, date=day)
    new = [
        bank
        for bank in cycle.quotes
        if all(charged != period for _, charged in ledger.account(bank).charges)
    ]
    if new and len(new) < len(cycle.quotes):
        message = (
            f"No earlier deposits are known of {some_of(new)}, so nothing is billed for {period}. "
            "For a bank that opened then, add an event of the kind opening."
        )
        yield Finding("notice", "first_invoice", message, date=day)
    yield from _half_years_without_payments(ledger, cycle)


def base_findings(average_deposits: pl.DataFrame, quarter: Quarter) -> Iterator[Finding]:
    """Yield findings on the assumptions behind the quarter's deposits."""
    rows = at(average_deposits, quarter)
    causes = {
        ("warning", "interbank_estimated"): (
            rows.filter("is_interbank_estimated", pl.col("sixtieths") > 0),
            "Interbank deposits are given for some month ends only, so the others take the last "
            "figure given, or else the next: {}. Bring interbank_deposits_idr for every month, "
            "with 0 where there were none.",
        ),
        ("notice", "merger_balance_included"): (
            rows.filter(overlap="included"),
            "These banks filed for a month end on which they had merged: {}. The successor's "
            "balance is taken to include theirs, so it alone counts. If it does not, restate it.",
        ),
        ("warning", "merger_balance_added"): (
            rows.filter(overlap="added"),
            "These banks filed for a month end on which they had merged: {}. The successor's "
            "balance did not rise by their deposits, so theirs are added to it. If it does "
            "include them, take out their rows for that date.",
        ),
    }
    for (severity, code), (banks, message) in causes.items():
        if len(banks):
            listed = some_of(banks["bank_id"].to_list())
            yield Finding(severity, code, message.format(listed), date=quarter.end)


def withdrawn_balances(
    lines: Frame[InvoiceLines],
    renamed: Frame[Renamed],
    average_deposits: Frame[AverageDeposits],
    quarter: Quarter,
) -> Frame[InputFindings]:
    """Warn of half-years that were settled on more month-end balances than the record now has."""
    key, day = ["for_bank_id", "for_period"], pl.col("period_end")
    settled = (
        lines.filter(day <= quarter.end, pl.col("kind").is_in(["true_up", "correction"]))
        .with_columns(pl.col("for_bank_id").replace(dict(renamed.iter_rows())))
        .unique(key, keep="last")
    )
    known = average_deposits.filter(day.dt.month() % 6 == 0).select(
        for_bank_id="bank_id",
        for_period=pl.format("{}H{}", day.dt.year(), day.dt.month() // 6),
        left="balances",
    )
    rows = settled.join(known, on=key, how="left").with_columns(pl.col("left").fill_null(0))
    short = [
        f"{bank} for {period} ({left} of {balances} left, from {files})"
        for bank, period, left, balances, files in rows.filter(pl.col("left") < pl.col("balances"))
        .sort(key)
        .select(*key, "left", "balances", "source_files")
        .iter_rows()
    ]
    message = (
        f"Balances behind an issued true-up are no longer in use: {some_of(short)}. With "
        "none left the true-up stands as issued; otherwise it is corrected to those left. "
        "Bring the right figures, or restore the file with jamin withdraw --undo."
    )
    finding = Finding("warning", "true_up_balances_withdrawn", message, date=quarter.end)
    return findings_table([finding] if short else [])


def unknown_invoiced_banks(
    issued: InvoiceTables, aliases: pl.DataFrame, quarter: Quarter
) -> Frame[InputFindings]:
    """Warn of each bank that has been invoiced by a quarter, and that no input names any more."""
    lost = invoices_of_unknown_banks(issued, aliases).filter(pl.col("period") <= str(quarter))
    return findings_table(
        Finding(
            "warning",
            "invoiced_bank_unknown",
            f"{number} was issued to it, but no input names it any more. "
            + HOW_TO_TIE.format(bank=bank),
            bank_id=bank,
        )
        for bank, number in dict(lost.select("bank_id", "invoice_id").iter_rows()).items()
    )

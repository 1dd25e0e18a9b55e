"""What the analyst should know before issuing: one finding for each cause."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.invoices import InvoiceLines, InvoiceTables
from jamin.schemas.working import AverageDeposits, Renamed
from jamin.tasks.billing.cycle import Cycle
from jamin.tasks.billing.issued import invoices_of_unknown_banks
from jamin.tasks.billing.ledger import Ledger
from jamin.tasks.billing.restructuring import rating_date
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.frames import at

HOW_TO_TIE = (
    "If it is a bank that now has another code, add a row to a banks table with that code as "
    "bank_id and {bank} as ticker. Otherwise add a row for {bank} itself."
)


def _finding(
    severity: str, code: str, message: str, banks: list[str], cycle: Cycle
) -> Iterator[Finding]:
    """Yield a finding if there are any `banks`, which are listed at the {} in its message."""
    if banks:
        text = message.format(some_of(banks))
        yield Finding(severity, code, text, date=cycle.quarter.end, banks=banks)


def _restructuring_findings(
    ledger: Ledger, cycle: Cycle, insured: Iterable[str]
) -> Iterator[Finding]:
    half, charges = cycle.quarter.half, ledger.charges[str(cycle.quarter.half)]
    waiting: dict[str, set[str]] = defaultdict(set, {str(half): set(cycle.unrated)})
    for period, of_period in ledger.charges.items():
        waiting[period] |= {c.payer for c in of_period.values() if c.lacks_rating}
    for period, banks in sorted(waiting.items()):
        effect = "invoice" if period == str(half) else f"true-up for {period}"
        message = (
            f"These banks have no restructuring {effect}, since their rate depends on OJK's "
            f"composite rating at {rating_date(Half.parse(period))}, which is not on record: {{}}. "
            "Bring a ratings table with that period_end and a column composite_rating."
        )
        yield from _finding("warning", "no_composite_rating", message, sorted(banks), cycle)
    if cycle.tariffs[cycle.quarter.billed_half].restructuring.is_in_force:
        message = (
            "These banks have no restructuring invoice, since no recent total assets are on "
            "record: {}. Bring total_assets_idr for each month end."
        )
        unsized = sorted(set(insured) - cycle.quotes.keys() - cycle.unrated)
        yield from _finding("warning", "no_total_assets", message, unsized, cycle)
    if cycle.tariffs[half].restructuring.is_in_force:
        message = (
            f"No restructuring advance for {half} is known or can be worked out, so that half-year "
            f"has no true-up: {{}}. Bring the advance as an advance_billed adjustment; or the "
            f"total assets of {half.shift(-1)} and the composite rating at "
            f"{rating_date(half.shift(-1))}."
        )
        new = [b for b, quote in cycle.quotes.items() if quote.rate.annual_pct and b not in charges]
        yield from _finding("warning", "no_restructuring_advance", message, new, cycle)


def premium_findings(ledger: Ledger, cycle: Cycle, insured: Iterable[str]) -> Iterator[Finding]:
    """Yield findings on premiums that cannot be worked out. `insured` are the banks now billed."""
    period = str(cycle.quarter.half)
    for (bank, billed_for), amount in sorted(cycle.advances_billed.items()):
        charge = ledger.charges.get(billed_for, {}).get(bank)
        if charge and charge.advance_source == "issued":
            message = (
                f"An advance_billed of Rp{amount:,} for {billed_for} was not used, since jamin "
                f"issued that {ledger.fund} advance. Correct its billing_period, or remove it."
            )
            yield Finding("warning", "advance_not_used", message, None, bank, cycle.quarter.end)
    if ledger.fund == "restructuring":
        yield from _restructuring_findings(ledger, cycle, insured)
        return
    charged = {cycle.payer(bank) for bank in ledger.charges[period]}
    new = [bank for bank in cycle.quotes if bank not in charged]
    if len(new) < len(cycle.quotes):
        message = (
            f"No earlier deposits are known of {{}}, so nothing is billed for {period}. "
            "For a bank that opened then, add an event of the kind opening."
        )
        yield from _finding("notice", "first_invoice", message, new, cycle)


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
            named = banks["bank_id"].to_list()
            yield Finding(
                severity, code, message.format(some_of(named)), date=quarter.end, banks=named
            )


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
    rows = rows.filter(pl.col("left") < pl.col("balances")).sort(key)
    short = [
        f"{bank} for {period} ({left} of {balances} left, from {files})"
        for bank, period, left, balances, files in rows.select(
            *key, "left", "balances", "source_files"
        ).iter_rows()
    ]
    message = (
        f"Balances behind an issued true-up are no longer in use: {some_of(short)}. With "
        "none left the true-up stands as issued; otherwise it is corrected to those left. "
        "Bring the right figures, or restore the file with jamin withdraw --undo."
    )
    finding = Finding(
        "warning",
        "true_up_balances_withdrawn",
        message,
        date=quarter.end,
        banks=rows["for_bank_id"].unique().sort().to_list(),
    )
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

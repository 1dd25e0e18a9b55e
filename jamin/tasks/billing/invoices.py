"""The billing stage: from rates, bases, payments and issued invoices to invoices and accounts."""

from typing import Any, NamedTuple

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform, dtypes, tables_of, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.invoices import INVOICE_TABLES, InvoiceTables
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.record import Addresses
from jamin.schemas.working import Unissued
from jamin.tasks.accounts.checks import account_findings
from jamin.tasks.accounts.statements import AccountTables, account_tables
from jamin.tasks.billing.checks import base_findings, premium_findings
from jamin.tasks.billing.cycle import Tariff
from jamin.tasks.billing.documents import Invoice
from jamin.tasks.billing.draft_tables import draft_tables
from jamin.tasks.billing.drafting import bill_cycle
from jamin.tasks.billing.replay import BillingYear, cycles
from jamin.tasks.billing.year_end import opening_ledgers
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.frames import at, dated
from jamin.tasks.pricing.schemes import legal_gap


def _refuse_wide_gap(invoices: list[Invoice], tariff: Tariff, quarter: Quarter) -> None:
    rates = [
        line.annual_rate_pct or 0.0
        for invoice in invoices
        for line in invoice.lines
        if line.kind == "advance"
    ]
    gap, is_legal = legal_gap(min(rates, default=0.0), max(rates, default=0.0), tariff.premium)
    if not is_legal:
        scheme = tariff.billing.scheme
        if scheme != "fair":
            remedy = "Lower premium.base_rate_pct"
        elif tariff.premium.fair_bounds == "given":
            remedy = (
                "Narrow premium.fair_min_rate_pct and fair_max_rate_pct, or set "
                'premium.fair_bounds = "solved",'
            )
        else:
            # Solved rates keep the gap, so only a phase-in can have held some of them back.
            remedy = "Raise billing.max_rate_change_pct"
        raise JaminError(
            f"The scheme {scheme} cannot be billed at {quarter}: its annual rates run from "
            f"{min(rates):.4g}% to {max(rates):.4g}%, a gap of {gap:.4g} points where the law "
            "allows "
            f"{tariff.premium.max_gap_pct:g}. {remedy} in jamin.toml, or bill another with "
            "--scheme. Every scheme is priced and compared whichever is billed."
        )


class Bills(NamedTuple):
    """The result of `bill`: invoices, accounts, and the drafts still to issue."""

    invoices: InvoiceTables
    accounts: AccountTables
    unissued: Frame[Unissued]
    findings: Frame[InputFindings]


def _stacked(name: str, parts: list[pl.DataFrame]) -> Any:
    rows = pl.concat(parts)
    return conform(OUTPUTS[name], rows, dated=True) if name in OUTPUTS else rows


def bill(
    year: BillingYear,
    banks: Frame[Banks],
    addresses: Frame[Addresses],
    quarters: list[Quarter],
    wanted: list[Quarter],
) -> Bills:
    """Return the invoices and accounts of a year's `wanted` quarters, replaying all `quarters`.

    Drafts since the first issue are listed as `unissued`, because a bank's must be issued in order.
    """
    ledgers, findings = opening_ledgers(year.opening), list[Finding]()
    issued = year.issued.filter(pl.col("period").is_in(list(map(str, wanted))))
    parts = {name: [rows] for name, rows in zip(INVOICE_TABLES, tables_of(issued), strict=True)}
    for both in cycles(year, ledgers, quarters):
        if (quarter := both[0].quarter) not in wanted:
            for ledger, cycle in zip(ledgers, both, strict=True):
                bill_cycle(ledger, cycle)
            continue
        addressees = (
            at(banks, quarter)
            .join(addresses, on="bank_id", how="left")
            .select("bank_id", bank_name="name", bank_address="address")
        )
        findings += base_findings(year.average_deposits, quarter)
        for ledger, cycle in zip(ledgers, both, strict=True):
            terms = ledger.fine_terms(cycle)
            findings += account_findings(ledger.books, quarter, terms)
            findings += premium_findings(ledger, cycle, insured=both[0].quotes)
            tables = account_tables(ledger.books, quarter, terms, addressees)._asdict()
            drafts = bill_cycle(ledger, cycle)
            if ledger.fund == "guarantee":
                _refuse_wide_gap(drafts, year.tariffs[quarter.billed_half], quarter)
            tables |= draft_tables(drafts, ledger.fund, cycle, addressees)
            for name, rows in tables.items():
                parts.setdefault(name, []).append(dated(rows, quarter))
    unissued = [
        (ledger.fund, period, bank, ledger.books.payer(bank))
        for ledger in ledgers
        for period, bank in ledger.unissued
    ]
    return Bills(
        InvoiceTables._make(_stacked(name, parts[name]) for name in INVOICE_TABLES),
        AccountTables._make(_stacked(name, parts[name]) for name in AccountTables._fields),
        typed(Unissued, pl.DataFrame(unissued, dtypes(Unissued), orient="row")),
        findings_table(findings),
    )

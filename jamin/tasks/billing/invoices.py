"""The billing stage: from rates, deposits, payments and issued invoices to the invoice tables."""

from operator import attrgetter
from typing import Any, NamedTuple

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform, dtypes, from_rows, tables_of, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.premiums import Accounts, InvoiceLines, Invoices, InvoiceTables
from jamin.schemas.working import Unissued
from jamin.tasks.billing.charges import premium
from jamin.tasks.billing.checks import base_findings, ledger_findings
from jamin.tasks.billing.documents import Invoice, invoice_id
from jamin.tasks.billing.issued import LINE_FIELDS
from jamin.tasks.billing.ledger import Cycle, Tariff
from jamin.tasks.billing.quotes import GROUP_FIGURES
from jamin.tasks.billing.replay import BillingYear, cycles, opening_ledger
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.frames import at, dated
from jamin.tasks.pricing.schemes import legal_gap

_line_values = attrgetter(*LINE_FIELDS)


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


def _tables(
    drafts: list[Invoice], cycle: Cycle, tariff: Tariff, bank_details: pl.DataFrame
) -> InvoiceTables:
    """Turn drafts into the invoice tables.

    `bank_details` has each bank's `bank_name` and the `caveats` of its advance.
    """
    rules, is_estimate = tariff.billing, not cycle.quarter.closes_half
    headers: list[dict[str, Any]] = []
    lines: list[tuple[Any, ...]] = []
    for invoice in drafts:
        bank, number = (
            invoice.bank_id,
            invoice_id(invoice.bank_id, invoice.billing_period, is_estimate),
        )
        quote = cycle.quotes.get(bank)
        schemes = {rules.scheme, *(line.scheme for line in invoice.lines if line.scheme)}
        settled = [
            cycle.average_deposits.get(line.for_bank_id)
            for line in invoice.lines
            if line.kind in ("true_up", "correction")
        ]
        headers.append(
            {
                "bank_id": bank,
                "invoice_id": number,
                "billing_period": invoice.billing_period,
                "due_date": invoice.due_date,
                "is_pro_forma": not schemes.issubset(rules.statutory_schemes),
                "total_idr": invoice.total(),
                "flat_advance_idr": premium(
                    quote.base, tariff.premium.flat_annual_rate_pct, rules.round_half_up
                )
                if quote
                else 0,
                "caveats": GROUP_FIGURES
                if any(base and base.is_group for base in settled)
                else None,
            }
        )
        lines += [
            (bank, number, at, *_line_values(line)) for at, line in enumerate(invoice.lines, 1)
        ]
    invoices = (
        from_rows(Invoices, headers)
        .drop("bank_name")
        .join(bank_details, on="bank_id", how="left", suffix=" of advance")
        .with_columns(
            status=pl.lit("estimate" if is_estimate else "draft"),
            scheme=pl.lit(rules.scheme),
            issuer=pl.lit(rules.issuer),
            caveats=pl.coalesce("caveats of advance", "caveats"),
            caveats_accepted=False,
        )
    )
    schema = {
        name: dtypes(InvoiceLines)[name] for name in ("bank_id", "invoice_id", "line", *LINE_FIELDS)
    }
    return InvoiceTables(
        invoices=conform(Invoices, invoices),
        invoice_lines=conform(InvoiceLines, pl.DataFrame(lines, schema, orient="row")),
    )


class Bills(NamedTuple):
    """The result of `bill`: invoices, their lines, accounts, and the drafts still to issue."""

    invoices: Frame[Invoices]
    invoice_lines: Frame[InvoiceLines]
    accounts: Frame[Accounts]
    unissued: Frame[Unissued]
    findings: Frame[InputFindings]


def bill(
    year: BillingYear, banks: Frame[Banks], quarters: list[Quarter], wanted: list[Quarter]
) -> Bills:
    """Return the invoices and accounts of a year's `wanted` quarters, replaying all `quarters`.

    Drafts since the first issue are listed as `unissued`, because they must be issued in order.
    """
    ledger, findings = opening_ledger(year), list[Finding]()
    parts: dict[str, list[pl.DataFrame]] = {"invoices": [], "invoice_lines": [], "accounts": []}
    for cycle, rates in cycles(year, ledger, quarters):
        quarter = cycle.quarter
        if quarter not in wanted:
            ledger.bill(cycle)
            continue
        findings += ledger_findings(ledger, cycle)
        findings += base_findings(year.average_deposits, quarter)
        owing = [account for account in ledger.accounts.values() if account.demands]
        statements = [account.statement(quarter.end, cycle.first_fined) for account in owing]
        parts["accounts"].append(dated(from_rows(Accounts, statements), quarter))
        drafts, tariff = ledger.bill(cycle), year.tariffs[quarter.billed_half]
        _refuse_wide_gap(drafts, tariff, quarter)
        bank_details = (
            at(banks, quarter)
            .select("bank_id", bank_name="name")
            .join(rates.select("bank_id", "caveats"), on="bank_id", how="left")
        )
        drafted = _tables(drafts, cycle, tariff, bank_details)
        for name, new, old in zip(
            InvoiceTables._fields, tables_of(drafted), tables_of(year.issued), strict=True
        ):
            parts[name] += [dated(new, quarter), old.filter(period=str(quarter))]
    return Bills(
        conform(Invoices, pl.concat(parts["invoices"]), dated=True),
        conform(InvoiceLines, pl.concat(parts["invoice_lines"]), dated=True),
        conform(Accounts, pl.concat(parts["accounts"]), dated=True),
        typed(Unissued, pl.DataFrame(ledger.unissued, dtypes(Unissued), orient="row")),
        findings_table(findings),
    )

"""The billing stage: from rates, deposits, payments and issued invoices to the invoice tables."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Half, Quarter
from jamin.schemas.base import Tables, conform, dtypes, from_rows
from jamin.schemas.premiums import Accounts, InvoiceLines, Invoices
from jamin.tasks.billing.account import Account
from jamin.tasks.billing.charges import Base, Life, premium
from jamin.tasks.billing.documents import Invoice, invoice_id
from jamin.tasks.billing.fines import Payment
from jamin.tasks.billing.issued import LINE_FIELDS, issued_invoices
from jamin.tasks.billing.ledger import Cycle, Ledger, Quote, Tariff
from jamin.tasks.billing.quotes import GROUP_FIGURES, quoted
from jamin.tasks.findings import Finding, some_of, tabled
from jamin.tasks.frames import at, dated
from jamin.tasks.indicators.deposits import heirs
from jamin.tasks.pricing.inputs import with_fair_premiums
from jamin.tasks.pricing.schemes import legal_gap

_line_values = attrgetter(*LINE_FIELDS)


def _bases(rows: pl.DataFrame) -> dict[str, Base]:
    return dict(
        zip(rows["bank_id"], map(Base._make, rows.select(Base._fields).iter_rows()), strict=True)
    )


def _accounts(payments: pl.DataFrame) -> dict[str, Account]:
    accounts = {bank: Account(bank) for bank in payments["bank_id"].unique().sort()}
    for bank, period, *payment in payments.select(
        "bank_id", "billing_period", *Payment._fields
    ).iter_rows():
        accounts[bank].payments.setdefault(period, []).append(Payment(*payment))
    return accounts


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
        remedy = (
            "Narrow premium.fair_min_rate_pct and fair_max_rate_pct"
            if scheme == "fair"
            else "Lower premium.base_rate_pct"
        )
        raise JaminError(
            f"The scheme {scheme} cannot be billed at {quarter}: its annual rates run from "
            f"{min(rates):.4g}% to {max(rates):.4g}%, a gap of {gap:.4g} points where the law "
            "allows "
            f"{tariff.premium.max_gap_pct:g}. {remedy} in jamin.toml, or bill another with "
            "--scheme. Every scheme is priced and compared whichever is billed."
        )


def _tables(drafts: list[Invoice], cycle: Cycle, tariff: Tariff, about: pl.DataFrame) -> Tables:
    """`about` has each bank's `bank_name` and the `caveats` of its advance."""
    rules, is_estimate = tariff.billing, not cycle.quarter.closes_half
    heads: list[dict[str, Any]] = []
    lines: list[tuple[Any, ...]] = []
    for invoice in drafts:
        bank, number = (
            invoice.bank_id,
            invoice_id(invoice.bank_id, invoice.billing_period, is_estimate),
        )
        quote = cycle.quotes.get(bank)
        schemes = {rules.scheme, *(line.scheme for line in invoice.lines if line.scheme)}
        settled = [
            cycle.holdings.get(line.for_bank_id)
            for line in invoice.lines
            if line.kind in ("true_up", "correction")
        ]
        heads.append(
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
        from_rows(Invoices, heads)
        .drop("bank_name")
        .join(about, on="bank_id", how="left", suffix=" of advance")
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
    return {
        "invoices": conform(Invoices, invoices),
        "invoice_lines": conform(InvoiceLines, pl.DataFrame(lines, schema, orient="row")),
    }


def _findings(ledger: Ledger, cycle: Cycle) -> Iterator[Finding]:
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
    new = [bank for bank in cycle.quotes if (bank, period) not in ledger.account(bank).charges]
    if new and len(new) < len(cycle.quotes):
        message = (
            f"No earlier deposits are known of {some_of(new)}, so nothing is billed for {period}. "
            "For a bank that opened then, add an event of the kind opening."
        )
        yield Finding("notice", "first_invoice", message, date=day)


def bill(
    inputs: Tables,
    fair: dict[Quarter, pl.DataFrame],
    issued: Tables,
    tariffs: dict[Half, Tariff],
    history: list[Quarter],
    wanted: list[Quarter],
) -> Tables:
    """The invoices and accounts of the `wanted` quarters.

    `inputs` has the `pricing` rows, `holdings` and `names` of every quarter in
    `history`, and the record's `lives`, `payments` and `aliases`. `unissued` lists the drafts
    since the first issue, which must be issued in order.
    """
    lives = {
        bank: Life(*days)
        for bank, *days in inputs["lives"].select("bank_id", *Life._fields).iter_rows()
    }
    ledger = Ledger(tariffs, lives, _accounts(inputs["payments"]))
    frozen = issued_invoices(issued, inputs["aliases"])
    parts: dict[str, list[pl.DataFrame]] = {"invoices": [], "invoice_lines": [], "accounts": []}
    findings: list[Finding] = []
    unissued = []
    for quarter in history:
        tariff = tariffs[quarter.billed_half]
        banks = with_fair_premiums(at(inputs["pricing"], quarter), fair.get(quarter))
        rates = quoted(banks, tariff.billing.scheme, tariff.premium)
        paid_for = inputs["payments"].filter(pl.col("paid_on") <= quarter.end)["billing_period"]
        cycle = Cycle(
            quarter,
            quotes={
                bank: Quote(base, rate)
                for (bank, base), rate in zip(
                    _bases(rates).items(), rates["annual_rate_pct"], strict=True
                )
            },
            holdings=_bases(at(inputs["holdings"], quarter)),
            heirs=heirs(inputs["lives"], quarter.end)
            if tariff.billing.successor_takes_over
            else {},
            issued=frozen.get(str(quarter), []),
            first_fined=min(paid_for.unique(), default=None),
        )
        ledger.catch_up(cycle)
        if quarter in wanted:
            findings += _findings(ledger, cycle)
            owing = [account for account in ledger.accounts.values() if account.demands]
            accounts = from_rows(
                Accounts, [account.statement(quarter.end, cycle.first_fined) for account in owing]
            )
            parts["accounts"].append(dated(accounts, quarter))
        drafts = ledger.bill(cycle)
        if ledger.first_issued and quarter.closes_half:
            unissued += [(str(quarter), invoice.bank_id) for invoice in drafts]
        if quarter in wanted:
            _refuse_wide_gap(drafts, tariff, quarter)
            about = at(inputs["names"], quarter).join(
                rates.select("bank_id", "caveats"), on="bank_id", how="left"
            )
            for name, table in _tables(drafts, cycle, tariff, about).items():
                parts[name] += [dated(table, quarter), issued[name].filter(period=str(quarter))]
    models = {"invoices": Invoices, "invoice_lines": InvoiceLines, "accounts": Accounts}
    return {
        name: conform(model, pl.concat(parts[name]), dated=True) for name, model in models.items()
    } | {
        "findings": tabled(findings),
        "unissued": pl.DataFrame(
            unissued, {"period": pl.String, "bank_id": pl.String}, orient="row"
        ),
    }

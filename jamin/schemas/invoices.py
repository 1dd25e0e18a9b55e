"""Output tables: the invoices of the guarantee premium and of the restructuring premium."""

from datetime import date
from typing import NamedTuple

import polars as pl

from jamin.config.names import FUNDS, SCHEMES, FundName
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Frame, Table, between, column, empty, one_of, rupiah

LINE_KINDS = ("advance", "true_up", "correction", "late_fine", "credit")
CREDIT_REASONS = ("overpayment", "brought_forward", "carried_forward", "set_off", "reversed")
NO_ADVANCE_REASONS = ("new_bank", "successor", "merged", "lapsed", "unrated")
ADVANCE_SOURCES = ("issued", "adjustment", "assumed")
STATUSES = ("estimate", "draft", "issued")


class _Numbered(OfBank):
    invoice_id: str = column("The invoice's number.")
    billing_period: str = column("The half-year billed in advance, such as 2024H1.")
    due_date: date = column("The last day to pay.")
    status: str = one_of(STATUSES, "An issued invoice never changes.")


class _GuaranteeAmounts(Table):
    scheme: str = one_of(SCHEMES, "The scheme of the advance.")
    is_pro_forma: bool = column("It rests on a scheme that has no legal force.")
    total_idr: int = rupiah("The sum of its lines.")
    flat_advance_idr: int = rupiah("The advance at the statutory flat rate.")


class _RestructuringAmounts(Table):
    advance_idr: int = rupiah("The advance.")
    true_up_idr: int = rupiah("The true-up, and corrections of earlier ones.", signed=True)
    late_fine_idr: int = rupiah("Fines.", signed=True)
    credit_idr: int = rupiah("Credit used, which is negative, or passed on.", signed=True)
    total_idr: int = rupiah("The sum of those four.")


class _Printed(Table):
    """The rest of what an invoice's page shows."""

    bank_name: str = column("The addressee.", optional=True)
    issuer: str = column("The sender.")
    caveats: str = column("Estimates, group figures or carried figures behind it.", optional=True)
    caveats_accepted: bool = column("It was issued with --accept-estimates, despite its caveats.")
    issued_on: date = column("The date of issue.", optional=True)
    bank_address: str = column("The addressee's address.", optional=True)
    issuer_address: str = column("The sender's address.", optional=True)
    issuer_account: str = column("The account to pay into.", optional=True)
    signatory_title: str = column("The title of whoever signs it.", optional=True)
    total_in_words: str = column("The total in Indonesian words.", optional=True)
    arrears_idr: int = rupiah(
        "Earlier debts still unpaid, after any set-off. They are not in the total. Null while no "
        "payment of any bank is on record.",
        optional=True,
    )
    paid_ahead_idr: int = rupiah("Paid toward it by the period's end.", optional=True)


class Invoices(_Printed, _GuaranteeAmounts, _Numbered):
    """One row a period and bank billed. An estimate and a later draft bill the same half-year."""


class RestructuringInvoices(_Printed, _RestructuringAmounts, _Numbered):
    """One row a period and bank whose restructuring premium is known, even if it is nil."""


class InvoiceLines(OfBank):
    """One row a period, invoice and line."""

    __key__ = ("invoice_id", "line")
    invoice_id: str = column("The invoice's number.")
    line: int = column("The line's number.", ge=1)
    kind: str = one_of(LINE_KINDS, "What the line is.")
    reason: str = one_of(
        (*CREDIT_REASONS, *NO_ADVANCE_REASONS),
        "Of a credit, or why a true-up had no advance.",
        optional=True,
    )
    amount_idr: int = rupiah("What it adds to the invoice.", signed=True)
    for_period: str = column("The half-year that it concerns.")
    for_bank_id: str = column("The bank that it concerns: the addressee, or one it took over.")
    scheme: str = one_of(SCHEMES, "The scheme of the rate.", optional=True)
    base_idr: int = rupiah("The average balance, or the amount paid late.", optional=True)
    balances: int = column("Month ends averaged; 0 for a carried balance.", optional=True, ge=0)
    annual_rate_pct: float = between(0, 101, "A half-year bears half of it.", optional=True)
    daily_rate_pct: float = between(0, 100, "The rate of a fine.", optional=True)
    days: int = column("Days in operation, if not all; or days late.", optional=True, ge=0)
    owed_idr: int = rupiah(
        "The whole premium, fine or credit for that half-year.", optional=True, signed=True
    )
    billed_before_idr: int = rupiah("The part of it already billed.", optional=True, signed=True)
    rule: str = column("The rule applied.")
    source_files: str = column("The files behind the figures.", optional=True)
    is_interbank_estimated: bool = column(
        "Some month's interbank deposits are taken from another month.", optional=True
    )
    month_end_balances: str = column(
        "The balances averaged, as in 2023-07-31: 1000000; 2023-08-31: 1200000.", optional=True
    )
    advance_source: str = one_of(
        ADVANCE_SOURCES, "Where the advance behind a true-up or credit comes from.", optional=True
    )
    late_amounts: str = column(
        "The days fined and what was unpaid, as in 2023-02-01 to 2023-02-10: 1000000.",
        optional=True,
    )
    cap_idr: int = rupiah("What a fine comes to under its cap, if that cut it.", optional=True)
    waived_idr: int = rupiah("What was waived of a fine before it was billed.", optional=True)


class RestructuringInvoiceLines(InvoiceLines):
    """One row a period, restructuring invoice and line. The base is total assets."""

    composite_rating: int = between(1, 5, "OJK's rating, which sets the rate.", optional=True)
    assets_above_idr: int = rupiah("The lower bound of the size group.", optional=True)
    assets_up_to_idr: int = rupiah("Its upper bound, which is included.", optional=True)


class InvoiceTables(NamedTuple):
    """Both funds' invoices, with their lines. Each field has its table's name."""

    invoices: Frame[Invoices]
    invoice_lines: Frame[InvoiceLines]
    restructuring_invoices: Frame[RestructuringInvoices]
    restructuring_invoice_lines: Frame[RestructuringInvoiceLines]

    def of(self, fund: FundName) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Return one fund's invoices and lines."""
        invoices, lines = (getattr(self, name) for name in TABLES_OF_FUND[fund])
        return invoices, lines

    def _stacked(self, table: int) -> pl.DataFrame:
        parts = [self.of(fund)[table].with_columns(fund=pl.lit(fund)) for fund in FUNDS]
        return pl.concat(parts, how="diagonal")

    def all_invoices(self) -> pl.DataFrame:
        """Return both funds' invoices as one table, with a column `fund`."""
        return self._stacked(0)

    def all_lines(self) -> pl.DataFrame:
        """Return both funds' lines as one table, with a column `fund`."""
        return self._stacked(1)

    def filter(self, *conditions: pl.Expr) -> "InvoiceTables":
        """Keep the rows of every table that meet some conditions."""
        return InvoiceTables._make(getattr(self, name).filter(*conditions) for name in self._fields)


INVOICE_TABLES = InvoiceTables._fields
TABLES_OF_FUND = {"guarantee": INVOICE_TABLES[:2], "restructuring": INVOICE_TABLES[2:]}


def no_invoices() -> InvoiceTables:
    """Return the invoice tables with no rows."""
    models = (Invoices, InvoiceLines, RestructuringInvoices, RestructuringInvoiceLines)
    return InvoiceTables._make(empty(model, dated=True) for model in models)

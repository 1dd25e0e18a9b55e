"""Output tables: premiums and invoices."""

from datetime import date
from typing import NamedTuple

from jamin.config.names import SCHEMES
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Frame, Periodic, between, column, number, one_of, rupiah

LINE_KINDS = ("advance", "true_up", "correction", "late_fine", "credit")
CREDIT_REASONS = ("overpayment", "brought_forward", "carried_forward")
NO_ADVANCE_REASONS = ("new_bank", "successor", "merged", "lapsed")
STATUSES = ("estimate", "draft", "issued")


class Premiums(OfBank):
    """One row a period, assessed bank with deposits, and scheme. Schemes are alternatives."""

    __key__ = ("bank_id", "scheme")
    scheme: str = one_of(SCHEMES, "The scheme.")
    base_idr: int = rupiah("The half-year's average month-end deposits, interbank included.")
    annual_rate_pct: float = between(0, 101, "The rate for a year.")
    annual_premium_idr: int = rupiah("Base times rate.")
    difference_from_flat_idr: int = rupiah("Premium less the flat premium.", signed=True)
    reason: str = column("Why the bank pays the flat rate under this scheme.", optional=True)


class Revenue(Periodic):
    """The columns that give a scheme's revenue."""

    revenue_idr: int = rupiah("The sum of annual premiums.")
    difference_from_flat_idr: int = rupiah("Revenue less flat revenue.", signed=True)
    min_rate_pct: float = number("The lowest annual rate.")
    max_rate_pct: float = number("The highest annual rate.")
    gap_pct: float = number("Highest less lowest, as the legal test takes it.")
    is_within_legal_gap: bool = column("Whether it can be billed.")
    banks_paying_less: int = column("Banks that pay less than flat.", ge=0)
    banks_paying_more: int = column("Banks that pay more than flat.", ge=0)


class SchemeComparison(Revenue):
    """One row a period and scheme."""

    __key__ = ("scheme",)
    scheme: str = one_of(SCHEMES, "The scheme.")
    banks_at_flat: int = column("Banks that the scheme cannot score.", ge=0)
    base_rate_pct: float = number("The base rate of a composite scheme.", optional=True)
    subsidy_idr: int = rupiah("What flat moves from safer banks to riskier, by this scheme.")
    solved_floor_pct: float = number("The floor on fair's annual rate, if solved.", optional=True)
    solved_cap_pct: float = number("The cap on it, if solved.", optional=True)
    banks_at_floor: int = column("Banks that pay that floor.", optional=True, ge=0)
    banks_at_cap: int = column("Banks that pay that cap.", optional=True, ge=0)


class RateScenarios(Revenue):
    """One row a period and base rate of the composite scheme."""

    __key__ = ("base_rate_pct",)
    base_rate_pct: float = number("Annual rate for each point of score.")


class CrossSubsidies(Periodic):
    """One row a period, scheme and group of banks. Each dimension adds up to zero."""

    __key__ = ("scheme", "dimension", "group")
    scheme: str = one_of(SCHEMES, "The scheme taken as the measure of risk.")
    dimension: str = one_of(("kind", "size_class", "ownership"), "What banks are grouped by.")
    group: str = column("The group.")
    subsidy_received_idr: int = rupiah(
        "Its share of flat revenue by the scheme, less what it pays under flat.", signed=True
    )


class SchemeAgreement(Periodic):
    """One row a period and ordered pair of risk-based schemes."""

    __key__ = ("scheme", "other_scheme")
    scheme: str = one_of(SCHEMES, "One scheme.")
    other_scheme: str = one_of(SCHEMES, "The other.")
    banks: int = column("Banks that both score.", ge=0)
    rank_correlation: float = between(-1, 1, "Spearman's, of their rates.", optional=True)


class Invoices(OfBank):
    """One row a period and bank billed. An estimate and a later draft bill the same half-year."""

    invoice_id: str = column("The invoice's number.")
    billing_period: str = column("The half-year billed in advance, such as 2024H1.")
    due_date: date = column("The last day to pay.")
    status: str = one_of(STATUSES, "An issued invoice never changes.")
    scheme: str = one_of(SCHEMES, "The scheme of the advance.")
    is_pro_forma: bool = column("It rests on a scheme that has no legal force.")
    total_idr: int = rupiah("The sum of its lines.")
    flat_advance_idr: int = rupiah("The advance at the statutory flat rate.")
    bank_name: str = column("The addressee.", optional=True)
    issuer: str = column("The sender.")
    caveats: str = column("Estimates, group figures or carried figures behind it.", optional=True)
    caveats_accepted: bool = column("It was issued with --accept-estimates, despite its caveats.")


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
    base_idr: int = rupiah("Average deposits, or the amount paid late.", optional=True)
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


class InvoiceTables(NamedTuple):
    """Invoices with their lines."""

    invoices: Frame[Invoices]
    invoice_lines: Frame[InvoiceLines]


class Accounts(OfBank):
    """One row a period and bank, open or closed, that was issued an invoice in an earlier one."""

    billed_idr: int = rupiah(
        "Premiums and fines on invoices issued in earlier periods.", signed=True
    )
    paid_idr: int = rupiah("Payments on those invoices, to the period's end.")
    outstanding_idr: int = rupiah("Billed less paid; negative is owed to the bank.", signed=True)
    unbilled_fines_idr: int = rupiah("Fines run up and on none of those invoices.", signed=True)

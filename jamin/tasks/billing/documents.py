"""An invoice and its lines, as the ledger handles them."""

import re
from dataclasses import dataclass
from datetime import date
from hashlib import sha256

from jamin.config.names import FundName

PREMIUM_KINDS = ("advance", "true_up", "correction")
# PRP is Program Restrukturisasi Perbankan.
_PREFIXES = {"guarantee": "JMN", "restructuring": "JMN-PRP"}


@dataclass(slots=True)
class Line:
    """One line of an invoice. `schemas.invoices` gives the meaning of each field."""

    kind: str
    amount_idr: int
    for_period: str
    for_bank_id: str
    rule: str
    reason: str | None = None
    scheme: str | None = None
    base_idr: int | None = None
    balances: int | None = None
    annual_rate_pct: float | None = None
    daily_rate_pct: float | None = None
    days: int | None = None
    owed_idr: int | None = None
    billed_before_idr: int | None = None
    source_files: str | None = None
    is_interbank_estimated: bool | None = None
    month_end_balances: str | None = None
    advance_source: str | None = None
    late_amounts: str | None = None
    cap_idr: int | None = None
    waived_idr: int | None = None
    composite_rating: int | None = None
    assets_above_idr: int | None = None
    assets_up_to_idr: int | None = None


@dataclass(slots=True)
class Invoice:
    """One bank's invoice for one half-year, as a draft or as issued."""

    invoice_id: str
    bank_id: str
    billing_period: str
    due_date: date
    lines: list[Line]
    is_issued: bool = False
    is_pro_forma: bool = False
    arrears: int | None = None
    paid_ahead: int | None = None

    @property
    def is_nil(self) -> bool:
        """Whether every line is for nothing."""
        return not any(line.amount_idr for line in self.lines)

    def total(self, *kinds: str) -> int:
        """Add up the lines of these kinds, or all the lines if no kind is named."""
        return sum(line.amount_idr for line in self.lines if not kinds or line.kind in kinds)


def as_file_name(bank_id: str) -> str:
    """Return a form of a bank's id that is stable, unique, and safe in a file's name."""
    if re.fullmatch(r"[A-Z0-9]{1,20}", bank_id):
        return bank_id
    readable = "-".join(re.findall(r"[A-Z0-9]+", bank_id.upper()))[:24].strip("-")
    return f"{readable or 'BANK'}-{sha256(bank_id.encode()).hexdigest()[:10].upper()}"


def invoice_id(
    bank_id: str, billing_period: str, is_estimate: bool, fund: FundName = "guarantee"
) -> str:
    """Return an invoice's number, such as JMN-2024H1-014."""
    number = f"{_PREFIXES[fund]}-{billing_period}-{as_file_name(bank_id)}"
    return f"{number}-EST" if is_estimate else number

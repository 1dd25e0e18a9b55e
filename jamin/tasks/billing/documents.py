"""An invoice and its lines, as the ledger handles them."""

import re
from dataclasses import dataclass
from datetime import date
from hashlib import sha256

PREMIUM_KINDS = ("advance", "true_up", "correction")


@dataclass(slots=True)
class Line:
    """One line of an invoice. `schemas.premiums.InvoiceLines` gives the meaning of each field."""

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


@dataclass(slots=True)
class Invoice:
    """One bank's invoice for one half-year, as a draft or as issued."""

    bank_id: str
    billing_period: str
    due_date: date
    lines: list[Line]
    is_issued: bool = False

    def total(self, *kinds: str) -> int:
        """Add up the lines of these kinds, or all the lines if no kind is named."""
        return sum(line.amount_idr for line in self.lines if not kinds or line.kind in kinds)


def invoice_id(bank_id: str, billing_period: str, is_estimate: bool) -> str:
    """Return an invoice number that is stable, unique, and safe as a file's name for any bank."""
    if not re.fullmatch(r"[A-Z0-9]{1,20}", bank_id):
        readable = "-".join(re.findall(r"[A-Z0-9]+", bank_id.upper()))[:24].strip("-")
        bank_id = f"{readable or 'BANK'}-{sha256(bank_id.encode()).hexdigest()[:10].upper()}"
    return f"JMN-{billing_period}-{bank_id}{'-EST' if is_estimate else ''}"

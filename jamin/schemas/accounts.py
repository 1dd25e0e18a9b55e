"""Output tables: the banks' accounts, what moved them, and the journal."""

from datetime import date
from typing import ClassVar

import polars as pl

from jamin.config.billing import AccountNames
from jamin.config.names import FUNDS
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, column, one_of, rupiah
from jamin.schemas.inputs import ADJUSTMENTS, EVENTS

# The account that each kind of entry debits, and the one that it credits.
ENTRY_SIDES = {
    "advance": ("receivable", "unearned_premium"),
    "true_up": ("receivable", "premium_income"),
    "correction": ("receivable", "premium_income"),
    "late_fine": ("receivable", "fine_income"),
    "earned": ("unearned_premium", "premium_income"),
    "payment": ("cash", "receivable"),
    "unmatched_payment": ("cash", "unmatched_receipts"),
    "matched_payment": ("unmatched_receipts", "receivable"),
    "opening_balance": ("receivable", "opening_balances"),
    "opening_credit": ("opening_balances", "receivable"),
    "credit_note": ("premium_income", "receivable"),
    "waiver": ("fine_income", "receivable"),
    "write_off": ("bad_debts", "receivable"),
    "write_off_reversed": ("receivable", "bad_debts"),
    "refund": ("receivable", "cash"),
    "unmatched_refund": ("unmatched_receipts", "cash"),
    "merger": ("receivable", "receivable"),
}
RESERVE_SIDES = {
    "provision": ("provision_expense", "provision"),
    "claims": ("claims_expense", "claims"),
}
_ON_STATEMENTS = [kind for kind, sides in ENTRY_SIDES.items() if "receivable" in sides]
# Each band, and the most days overdue that it holds.
AGE_BANDS = {"not_due": 0, "1-30": 30, "31-90": 90, "91-180": 180, "181-365": 365, "over_365": None}


class Accounts(OfBank):
    """One row a period and bank, open or closed, with an account in the guarantee fund.

    An account opens with an invoice issued in an earlier period, or with an adjustment.
    """

    billed_idr: int = rupiah(
        "Premiums and fines on invoices issued in earlier periods.", signed=True
    )
    paid_idr: int = rupiah("Payments into the account, to the period's end.")
    outstanding_idr: int = rupiah(
        "Billed, less paid, plus adjusted; negative is owed to the bank.", signed=True
    )
    unbilled_fines_idr: int = rupiah("Fines run up and on none of those invoices.", signed=True)
    adjusted_idr: int = rupiah("What adjustments have added.", optional=True, signed=True)


class OfAccount(OfBank):
    """The columns that name one bank's account with one fund."""

    __key__: ClassVar[tuple[str, ...]] = ("bank_id", "fund")
    fund: str = one_of(FUNDS, "The fund.")


class AccountStatements(OfAccount):
    """One row a period, bank and fund: its statement of account for the half-year so far."""

    bank_name: str = column("The addressee.", optional=True)
    bank_address: str = column("Its address.", optional=True)
    opening_idr: int = rupiah("What it owed when the half-year began.", signed=True)
    closing_idr: int = rupiah("What it owes at the period's end.", signed=True)
    unbilled_fines_idr: int = rupiah("Fines run up since, and not in that balance.", signed=True)
    unmatched_idr: int = rupiah("Paid for invoices not yet issued, and not in that balance.")
    has_payments: bool = column("Some bank's payment is on record by the period's end.")
    is_pro_forma: bool = column("The account includes a pro forma invoice.")


class AccountEntries(OfAccount):
    """One row a period and line of a statement of account. Q2 repeats Q1's, and Q4 repeats Q3's."""

    __key__ = ("bank_id", "fund", "line")
    line: int = column("The line's number.", ge=1)
    entry_date: date = column("The day from which it counts.")
    kind: str = one_of(_ON_STATEMENTS, "What happened.")
    invoice_id: str = column("The invoice that billed it.", optional=True)
    billing_period: str = column("The half-year that it names.", optional=True)
    note: str = column("An adjustment's reason, or the banks that merged.", optional=True)
    amount_idr: int = rupiah("What it adds to the bank's debt.", signed=True)
    balance_idr: int = rupiah("The debt after it.", signed=True)


class Receivables(OfAccount):
    """One row a period and unsettled invoice or balance, as at the period's end.

    A period's own invoices are for the next half-year, so they appear from the next period.
    """

    __key__ = ("bank_id", "fund", "item")
    item: int = column("Its number within the account, oldest first.", ge=1)
    kind: str = one_of(
        ("invoice", "opening_balance", "credit"),
        "A credit is negative, unless more was used or refunded than the bank had.",
    )
    invoice_id: str = column("The invoice, which may be a merged bank's.", optional=True)
    billing_period: str = column("The half-year billed.", optional=True)
    due_date: date = column("The last day to pay.", optional=True)
    outstanding_idr: int = rupiah("What is unpaid.", signed=True)
    premium_idr: int = rupiah("The part of it that is premium.")
    days_overdue: int = column("Days since the due date.", ge=0)
    age: str = one_of(AGE_BANDS, "The band of days overdue.")
    is_pro_forma: bool = column("The invoice is pro forma, and so no debt in law.")


class OfLedgerAccount(Periodic):
    """The columns that name an account in the general ledger."""

    fund: str = one_of(FUNDS, "Whose books. No entry is in both.")
    account_key: str = one_of(AccountNames.model_fields, "The account's key under [journal].")
    account: str = column("The account's name, from the settings.")


class Journal(OfLedgerAccount):
    """One row a period, entry since the period before, and line. Each entry balances."""

    __key__ = ("entry_id", "line")
    entry_id: str = column("The entry's number.")
    line: int = column("The line's number.", ge=1)
    entry_date: date = column("The day from which it counts.")
    kind: str = one_of((*ENTRY_SIDES, *RESERVE_SIDES, "restatement"), "What happened.")
    bank_id: str = column("The bank.", optional=True)
    debit_idr: int = rupiah("The debit, or 0.")
    credit_idr: int = rupiah("The credit, or 0.")
    invoice_id: str = column("The invoice that billed it.", optional=True)
    billing_period: str = column("The half-year that it names.", optional=True)
    note: str = column("An adjustment's reason, or a step of the roll-forward.", optional=True)


class TrialBalance(OfLedgerAccount):
    """One row a period, fund and account, by bank for the receivable. A debit is positive."""

    __key__ = ("fund", "account_key", "bank_id")
    bank_id: str = column("The bank, for the receivable.", optional=True)
    entries_from: date = column("The first day that the period's journal covers.")
    opening_idr: int = rupiah("The balance the day before, as it was published.", signed=True)
    debit_idr: int = rupiah("The debits in the period's journal.")
    credit_idr: int = rupiah("Its credits.")
    closing_idr: int = rupiah("The balance at the period's end.", signed=True)


class Payments(OfAccount):
    """One row a period and payment in force that was made by its end."""

    __key__ = ("bank_id", "fund", "paid_on", "billing_period")
    paid_on: date = column("The day the money arrived.")
    billing_period: str = column("The half-year that it names.", optional=True)
    amount_idr: int = rupiah("The amount; that day's together, if there were several.")
    file: str = column("The file that gives it.")


class Adjustments(OfAccount):
    """One row a period and adjustment in force that is dated by its end."""

    __key__ = ("bank_id", "fund", "date", "adjustment", "billing_period")
    date: pl.Date = column("The day from which it counts.")
    adjustment: str = one_of(ADJUSTMENTS, "What was done.")
    billing_period: str = column("The half-year that it names.", optional=True)
    amount_idr: int = rupiah("The amount as given.")
    reason: str = column("Why.")
    approved_by: str = column("Who approved it.", optional=True)
    file: str = column("The file that gives it.")


class Events(OfBank):
    """One row a period and opening, failure, merger or closure in force by its end."""

    __key__ = ("bank_id", "event")
    event: str = one_of(EVENTS, "What happened.")
    event_date: date = column("When it took effect.")
    successor_id: str = column("The bank that a merged bank went into.", optional=True)
    cost_idr: int = rupiah("What a failure costs the fund, if given.", optional=True)
    settled_on: date = column("When the fund had paid for a failure.", optional=True)

"""What billing knows of one fund at a quarter's end."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from jamin.config.billing import Billing, Premium, Restructuring
from jamin.periods import Half, Quarter
from jamin.tasks.billing.charges import Base, Life, Rate
from jamin.tasks.billing.documents import Invoice


@dataclass(frozen=True)
class Tariff:
    """The rules for the invoices of one half-year."""

    premium: Premium
    billing: Billing
    restructuring: Restructuring

    def due_date(self, half: Half) -> date:
        """Return the day on which the invoices for `half` fall due."""
        return half.start.replace(day=self.billing.due_day)


class Quote(NamedTuple):
    """The base and rate on which a bank's next advance is billed, and what makes them doubtful."""

    base: Base
    rate: Rate
    caveats: str | None


@dataclass(frozen=True)
class Cycle:
    """One fund's figures at a quarter's end. Bases are deposits, or for restructuring assets."""

    quarter: Quarter
    # Of every half-year so far.
    tariffs: dict[Half, Tariff]
    # As far as they are known by then.
    lifespans: dict[str, Life]
    # The bank that each merged bank went into, and the one that has its business now.
    successors: dict[str, str]
    heirs: dict[str, str]
    issued: list[Invoice]
    # The advances that were billed outside jamin, by bank and half-year.
    advances_billed: dict[tuple[str, str], int]
    # The banks whose next half-year an issued true-up has since settled with no advance of jamin's.
    trued_up: set[str]
    # Of the banks still open; and the half-year's average of every bank, open or not.
    quotes: dict[str, Quote] = field(default_factory=dict)
    averages: dict[str, Base] = field(default_factory=dict)
    # The composite ratings that set the restructuring premium, and the open banks that need one.
    ratings: dict[str, int] = field(default_factory=dict)
    unrated: set[str] = field(default_factory=set)

    def life(self, bank: str) -> Life:
        """Return a bank's opening and end."""
        return self.lifespans.get(bank, Life())

    def payer(self, bank: str) -> str:
        """Return the bank that pays for `bank`: itself, or its heir."""
        return self.heirs.get(bank, bank)

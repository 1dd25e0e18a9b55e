"""The billing cycle, replayed from the first half-year with data.

Only issued invoices are facts. The replay enters those as they stand and works out the rest from
today's figures, so a restatement shows as a difference exactly once. It goes a year at a time, so
the years that nothing has changed come from the cache.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from jamin.config.settings import Billing, Premium
from jamin.money import exact
from jamin.periods import Half, Quarter
from jamin.tasks.billing.account import Account
from jamin.tasks.billing.charges import Base, Charge, Life, premium
from jamin.tasks.billing.documents import Invoice, Line
from jamin.tasks.indicators.mergers import successors_of


@dataclass(frozen=True)
class Tariff:
    """The rules for the invoices of one half-year."""

    premium: Premium
    billing: Billing

    def due_date(self, half: Half) -> date:
        """Return the day on which the invoices for `half` fall due."""
        return half.start.replace(day=self.billing.due_day)


class Quote(NamedTuple):
    """The deposits and annual rate on which a bank's next advance is billed."""

    base: Base
    rate: float


@dataclass(frozen=True)
class Cycle:
    """What is known at a quarter's end. `quotes` are for the banks still open."""

    quarter: Quarter
    quotes: dict[str, Quote]
    average_deposits: dict[str, Base]
    heirs: dict[str, str]
    successors: dict[str, str]
    issued: list[Invoice]
    # Fines are assessed from the first half-year that any payment is known for.
    first_fined: str | None


class Ledger:
    """Every bank's account, carried from one billing cycle to the next."""

    def __init__(
        self, tariffs: dict[Half, Tariff], lifespans: dict[str, Life], accounts: dict[str, Account]
    ) -> None:
        self.tariffs, self.lifespans, self.accounts = tariffs, lifespans, accounts
        self.first_issued: Half | None = None
        self.heirs: dict[str, str] = {}
        self.ever_charged: set[str] = set()
        self.first_fined: str | None = None
        # The period and bank of each draft that is later than the first issued invoice.
        self.unissued: list[tuple[str, str]] = []

    def account(self, bank: str) -> Account:
        """Return the account that pays for `bank`, opening it if need be.

        For a merged bank, that is the account of its heir: the bank that now has its business.
        """
        payer = self.heirs.get(bank, bank)
        if payer not in self.accounts:
            self.accounts[payer] = Account(payer)
        return self.accounts[payer]

    def catch_up(self, cycle: Cycle) -> None:
        """Follow the mergers, and work out what is owed for the half-year that is ending."""
        self.heirs |= cycle.heirs
        for bank in sorted(self.heirs.keys() & self.accounts.keys()):
            self.account(bank).take_over(self.accounts.pop(bank))
        if cycle.issued and not self.first_issued:
            self._adopt(cycle)
        self._charge_without_advance(cycle)
        period, lifespans = str(cycle.quarter.half), self._lives_charged(cycle)
        for account in self.accounts.values():
            account.ended_on = self._life(account.bank_id, cycle).ended_on
            for charge in account.charges.values():
                if charge.period == period:
                    self._settle(charge, cycle, lifespans)

    def _life(self, bank: str, cycle: Cycle) -> Life:
        """Return a bank's opening and end, as far as they are known at the quarter's end."""
        days = self.lifespans.get(bank, Life())
        return Life(*(day if day and day <= cycle.quarter.end else None for day in days))

    def _charge_without_advance(self, cycle: Cycle) -> None:
        """Open a charge for each bank that owes for the half-year but was billed no advance."""
        half = cycle.quarter.half
        period, since = str(half), half.shift(-1).start
        opened = {
            bank
            for bank in self.lifespans
            if (self._life(bank, cycle).opened_on or date.min) >= since
        }
        took_over = {
            successor
            for bank in cycle.heirs
            if bank in self.ever_charged or bank in opened
            for successor in successors_of(bank, cycle.successors)
        }
        reasons = (
            dict.fromkeys(opened, "new_bank")
            | dict.fromkeys(took_over, "successor")
            | dict.fromkeys(self.ever_charged, "lapsed")
        )
        # With no advance there was no score to price on.
        flat = self.tariffs[half].premium.flat_annual_rate_pct
        for bank, base in cycle.average_deposits.items():
            if base.balances and bank in reasons:
                charges = self.account(bank).charges
                if (bank, period) not in charges:
                    reason = "merged" if self._merged_earlier(bank, cycle) else reasons[bank]
                    charges[bank, period] = Charge(
                        bank, period, "flat", flat, base, no_advance=reason
                    )

    def _merged_earlier(self, bank: str, cycle: Cycle) -> bool:
        return (self._life(bank, cycle).ended_on or date.max) < cycle.quarter.half.start

    def _lives_charged(self, cycle: Cycle) -> dict[str, Life]:
        """Return the span of days that each bank in a merger is charged for.

        Merged banks pay as one business, from the first one's opening to their heir's end.

        Each one's average already has zeros for the month ends on which another held its deposits.
        """
        families: dict[str, list[str]] = defaultdict(list)
        for bank, heir in cycle.heirs.items():
            base = cycle.average_deposits.get(bank)
            if (base and base.balances) or not self._merged_earlier(bank, cycle):
                families[heir].append(bank)
        lifespans: dict[str, Life] = {}
        for heir, merged in families.items():
            openings = [
                self._life(bank, cycle).opened_on or date.min
                for bank in (heir, *merged)
                if bank in cycle.average_deposits
            ]
            life = Life(min(openings, default=None), self._life(heir, cycle).ended_on)
            lifespans |= dict.fromkeys((heir, *merged), life)
        return lifespans

    def _adopt(self, cycle: Cycle) -> None:
        """Start the accounts from the first issued invoices.

        Earlier invoices were sent outside jamin, if at all. So the advance and the credit that the
        first issued ones settle against are taken as they state them, and not worked out again.
        """
        self.first_issued = cycle.quarter.billed_half
        for invoice in cycle.issued:
            self.account(invoice.bank_id).carried_credit = 0
        for invoice in cycle.issued:
            account = self.account(invoice.bank_id)
            for line in invoice.lines:
                if line.kind == "true_up":
                    account.charges[line.for_bank_id, line.for_period] = Charge.from_line(line)
                elif line.reason == "brought_forward":
                    account.carried_credit -= line.amount_idr
                    account.issued.update(premiums=line.amount_idr)

    def _settle(self, charge: Charge, cycle: Cycle, merged_lives: dict[str, Life]) -> None:
        bank, half = charge.bank_id, cycle.quarter.half
        base, rules = cycle.average_deposits.get(bank), self.tariffs[half].billing
        life = merged_lives.get(bank) or self._life(bank, cycle)
        charge.is_taken_over = bank in merged_lives and bank in cycle.heirs
        days, days_in_half = life.days_in(half), half.days
        if days and not rules.prorate_by_days:
            days = days_in_half
        if base and base.balances:
            charge.base = base
        elif not life.ended_on:
            return
        charge.days = days if days < days_in_half else None
        charge.owed = premium(charge.base, charge.rate, rules.round_half_up, days, days_in_half)

    def _advance(self, bank: str, quote: Quote, tariff: Tariff, periods: tuple[str, str]) -> Line:
        rules, rate = tariff.billing, quote.rate
        if rules.scheme != "flat" and rules.max_rate_change_pct < 100:
            last = self.account(bank).charges.get((bank, periods[0]))
            start = exact(last.rate if last else tariff.premium.flat_annual_rate_pct)
            most = exact(rules.max_rate_change_pct)
            rate = min(max(rate, float(start - most)), float(start + most))
        charge = Charge(bank, periods[1], rules.scheme, rate, quote.base)
        line = charge.line("advance", premium(quote.base, rate, rules.round_half_up))
        if rate != quote.rate:
            return replace(
                line, rule=f"{line.rule} The rate is being phased toward {quote.rate:.6g}%."
            )
        return line

    def bill(self, cycle: Cycle) -> list[Invoice]:
        """Enter the cycle's issued invoices, and return new drafts for the other banks.

        Those of a first or third quarter are estimates, and are not entered.
        """
        half = cycle.quarter.billed_half
        tariff, periods = self.tariffs[half], (str(cycle.quarter.half), str(half))
        day, due = cycle.quarter.end, tariff.due_date(half)
        for invoice in cycle.issued:
            self.account(invoice.bank_id).enter(invoice, tariff.billing)
        drafts = []
        for bank in sorted(
            {*cycle.quotes, *self.accounts} - {invoice.bank_id for invoice in cycle.issued}
        ):
            account, quote = self.account(bank), cycle.quotes.get(bank)
            lines = [self._advance(bank, quote, tariff, periods)] if quote else []
            lines += [
                *account.settlements(periods[0]),
                *account.payment_lines(day, cycle.first_fined),
            ]
            if quote or any(line.amount_idr for line in lines):
                drafts.append(
                    Invoice(bank, periods[1], due, account.with_credit(lines, periods[1]))
                )
        if cycle.quarter.closes_half:
            for invoice in drafts:
                self.account(invoice.bank_id).enter(invoice, tariff.billing)
            self.ever_charged |= {*cycle.quotes, *(invoice.bank_id for invoice in cycle.issued)}
            if self.first_issued:
                self.unissued += [(str(cycle.quarter), invoice.bank_id) for invoice in drafts]
        return drafts

"""The billing cycle, replayed from the first half-year with data.

Nothing but issued invoices is remembered between runs. Each replay enters those as they stand and
works out the rest from today's figures, so a restatement shows as a difference exactly once.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

from jamin.config.settings import Billing, Premium
from jamin.money import exact
from jamin.periods import Half, Quarter
from jamin.tasks.billing.account import Account
from jamin.tasks.billing.charges import Base, Charge, Life, premium
from jamin.tasks.billing.documents import Invoice, Line


@dataclass(frozen=True)
class Tariff:
    """The rules for the invoices of one half-year."""

    premium: Premium
    billing: Billing

    def due_date(self, half: Half) -> date:
        return half.start.replace(day=self.billing.due_day)


class Quote(NamedTuple):
    base: Base
    rate: float


@dataclass(frozen=True)
class Cycle:
    """What is known at a quarter's end. `quotes` are for the banks still open."""

    quarter: Quarter
    quotes: dict[str, Quote]
    holdings: dict[str, Base]
    heirs: dict[str, str]
    issued: list[Invoice]
    # Fines are assessed from the first half-year that any payment is known for.
    first_fined: str | None


class Ledger:
    def __init__(
        self, tariffs: dict[Half, Tariff], lives: dict[str, Life], accounts: dict[str, Account]
    ) -> None:
        self.tariffs, self.lives, self.accounts = tariffs, lives, accounts
        self.first_issued: Half | None = None
        self._heirs: dict[str, str] = {}
        self._ever_charged: set[str] = set()

    def account(self, bank: str) -> Account:
        payer = self._heirs.get(bank, bank)
        if payer not in self.accounts:
            self.accounts[payer] = Account(payer)
        return self.accounts[payer]

    def catch_up(self, cycle: Cycle) -> None:
        """Follow the mergers, and work out what is owed for the half-year that is ending."""
        self._heirs |= cycle.heirs
        for bank in sorted(self._heirs.keys() & self.accounts.keys()):
            self.account(bank).take_over(self.accounts.pop(bank))
        if cycle.issued and not self.first_issued:
            self._adopt(cycle)
        half = cycle.quarter.half
        period, start, end = str(half), half.start, half.end
        for bank, base in cycle.holdings.items():
            opened = self.lives[bank].opened_on if bank in self.lives else None
            is_due = bank in self._ever_charged or (
                opened and opened <= cycle.quarter.end and opened >= half.shift(-1).start
            )
            if base.balances and is_due and (bank, period) not in self.account(bank).charges:
                # With no advance there was no score to price on.
                flat = self.tariffs[half].premium.flat_annual_rate_pct
                self.account(bank).charges[bank, period] = Charge(bank, period, "flat", flat, base)
        days_in_half = (end - start).days + 1
        for account in self.accounts.values():
            for charge in account.charges.values():
                if charge.period == period:
                    self._settle(charge, cycle, half, days_in_half)

    def _adopt(self, cycle: Cycle) -> None:
        """What came before the first issued invoices stands as those invoices took it to be."""
        self.first_issued = cycle.quarter.billed_half
        for invoice in cycle.issued:
            self.account(invoice.bank_id).carried_credit = 0
        for invoice in cycle.issued:
            account = self.account(invoice.bank_id)
            for line in invoice.lines:
                if line.kind == "true_up":
                    account.charges[line.for_bank_id, line.for_period] = Charge.before(line)
                elif line.reason == "brought_forward":
                    account.carried_credit -= line.amount_idr
                    account.issued.update(premiums=line.amount_idr)

    def _settle(self, charge: Charge, cycle: Cycle, half: Half, days_in_half: int) -> None:
        base, days, is_final = cycle.holdings.get(charge.bank_id), days_in_half, False
        rules = self.tariffs[half].billing
        if life := self.lives.get(charge.bank_id):
            known = Life(*(day if day and day <= cycle.quarter.end else None for day in life))
            heir = cycle.heirs.get(charge.bank_id)
            charge.is_taken_over = bool(heir and known.days_in(half))
            if heir and charge.is_taken_over:
                known, of_heir = known._replace(ended_on=None), cycle.holdings.get(heir)
                if base and of_heir and of_heir.balances:
                    base = base._replace(balances=of_heir.balances)
            is_final, days = known.ended_on is not None, known.days_in(half)
            days = days if rules.prorate_by_days or not days else days_in_half
        if base and base.balances:
            charge.base = base
        elif not is_final:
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
        """The new drafts. Those of a first or third quarter are estimates, and are not entered."""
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
            self._ever_charged |= {*cycle.quotes, *(invoice.bank_id for invoice in cycle.issued)}
        return drafts

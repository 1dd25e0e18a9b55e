"""One fund's premiums, replayed from the first half-year with data.

Only issued invoices are facts. The replay enters those as they stand and works out the rest from
today's figures, so a restatement shows as a difference exactly once. It goes a year at a time, so
the years that nothing has changed come from the cache.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date

from jamin.config.names import FundName
from jamin.money import divide
from jamin.periods import Half, Quarter
from jamin.tasks.accounts.account import FineTerms
from jamin.tasks.accounts.debts import Debt
from jamin.tasks.accounts.fines import Outcome
from jamin.tasks.accounts.subledger import Subledger
from jamin.tasks.billing.charges import Base, Charge, Life, Rate, premium
from jamin.tasks.billing.cycle import Cycle
from jamin.tasks.billing.documents import PREMIUM_KINDS, Invoice
from jamin.tasks.billing.restructuring import restructuring_rate
from jamin.tasks.indicators.mergers import successors_of


def _merged_earlier(bank: str, cycle: Cycle) -> bool:
    return (cycle.life(bank).ended_on or date.max) < cycle.quarter.half.start


def _lives_charged(cycle: Cycle) -> dict[str, Life]:
    """Return the span of days that each bank in a merger is charged for.

    Merged banks pay as one business, from the first one's opening to their heir's end.

    Each one's average already has zeros for the month ends on which another held its deposits.
    """
    families: dict[str, list[str]] = defaultdict(list)
    for bank, heir in cycle.heirs.items():
        base = cycle.averages.get(bank)
        if (base and base.balances) or not _merged_earlier(bank, cycle):
            families[heir].append(bank)
    lifespans: dict[str, Life] = {}
    for heir, merged in families.items():
        openings = [
            cycle.life(bank).opened_on or date.min
            for bank in (heir, *merged)
            if bank in cycle.averages
        ]
        life = cycle.life(heir)._replace(opened_on=min(openings, default=None))
        lifespans |= dict.fromkeys((heir, *merged), life)
    return lifespans


@dataclass
class Ledger:
    """One fund's premiums and accounts, carried from one billing cycle to the next."""

    books: Subledger
    # By half-year and bank.
    charges: dict[str, dict[str, Charge]] = field(default_factory=dict)
    # The half-year that the first issued invoices billed.
    first_issued: str | None = None
    ever_charged: list[str] = field(default_factory=list)
    # The banks that were billed no advance for this half-year, for want of a rating.
    unrated: list[str] = field(default_factory=list)
    # The period and bank of each draft that is no earlier than the first issued invoice.
    unissued: list[tuple[str, str]] = field(default_factory=list)

    @property
    def fund(self) -> FundName:
        """The fund that the premiums go to."""
        return self.books.fund

    def catch_up(self, cycle: Cycle) -> None:
        """Work out what is owed for the half-year that is ending."""
        half = cycle.quarter.half
        charges = self.charges.setdefault(str(half), {})
        if cycle.issued and not self.first_issued:
            self._adopt(cycle)
        if self.fund == "guarantee" or cycle.tariffs[half].restructuring.is_in_force:
            self._charge_without_advance(cycle)
            self._take_advances_billed(cycle)
        self._settle(charges, cycle)

    def _adopt(self, cycle: Cycle) -> None:
        """Start from the first issued invoices.

        Earlier invoices were sent outside jamin, if at all. So the advance that the first issued
        ones settle against is taken as they state it, and not worked out again.
        """
        self.first_issued = str(cycle.quarter.billed_half)
        for line in (line for invoice in cycle.issued for line in invoice.lines):
            if line.kind == "true_up":
                charges = self.charges.setdefault(line.for_period, {})
                charges[line.for_bank_id] = Charge.from_line(line)

    def _unpriced(self, bank: str, base: Base, cycle: Cycle) -> Charge:
        """Open a charge for which jamin set no advance, and so had no score to price on."""
        half = cycle.quarter.half
        flat = Rate(cycle.tariffs[half].premium.flat_annual_rate_pct, "flat")
        return Charge(bank, str(half), flat if self.fund == "guarantee" else Rate(0.0), base)

    def _charge_without_advance(self, cycle: Cycle) -> None:
        """Open a charge for each bank that owes for the half-year but was billed no advance."""
        half, ever_charged = cycle.quarter.half, set(self.ever_charged)
        charges, since = self.charges[str(half)], half.shift(-1).start
        opened = {
            bank for bank, life in cycle.lifespans.items() if (life.opened_on or date.min) >= since
        }
        took_over = {
            successor
            for bank in cycle.heirs
            if bank in ever_charged or bank in opened
            for successor in successors_of(bank, cycle.successors)
        }
        # If jamin issued nothing then, an unrated bank's advance may have been billed outside it.
        was_issuing = self.first_issued is not None and self.first_issued <= str(half)
        reasons = (
            dict.fromkeys(opened, "new_bank")
            | dict.fromkeys(took_over, "successor")
            | dict.fromkeys(ever_charged, "lapsed")
            | dict.fromkeys(self.unrated, "unrated" if was_issuing else "")
        )
        for bank, base in cycle.averages.items():
            if base.balances and reasons.get(bank) and bank not in charges:
                charges[bank] = self._unpriced(bank, base, cycle)
                charges[bank].no_advance = (
                    "merged" if _merged_earlier(bank, cycle) else reasons[bank]
                )

    def _take_advances_billed(self, cycle: Cycle) -> None:
        """Put each advance that was billed outside jamin in the place of the one assumed."""
        for (bank, period), amount in cycle.advances_billed.items():
            charges = self.charges.get(period, {})
            if period == str(cycle.quarter.half):
                base = cycle.averages.get(bank)
                if bank in charges and charges[bank].advance_source == "assumed":
                    charges[bank].rate = self._unpriced(bank, charges[bank].base, cycle).rate
                elif base and bank not in charges:
                    charges[bank] = self._unpriced(bank, base, cycle)
            if bank in charges and (charge := charges[bank]).advance_source != "issued":
                if charge.advance_source == "assumed":
                    self._forget_draft(bank, period)
                charge.billed += amount - charge.advance
                charge.advance, charge.advance_source, charge.no_advance = (
                    amount,
                    "adjustment",
                    None,
                )

    def _forget_draft(self, bank: str, period: str) -> None:
        """Take it that a draft's invoice was sent some other way, and will not be issued."""
        draft = str(Quarter.of(Half.parse(period).start).shift(-1)), bank
        self.unissued = [other for other in self.unissued if other != draft]
        if account := self.books.accounts.get(self.books.payer(bank)):
            account.forget_drafts()

    def _settle(self, charges: dict[str, Charge], cycle: Cycle) -> None:
        half, merged_lives = cycle.quarter.half, _lives_charged(cycle)
        tariff, days_in_half, sizes = cycle.tariffs[half], half.days, Counter[str]()
        for bank, average in cycle.averages.items():
            sizes[cycle.payer(bank)] += average.sixtieths
        for bank, charge in charges.items():
            life, base = merged_lives.get(bank) or cycle.life(bank), cycle.averages.get(bank)
            charge.payer = cycle.payer(bank)
            charge.is_taken_over = bank in merged_lives and bank in cycle.heirs
            charge.owed, charge.lacks_rating = None, False
            if base and base.balances:
                charge.base = base
            elif not life.ended_on:
                continue
            days = life.days_in(half)
            if self.fund == "restructuring" and days:
                # PLPS 1/2024 art. 19: a bank that winds itself up gets no true-up.
                if life.event == "closure":
                    continue
                size = sizes[charge.payer] or charge.base.sixtieths
                rate = restructuring_rate(
                    size, cycle.ratings.get(charge.payer), tariff.restructuring
                )
                if rate is None:
                    charge.lacks_rating = True
                    continue
                charge.rate = rate
            if days and not tariff.billing.prorate_by_days:
                days = days_in_half
            charge.days = days if days < days_in_half else None
            charge.owed = premium(
                charge.base,
                charge.rate.annual_pct,
                tariff.billing.round_half_up,
                days,
                days_in_half,
            )

    def enter(self, invoice: Invoice) -> None:
        """Count an invoice's premiums as billed, be it issued or a draft."""
        for line in invoice.lines:
            if line.kind in PREMIUM_KINDS:
                charges = self.charges.setdefault(line.for_period, {})
                if not (charge := charges.get(line.for_bank_id)):
                    charge = charges[line.for_bank_id] = Charge.from_line(line)
                charge.billed += line.amount_idr
                if line.kind == "advance":
                    charge.advance += line.amount_idr
                    charge.advance_source = "issued" if invoice.is_issued else "assumed"

    def fine_terms(self, cycle: Cycle) -> FineTerms:
        """Return what fines depend on, with each half-year's premium as it now stands."""
        by_payer: dict[str, tuple[Counter[str], Counter[str]]] = {}

        def outcome(debt: Debt) -> Outcome:
            period = debt.billing_period or ""
            if not (charge := self.charges.get(period, {}).get(debt.bank_id)):
                return Outcome(debt.advance)
            if period not in by_payer:
                by_payer[period] = advances, premiums = Counter[str](), Counter[str]()
                for other in self.charges[period].values():
                    advances[other.payer] += other.advance
                    premiums[other.payer] += other.billed if other.owed is None else other.owed
            # Banks that merged in the half-year share what they finally owe, by their advances.
            advance, owed = (amounts[charge.payer] for amounts in by_payer[period])
            share = divide(debt.advance * owed, advance) if owed < advance else debt.advance
            ended_on = cycle.life(charge.payer).ended_on
            return Outcome(
                share, ended_on if ended_on and str(Half.of(ended_on)) == period else None
            )

        rules = {str(half): tariff.billing for half, tariff in cycle.tariffs.items()}
        return FineTerms(rules, self.books.first_fined, outcome)

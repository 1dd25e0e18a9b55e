"""What one bank has been billed, for itself and for the banks that it took over."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from jamin.config.settings import Billing
from jamin.tasks.billing.charges import Charge
from jamin.tasks.billing.documents import PREMIUM_KINDS, Invoice, Line
from jamin.tasks.billing.fines import Demand, Outcome, Payment, fine_rule, late_fine

_CREDIT_RULE = "LPS guidance: what was overpaid reduces the next invoice, and none is negative."


@dataclass(slots=True)
class Account:
    """One bank's charges, payments, fines and credit.

    A draft counts as billed, so that nothing is billed twice. Only issued invoices fall due.
    """

    bank_id: str
    charges: dict[tuple[str, str], Charge] = field(default_factory=dict)
    demands: dict[str, Demand] = field(default_factory=dict)
    payments: dict[str, list[Payment]] = field(default_factory=dict)
    fined: Counter[str] = field(default_factory=Counter)
    credited: Counter[str] = field(default_factory=Counter)
    carried_credit: int = 0
    issued: Counter[str] = field(default_factory=Counter)
    ended_on: date | None = None

    def take_over(self, other: "Account") -> None:
        """Add a merged bank's account to this one."""
        self.charges |= other.charges
        for period, demand in other.demands.items():
            self._demand(period, demand)
        for period, payments in other.payments.items():
            self.payments[period] = sorted([*self.payments.get(period, []), *payments])
        self.fined.update(other.fined)
        self.credited.update(other.credited)
        self.issued.update(other.issued)
        self.carried_credit += other.carried_credit

    def _demand(self, period: str, more: Demand) -> None:
        demand = self.demands.setdefault(period, Demand(more.due_date, more.rules))
        demand.total += more.total
        demand.finable += more.finable
        demand.premium += more.premium

    def _paid(self, period: str, day: date) -> list[Payment]:
        return [payment for payment in self.payments.get(period, ()) if payment.paid_on <= day]

    def _premiums(self) -> Counter[str]:
        """Each half-year's premium as settled, or as billed while it is not."""
        premiums: Counter[str] = Counter()
        for charge in self.charges.values():
            premiums[charge.period] += charge.billed if charge.owed is None else charge.owed
        return premiums

    def settlements(self, last_period: str) -> list[Line]:
        """Return the true-up of the half-year just ended, and corrections for restated ones."""
        lines = [
            charge.line("true_up" if charge.period == last_period else "correction", charge.owed)
            for charge in self.charges.values()
            if charge.owed is not None
            and (charge.period == last_period or charge.owed != charge.billed)
        ]
        return sorted(
            lines, key=lambda line: (line.kind != "true_up", line.for_period, line.for_bank_id)
        )

    def payment_lines(self, day: date, first_fined: str | None) -> Iterator[Line]:
        """Yield the fines and overpayments to `day` that no invoice carries yet."""
        premiums = self._premiums()
        for period, demand in sorted(self.demands.items()):
            payments = self._paid(period, day)
            files = "; ".join(sorted({payment.file for payment in payments})) or None
            is_fined = first_fined is not None and period >= first_fined
            outcome = Outcome(premiums[period], self.ended_on)
            fine = late_fine(demand, payments, day if is_fined else demand.due_date, outcome)
            if fine.amount != self.fined[period]:
                yield Line(
                    "late_fine",
                    fine.amount - self.fined[period],
                    period,
                    self.bank_id,
                    fine_rule(fine, demand.rules),
                    base_idr=fine.arrears[0][0] if fine.arrears else 0,
                    daily_rate_pct=demand.rules.fine_pct_per_day,
                    days=sum(days for _, days in fine.arrears),
                    owed_idr=fine.amount,
                    billed_before_idr=self.fined[period],
                    source_files=files,
                )
            paid = sum(payment.amount_idr for payment in payments)
            if (credit := min(demand.total - paid, 0)) != self.credited[period]:
                yield Line(
                    "credit",
                    credit - self.credited[period],
                    period,
                    self.bank_id,
                    _CREDIT_RULE,
                    reason="overpayment",
                    base_idr=paid,
                    owed_idr=credit,
                    billed_before_idr=self.credited[period],
                    source_files=files,
                )

    def with_credit(self, lines: list[Line], period: str) -> list[Line]:
        """Use up the credit carried so far, and carry on what would make the invoice negative."""

        def credit(amount: int, reason: str) -> list[Line]:
            return (
                [Line("credit", amount, period, self.bank_id, _CREDIT_RULE, reason)]
                if amount
                else []
            )

        lines = lines + credit(-self.carried_credit, "brought_forward")
        return lines + credit(max(-sum(line.amount_idr for line in lines), 0), "carried_forward")

    def enter(self, invoice: Invoice, rules: Billing) -> None:
        """Record an invoice's lines as billed and, if it is issued, its total as due."""
        for line in invoice.lines:
            if line.kind in PREMIUM_KINDS:
                key = line.for_bank_id, line.for_period
                if key not in self.charges:
                    self.charges[key] = Charge.from_line(line)
                self.charges[key].billed += line.amount_idr
            elif line.kind == "late_fine":
                self.fined[line.for_period] += line.amount_idr
            elif line.reason == "overpayment":
                self.credited[line.for_period] += line.amount_idr
            else:
                self.carried_credit += line.amount_idr
        if invoice.is_issued:
            total, premiums = invoice.total(), invoice.total(*PREMIUM_KINDS)
            finable = min(total, max(premiums, 0))
            self._demand(
                invoice.billing_period,
                Demand(invoice.due_date, rules, total, finable, invoice.total("advance")),
            )
            self.issued.update(premiums=premiums, fines=invoice.total("late_fine"))

    def statement(self, day: date, first_fined: str | None) -> dict[str, int | str]:
        """Return the row of `accounts` at `day`: billed, paid, outstanding and unbilled fines."""
        billed = self.issued.total()
        paid = sum(
            payment.amount_idr for period in self.demands for payment in self._paid(period, day)
        )
        new_fines = sum(
            line.amount_idr
            for line in self.payment_lines(day, first_fined)
            if line.kind == "late_fine"
        )
        return {
            "bank_id": self.bank_id,
            "billed_idr": billed,
            "paid_idr": paid,
            "outstanding_idr": billed - paid,
            "unbilled_fines_idr": self.fined.total() + new_fines - self.issued["fines"],
        }

"""The lines of an invoice that come from the bank's account: fines and credit."""

from collections.abc import Iterator
from datetime import date

from jamin.config.billing import Billing
from jamin.tasks.accounts.account import Account, FineTerms
from jamin.tasks.accounts.fines import Fine, LateAmount
from jamin.tasks.billing.documents import PREMIUM_KINDS, Invoice, Line
from jamin.tasks.reporting.wording import indonesian_rupiah

_USED = "LPS guidance: what was overpaid reduces the next invoice, and none is negative."
_CREDIT_RULES = {
    "overpayment": _USED,
    "brought_forward": _USED,
    "carried_forward": _USED,
    "set_off": "The bank is in arrears, so what it is due is taken off those, and is no credit.",
    "reversed": "Credit was used or refunded that the account turns out not to have had.",
}


def _fine_rule(fines: list[Fine], late: list[LateAmount], waived: int, rules: Billing) -> str:
    """Return the sentence that cites the law and shows how a fine was computed."""
    parts = " + ".join(f"{indonesian_rupiah(span.amount)} × {span.days} days" for span in late)
    sentence = f"PLPS 1/2023 art. 52: {rules.fine_pct_per_day:g}% a day, for at most "
    sentence += f"{rules.fine_max_months} months, "
    if rules.grace_months:
        sentence += f"of which the first {rules.grace_months} bear none, "
    sentence += f"on {parts or 'nothing'}"
    if any(fine.is_capped for fine in fines):
        sentence += f", capped at {rules.fine_max_pct:g}% of the premium"
    if waived:
        sentence += f", less {indonesian_rupiah(waived)} waived"
    return f"{sentence}."


def _days_covered(late: list[LateAmount]) -> int:
    """Count each day once, though merged banks' invoices may be late on the same days."""
    return len({span.first.toordinal() + day for span in late for day in range(span.days)})


def fine_lines(account: Account, day: date, terms: FineTerms) -> Iterator[Line]:
    """Yield the fines to `day` that no invoice carries yet, a line for each half-year."""
    by_period = account.fines(day, terms)
    for period, owed in account.fines_to_bill(by_period).items():
        if owed == (billed := account.fined[period] + account.drafted_fines[period]):
            continue
        fines, rules = by_period.get(period, []), terms.rules[period]
        late = [span for fine in fines for span in fine.late]
        whole, banks = sum(fine.amount for fine in fines), {fine.debt.bank_id for fine in fines}
        debts = account.named(period, account.bank_id)
        files = {paid.file for debt in debts for paid in debt.reductions if paid.file}
        yield Line(
            "late_fine",
            owed - billed,
            period,
            banks.pop() if len(banks) == 1 else account.bank_id,
            _fine_rule(fines, late, waived := max(whole - owed, 0), rules),
            base_idr=sum(fine.late[0].amount for fine in fines),
            daily_rate_pct=rules.fine_pct_per_day,
            days=_days_covered(late),
            owed_idr=owed,
            billed_before_idr=billed,
            source_files="; ".join(sorted(files)) or None,
            late_amounts="; ".join(map(str, late)) or None,
            cap_idr=whole if any(fine.is_capped for fine in fines) else None,
            waived_idr=waived or None,
        )


def credit_lines(
    account: Account, lines: list[Line], arrears: int, period: str, is_assumed: bool
) -> list[Line]:
    """Use the account's credit, and pass on what would make the invoice negative.

    What the bank is due goes first against its `arrears` and anything written off, and so does a
    fine that is taken back while unpaid. `is_assumed` says that credit brought forward rests on
    invoices that jamin did not issue.
    """
    found: list[Line] = []

    def add(reason: str, amount: int, for_period: str = period) -> Line:
        line = Line("credit", amount, for_period, account.bank_id, _CREDIT_RULES[reason], reason)
        if amount:
            found.append(line)
        return line

    left = credit = account.credit + account.drafted_credit
    for paid_for, excess in sorted(account.overpaid.items()):
        line = add("overpayment", -max(min(excess, left), 0), paid_for)
        line.owed_idr, line.billed_before_idr = line.amount_idr, 0
        debts = account.named(paid_for, account.bank_id)
        files = {paid.file for debt in debts for paid in debt.reductions if paid.file}
        line.source_files = "; ".join(sorted(files)) or None
        line.base_idr = account.paid_for[paid_for]
        left += line.amount_idr
    brought = add("brought_forward" if left > 0 else "reversed", -left)
    brought.advance_source = "assumed" if is_assumed else None
    premiums = sum(line.amount_idr for line in lines if line.kind in PREMIUM_KINDS)
    fines = sum(line.amount_idr for line in lines if line.kind == "late_fine")
    cancelled = sum(
        min(-line.amount_idr, sum(debt.fines.get(line.for_period, 0) for debt in account.debts))
        for line in lines
        if line.kind == "late_fine" and line.amount_idr < 0
    )
    due_to_bank = cancelled + max(credit - premiums - min(fines + cancelled, 0), 0)
    set_off = add("set_off", min(due_to_bank, arrears + account.written_off)).amount_idr
    add("carried_forward", max(credit - premiums - fines - set_off, 0))
    return found


def count_as_billed(account: Account, draft: Invoice, has_issued: bool) -> None:
    """Note a draft's fines and credit, so that the next draft does not repeat them.

    Until jamin `has_issued` an invoice, a draft only stands for one that was sent some other way.
    It then uses none of the credit on the account.
    """
    if not has_issued:
        account.drafted_credit = max(account.drafted_credit - draft.total(*PREMIUM_KINDS), 0)
        return
    account.overpaid.clear()
    for line in draft.lines:
        if line.kind == "late_fine":
            account.drafted_fines[line.for_period] += line.amount_idr
        elif line.reason == "set_off":
            account.drafted_set_off += line.amount_idr
        elif line.kind == "credit":
            account.drafted_credit += line.amount_idr

"""Random histories. Each example is one run of many banks that have nothing to do with another."""

from collections import Counter, defaultdict
from datetime import timedelta
from fractions import Fraction

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from jamin.periods import Half, Quarter, end_of_month
from tests.support.billing import Insurer, deposit_rows
from tests.support.stages import csv, history

HALVES = [Half.parse("2022H2").shift(n) for n in range(4)]
AT_ONCE = 120
# A seed has nothing to shrink to; a failure names its bank instead.
two_runs = settings(max_examples=2, phases=[Phase.generate])
SEEDED = st.randoms(use_true_random=True)


def nearest(amount):
    return int(amount + Fraction(1, 2))


def flat_premium(balances):
    return nearest(Fraction(sum(balances), len(balances)) / 1000)


def total(lines, *kinds):
    return sum(line["amount_idr"] for line in lines if line["kind"] in kinds)


def fine_day_by_day(invoice, lines, payments, premium):
    finable = min(invoice["total_idr"], total(lines, "advance", "true_up", "correction"))
    due = invoice["due_date"]
    days = (min(HALVES[-1].end, due.replace(year=due.year + 1)) - due).days
    unpaid = (
        max(finable - sum(amount for day, amount in payments if day < due + timedelta(late)), 0)
        for late in range(1, days + 1)
    )
    cap = Fraction(3, 2) * min(total(lines, "advance"), premium)
    return min(nearest(Fraction(sum(unpaid), 200)), nearest(cap))


def file_and_pay(random, banks):
    """Four half-years of balances, restatements, and payments early, late, short and over."""
    insurer, final, paid = Insurer(), defaultdict(list), {}
    for at, half in enumerate(HALVES):
        rows, payments = [], []
        for bank in banks:
            restated = [random.choice(HALVES[:at])] if at and random.random() < 0.5 else []
            for filed in (half, *restated):
                amounts = [random.randint(10**11, 3 * 10**12) for _ in range(random.randint(1, 6))]
                rows += deposit_rows(str(filed), amounts, bank)
                final[bank, str(filed)][: len(amounts)] = amounts
        for invoice in insurer.issued["invoices"].filter(billing_period=str(half)).to_dicts():
            due, bank = invoice["due_date"], invoice["bank_id"]
            paid[bank, str(half)] = [
                (due + timedelta(late), invoice["total_idr"] * random.randint(1, 12) // 10)
                for late in random.sample(range(-20, 141), random.randint(0, 2))
            ]
            payments += [
                {"bank_id": bank, "billing_period": str(half), "paid_on": day, "amount_idr": amount}
                for day, amount in paid[bank, str(half)]
            ]
        insurer.bring(*(csv(*table) for table in (rows, payments) if table))
        insurer.issue(str(Quarter.of(half.end)))
    return insurer, final, paid


@two_runs
@given(SEEDED)
def test_a_bank_is_billed_what_it_finally_owes_and_issued_rows_never_change(random):
    banks = [str(700 + n) for n in range(AT_ONCE)]
    insurer, final, paid = file_and_pay(random, banks)
    quarters = [Quarter.of(half.end) for half in HALVES]
    again = insurer.run(*map(str, quarters))
    for name, issued in insurer.issued.items():
        assert again[name].equals(issued)

    invoices = insurer.issued["invoices"].rows_by_key("bank_id", named=True)
    lines = insurer.issued["invoice_lines"].rows_by_key("invoice_id", named=True)
    for bank in banks:
        *earlier, last = invoices[bank]
        owed = flat_premium(final[bank, str(HALVES[-1])])
        for invoice in earlier:
            key = bank, invoice["billing_period"]
            premium = flat_premium(final[key])
            fine = fine_day_by_day(invoice, lines[invoice["invoice_id"]], paid[key], premium)
            overpaid = max(sum(amount for _, amount in paid[key]) - invoice["total_idr"], 0)
            owed += premium + fine - overpaid
        carried = [x for x in lines[last["invoice_id"]] if x["reason"] == "carried_forward"]
        totals = [invoice["total_idr"] for invoice in invoices[bank]]
        assert min(totals) >= 0
        assert sum(totals) - total(carried, "credit") == owed, bank


def merging_system(random, name):
    """Its filings and events, and the deposits that it holds at each of 18 month ends."""
    held = {f"{name}X{n}": random.randint(10**12, 4 * 10**12) for n in range(random.randint(2, 5))}
    rows, events, totals = [], [], []
    for month in range(18):
        end, also_filing = end_of_month(HALVES[0].number * 6 + month), {}
        held = {bank: amount * random.randint(990, 1010) // 1000 for bank, amount in held.items()}
        days = [end.replace(day=random.choice([1, 15, end.day, end.day])) for _ in range(2)]
        for day in sorted(days):
            if month < 5 or len(held) < 2 or random.random() > 0.15:
                continue
            heir, *merged = random.sample(sorted(held), random.randint(2, min(len(held), 3)))
            if random.random() < 0.5 and month > 5:
                merged, heir = [heir, *merged], f"{name}N{len(events)}"
                if random.random() < 0.5:
                    events.append({"bank_id": heir, "event_date": day, "event": "opening"})
            for bank in merged:
                event = {"bank_id": bank, "event_date": day, "event": "merger"}
                events.append(event | {"successor_id": heir})
                if day == end and random.random() < 0.5:
                    also_filing[bank] = held[bank]
                held[heir] = held.get(heir, 0) + held.pop(bank)
        rows += [
            {"bank_id": bank, "period_end": end, "customer_deposits_idr": amount}
            for bank, amount in (held | also_filing).items()
        ]
        totals.append(sum(held.values()))
    return rows, events, totals


@settings(two_runs, max_examples=3)
@given(SEEDED)
def test_across_any_mergers_the_flat_premiums_are_the_rate_on_the_deposits_held(random):
    systems = {f"S{n:03}": merging_system(random, f"S{n:03}") for n in range(AT_ONCE)}
    files = [csv(*(row for system in systems.values() for row in system[n])) for n in (0, 1)]
    insurer = Insurer().bring(*files)
    insurer.issue("2022Q4")
    insurer.issue("2023Q2")
    insurer.issue("2023Q4")
    billed = Counter()
    for line in insurer.issued["invoice_lines"].to_dicts():
        if line["kind"] != "credit":
            billed[line["bank_id"][:4], line["for_period"]] += line["amount_idr"]
    for quarter, month in [("2023Q1", 8), ("2023Q4", 17)]:
        exposure = Counter()
        for base in history(insurer.known, quarter)["bases"].to_dicts():
            exposure[base["bank_id"][:4]] += base["latest_idr"]
            assert base["deposits_date"] == Quarter.parse(quarter).end
        assert exposure == {name: totals[month] for name, (*_, totals) in systems.items()}
    for name, (*_, totals) in systems.items():
        for period, first in {"2023H1": 6, "2023H2": 12, "2024H1": 12}.items():
            # Each of at most nine banks rounds its own premium.
            assert abs(billed[name, period] - flat_premium(totals[first : first + 6])) <= 5, name

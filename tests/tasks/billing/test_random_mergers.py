"""Random mergers. Each example is one run of many banks that have nothing to do with another."""

from collections import Counter
from fractions import Fraction

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from jamin.periods import Half, Quarter, end_of_month
from tests.support.billing import Insurer
from tests.support.stages import csv, history

HALVES = [Half.parse("2022H2").shift(n) for n in range(4)]
AT_ONCE = 120
# A seed has nothing to shrink to; a failure names its bank instead.
three_runs = settings(max_examples=3, phases=[Phase.generate])
SEEDED = st.randoms(use_true_random=True)


def nearest(amount):
    return int(amount + Fraction(1, 2))


def flat_premium(balances):
    return nearest(Fraction(sum(balances), len(balances)) / 1000)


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


@three_runs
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

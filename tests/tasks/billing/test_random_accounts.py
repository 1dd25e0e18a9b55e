"""Random histories of both funds' accounts: 240 groups of banks, which have nothing to do with one
another, billed together for two years.

Half are plain: one bank that restates, and pays early, late, short or over. Their fines are worked
out again here, day by day. The others also have adjustments, mergers and failures.
"""

from collections import Counter, defaultdict
from datetime import date, timedelta
from fractions import Fraction
from itertools import chain

import polars as pl
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from jamin.config.names import FUNDS
from jamin.periods import Half, Quarter, end_of_month
from jamin.schemas.base import empty
from jamin.schemas.invoices import INVOICE_TABLES, InvoiceTables
from jamin.schemas.reserves import LossReserves, ReserveMovements
from jamin.tasks.accounts.journal import journal
from tests.support.billing import Insurer
from tests.support.stages import DEFAULTS, csv, record

HISTORIES = 240
HALVES = [Half.parse("2024H2").shift(n) for n in range(4)]
QUARTERS = Quarter.parse("2024Q4").through(Quarter.parse("2026Q2"))
ADJUSTMENTS = ("opening_balance", "credit_note", "waiver", "write_off", "refund")


def nearest(amount):
    return int(amount + Fraction(1, 2))


def is_plain(bank):
    return int(bank[1:4]) % 2 == 0


def group_of(bank):
    return bank[:4]


def some_day(random, half):
    return half.start + timedelta(random.randrange(half.days))


def filings(random, half, ended, final):
    for bank, end in ended.items():
        restated = [half.shift(-1)] if half > HALVES[0] and random.random() < 0.3 else []
        for filed in (half, *restated):
            size = random.choice([1, 1, 1, 3]) * (int(bank[1:4]) % 7 + 1) * 10**12
            for month in range(filed.number * 6, filed.number * 6 + 6):
                if (day := end_of_month(month)) < end:
                    final[bank, filed][day] = deposits = size * random.randint(900, 1100) // 1000
                    figures = {"customer_deposits_idr": deposits, "total_assets_idr": 2 * deposits}
                    yield {"bank_id": bank, "period_end": day} | figures


def endings(random, half, ended):
    for bank in ended:
        if not is_plain(bank) and ended[bank] == date.max and random.random() < 0.2:
            ended[bank] = some_day(random, half)
            others = [b for b in ended if group_of(b) == group_of(bank) and ended[b] == date.max]
            kind = random.choice(["failure", "closure", *["merger"] * 3 * len(others)])
            row = {"bank_id": bank, "event_date": ended[bank], "event": kind}
            yield row | {"successor_id": others[0] if kind == "merger" else None}


def money(random, half, invoices):
    """Draw the payments and adjustments of a half-year's invoices."""
    paid, adjusted = [], []
    for invoice in invoices.filter(billing_period=str(half)).to_dicts():
        account, total = (
            {"bank_id": invoice["bank_id"], "fund": invoice["fund"]},
            invoice["total_idr"],
        )
        periods = [None, *(str(other) for other in HALVES[1:] if other <= half), str(half)]
        for late in random.sample(range(-20, 141), random.randint(0, 3)):
            if amount := total * random.choice([3, 5, 10, 10, 25]) // 10:
                when = {"paid_on": invoice["due_date"] + timedelta(late), "amount_idr": amount}
                paid.append(account | when | {"billing_period": random.choice(periods)})
        if total and not is_plain(invoice["bank_id"]):
            for kind in random.sample(ADJUSTMENTS, random.randint(0, 2)):
                row = {"date": some_day(random, half), "adjustment": kind, "reason": "Rekaan"}
                row |= {"amount_idr": total * random.randint(1, 15) // 10 + 1}
                adjusted.append(account | row | {"billing_period": random.choice(periods)})
    return paid, adjusted


def bill_for_two_years(random):
    groups = [f"G{n:03}" for n in range(HISTORIES)]
    ended = {f"{g}X{n}": date.max for g in groups for n in range(1 if is_plain(g) else 3)}
    insurer, final, files = Insurer(), defaultdict(dict), defaultdict(list)
    for half in HALVES:
        events = list(endings(random, half, ended)) if half > HALVES[0] else []
        rated = {"period_end": half.shift(-1).end}
        ratings = [rated | {"bank_id": b, "composite_rating": random.randint(1, 5)} for b in ended]
        paid, adjusted = money(random, half, InvoiceTables(**insurer.issued).all_invoices())
        figures = [list(filings(random, half, ended, final)), ratings, events]
        insurer.bring(*(csv(*rows) for rows in (*figures, paid, adjusted) if rows))
        for name, rows in {"figures": figures, "paid": paid, "adjusted": adjusted}.items():
            files[name].append(rows)
        insurer.issue(str(Quarter.of(half.end)))
    return insurer, final, files


def by_account(rows, amount):
    totals = rows.group_by("bank_id", "fund").agg(total=amount.sum()).filter(pl.col("total") != 0)
    return {(bank, fund): total for bank, fund, total in totals.iter_rows()}


def check_the_books(tables, payments, adjustments):
    lines, net = [], pl.col("debit_idr") - pl.col("credit_idr")
    for quarter in QUARTERS:
        now = {
            name: rows.filter(period=str(quarter))
            for name, rows in tables.items()
            if "period" in rows
        }
        no_reserve = empty(ReserveMovements), empty(LossReserves), None
        about = quarter, "conservative", DEFAULTS.journal
        books = journal(now["postings"], now["balances"], *no_reserve, *about)
        entries = books.journal.group_by("entry_id").agg(net=net.sum(), funds=pl.n_unique("fund"))
        assert entries.filter((pl.col("net") != 0) | (pl.col("funds") != 1)).is_empty()
        lines.append(books.journal)
        posted = by_account(pl.concat(lines).filter(account_key="receivable"), net)
        assert posted == by_account(now["receivables"], pl.col("outstanding_idr")), quarter
        assert posted == by_account(now["account_statements"], pl.col("closing_idr")), quarter
        trial = books.trial_balance.filter(account_key="receivable")
        assert posted == by_account(trial, pl.col("closing_idr")), quarter
    posted = pl.concat(lines)
    assert set(posted["kind"]) >= {*ADJUSTMENTS, "merger", "late_fine", "write_off_reversed"}
    for fund in FUNDS:
        received = sum(row["amount_idr"] for row in payments if row["fund"] == fund)
        refunds = [
            row for row in adjustments if (row["adjustment"], row["fund"]) == ("refund", fund)
        ]
        cash = posted.filter(account_key="cash", fund=fund).select(net.sum()).item()
        assert cash == received - sum(row["amount_idr"] for row in refunds)
    assert posted.filter(account_key="unearned_premium").select(net.sum()).item() == 0


def premium_asked(invoice, lines):
    premiums = sum(x["amount_idr"] for x in lines if x["kind"] not in ("late_fine", "credit"))
    return min(invoice["total_idr"], max(premiums, 0))


def check_the_limits_of_fines(invoices, lines, payments):
    """Each group's fine for a half-year is within 150% of what was asked, on what was unpaid."""
    asked, caps, named = Counter(), Counter(), defaultdict(list)
    for invoice in invoices:
        key = group_of(invoice["bank_id"]), invoice["fund"], invoice["billing_period"]
        asked[key] += (premium := premium_asked(invoice, lines[invoice["invoice_id"]]))
        advance = sum(
            x["amount_idr"] for x in lines[invoice["invoice_id"]] if x["kind"] == "advance"
        )
        caps[key] += nearest(Fraction(3, 2) * max(advance, premium - advance))
    for row in payments:
        named[row["bank_id"], row["fund"], row["billing_period"]].append(row)
    unpaid_after = {
        (invoice["bank_id"], invoice["fund"], invoice["billing_period"]): premium_asked(
            invoice, lines[invoice["invoice_id"]]
        )
        for invoice in invoices
    }
    fines = [x for of_invoice in lines.values() for x in of_invoice if x["kind"] == "late_fine"]
    billed = Counter()
    for fine in fines:
        billed[group_of(fine["bank_id"]), fine["fund"], fine["for_period"]] += fine["amount_idr"]
        key = fine["for_bank_id"], fine["fund"], fine["for_period"]
        spans = [span.split(": ") for span in (fine["late_amounts"] or "").split("; ") if span]
        if spans and fine["base_idr"] == int(spans[0][1]) and key in unpaid_after:
            for days, amount in spans:
                last = date.fromisoformat(days[-10:])
                paid = sum(row["amount_idr"] for row in named[key] if row["paid_on"] < last)
                assert 0 < int(amount) <= unpaid_after[key] - paid, key
    assert all(0 <= amount <= caps[key] for key, amount in billed.items())
    assert sum(fine["cap_idr"] is not None for fine in fines) > 10


def fines_day_by_day(invoices, lines, payments):
    """Walk one plain account through its days. Return each invoice's fine before any cap."""
    debts, credit, rupiah_days = {}, 0, Counter()
    by_day = {row["paid_on"]: row for row in payments}

    def pay(amount, first):
        for period in [*first, *debts]:
            for part in debts[period]:
                taken = min(amount, debts[period][part])
                debts[period][part] -= taken
                amount -= taken
        return amount

    for invoice, half in zip(invoices, HALVES[1:], strict=False):
        its_lines, premium = (
            lines[invoice["invoice_id"]],
            premium_asked(invoice, lines[invoice["invoice_id"]]),
        )
        credit += sum(x["amount_idr"] for x in its_lines if x["kind"] == "credit")
        parts, left = {}, invoice["total_idr"] - premium
        for line in (x for x in its_lines if x["kind"] == "late_fine"):
            late, amount = line["for_period"], line["amount_idr"]
            parts[late] = max(min(amount, left), 0)
            left -= parts[late]
            for debt in debts.values():
                if (taken_back := min(-amount, debt.get(late, 0), credit)) > 0:
                    debt[late] -= taken_back
                    credit, amount = credit - taken_back, amount + taken_back
        debts[str(half)] = {"premium": premium, "other": left, **parts}
        lowered = [
            x["for_period"] for x in its_lines if x["amount_idr"] < 0 and x["kind"] != "credit"
        ]
        credit = pay(credit, [period for period in lowered if period in debts])
        for day in (half.start + timedelta(n) for n in range(half.days)):
            for period, debt in debts.items():
                unpaid = debt["premium"]
                due = Half.parse(period).start.replace(day=31)
                rupiah_days[period] += unpaid * (due < day <= due.replace(year=due.year + 1))
            if row := by_day.get(day):
                credit += pay(
                    row["amount_idr"], [row["billing_period"]] if row["billing_period"] else []
                )
    return {period: nearest(Fraction(total, 200)) for period, total in rupiah_days.items()}


def check_the_plain_banks(invoices, lines, payments, final):
    accounts, paid = defaultdict(list), defaultdict(list)
    for invoice in invoices:
        if is_plain(invoice["bank_id"]) and invoice["fund"] == "guarantee":
            accounts[invoice["bank_id"]].append(invoice)
    for row in payments:
        paid[row["bank_id"], row["fund"]].append(row)
    for bank, its_invoices in accounts.items():
        billed = Counter()
        for line in (x for invoice in its_invoices for x in lines[invoice["invoice_id"]]):
            kind = line["kind"] if line["kind"] in ("late_fine", "credit") else "premium"
            billed[kind, line["for_period"]] += line["amount_idr"]
        fines = fines_day_by_day(its_invoices, lines, paid[bank, "guarantee"])
        for invoice, half in zip(its_invoices, HALVES[1:], strict=False):
            premium = nearest(Fraction(sum(final[bank, half].values()), 6000))
            assert billed["premium", str(half)] == premium, bank
            cap = nearest(
                Fraction(3, 2) * min(lines[invoice["invoice_id"]][0]["amount_idr"], premium)
            )
            assert billed["late_fine", str(half)] == min(fines[str(half)], cap), bank


def check_the_funds_apart(insurer, tables, files):
    """Without anything paid or adjusted in the other fund, the guarantee fund is the same."""
    arrivals = []
    for at, (figures, *money_moved) in enumerate(zip(*files.values(), strict=True)):
        own = ([row for row in rows if row["fund"] == "guarantee"] for rows in money_moved)
        brought = [rows for rows in (*figures, *own) if rows]
        arrivals.append({f"{at}-{n}.csv": csv(*rows) for n, rows in enumerate(brought)})
    insurer.known = record(*arrivals)
    without = insurer.run(str(QUARTERS[-1]))
    for name in ("receivables", "account_statements", "balances"):
        now = tables[name].filter(period=str(QUARTERS[-1]))
        assert without[name].filter(fund="guarantee").equals(now.filter(fund="guarantee"))
        assert not without[name].equals(now)


# A seed has nothing to shrink to; a failure names its bank instead.
@settings(max_examples=1, phases=[Phase.generate])
@given(st.randoms(use_true_random=True))
def test_the_books_agree_and_fines_are_only_on_what_is_unpaid(random):
    insurer, final, files = bill_for_two_years(random)
    tables = insurer.run(*map(str, QUARTERS))
    for name in INVOICE_TABLES:
        assert (
            tables[name]
            .filter(pl.col("period_end").dt.month() % 6 == 0)
            .equals(insurer.issued[name])
        )
    payments, adjustments = (list(chain(*files[name])) for name in ("paid", "adjusted"))
    issued = InvoiceTables(**insurer.issued)
    invoices, lines = (
        issued.all_invoices().to_dicts(),
        issued.all_lines().rows_by_key("invoice_id", named=True),
    )
    check_the_books(tables, payments, adjustments)
    check_the_limits_of_fines(invoices, lines, payments)
    check_the_plain_banks(invoices, lines, payments, final)
    check_the_funds_apart(insurer, tables, files)

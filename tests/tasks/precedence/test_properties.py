"""What docs/methods/precedence.md promises, on random systems.

A system and its changed twin stand side by side in one run, under their own codes, so that both
have the same PDs for each grade.
"""

from random import Random

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from jamin.config.names import BASES, RANGED
from jamin.periods import Quarter
from tests.support.risk import TN, ended, known, prices
from tests.support.stages import outputs

EXAMPLES, SYSTEMS = 3, 100
SEEDS = st.integers(0, 2**32)
FIRST, LAST = Quarter.parse("2020Q3"), Quarter.parse("2023Q4")
SPANS = dict(
    zip(
        RANGED,
        [(-2, 28), (0, 12), (-4, 4), (-30, 25), (2, 9), (60, 120), (60, 110)],
        strict=True,
    )
)
LOWER_IS_WORSE = {"car_pct", "roa_pct", "roe_pct", "nim_pct", "total_equity_idr", "net_profit_idr"}
LOWER_IS_WORSE |= {"interest_income_idr"}
NO_FIGURE = {"bank_id", "period_end", "kind", "customer_deposits_idr"}
SIZES = {"total_assets_idr", "gross_loans_idr", "insured_deposits_idr"}


def statement(random, size):
    shares = {
        "total_equity_idr": (-0.02, 0.25),
        "net_profit_idr": (-0.02, 0.02),
        "gross_loans_idr": (0.5, 1),
        "loan_allowance_idr": (0, 0.3),
        "interest_income_idr": (0.03, 0.1),
        "interest_expense_idr": (0.01, 0.03),
        "insured_deposits_idr": (0.2, 1),
    }
    figures = {name: round(size * random.uniform(*span)) for name, span in shares.items()}
    figures |= {name: round(random.uniform(*span), 2) for name, span in SPANS.items()}
    figures["total_assets_idr"] = size * 3 // 2
    figures["ldr_pct"] = 100 * figures["gross_loans_idr"] / size
    given_share = random.choice([0.3, 0.8, 1])
    kept = {name: value for name, value in figures.items() if random.random() < given_share}
    return kept | ({"grade": random.randint(1, 10)} if random.random() < 0.2 else {})


def history(random, last):
    """One bank's filings: some of the quarters before `last`, and that one."""
    kind = random.choice(["commercial", "rural"])
    size = random.randint(1, 500) * (TN if kind == "commercial" else TN // 1000)
    quarters = [q for q in FIRST.through(last) if q == last or random.random() < 0.4]
    same = {"kind": kind, "customer_deposits_idr": size}
    return [same | {"period_end": str(quarter)} | statement(random, size) for quarter in quarters]


def named(bank, rows):
    return [row | {"bank_id": bank} for row in rows]


def code(side, number):
    """A ticker, so that some banks can be given share prices."""
    return side + "".join(chr(ord("A") + number // 26**place % 26) for place in range(3))


def compared(rows, events=(), listed=0):
    """Each system's provisions and rates on side A, beside those on side B."""
    shares = [row for side in "AB" for row in prices([code(side, n) for n in range(listed)])]
    record = known(rows, list(events), shares)
    assert record["findings"].filter(severity="error").is_empty()
    tables = outputs(record, str(LAST))
    assert len(tables["market_pds"]) >= listed
    losses = tables["bank_losses"].select("bank_id", measure="basis", value="provision_idr")
    rates = tables["premiums"].select("bank_id", measure="scheme", value="annual_rate_pct")
    both = pl.concat([losses, rates], how="vertical_relaxed").with_columns(
        side=pl.col("bank_id").str.head(1), system=pl.col("bank_id").str.slice(1, 3)
    )
    return both.pivot("side", index=["system", "measure"], values="value", aggregate_function="sum")


def falls(rows):
    """Where side B is lower, by more than the rounding of a provision to the rupiah."""
    slack = pl.when(pl.col("measure").is_in(BASES)).then(10).otherwise(1e-7)
    return rows.filter(pl.col("B") < pl.col("A") - slack).rows()


def worsened(random, row, is_listed):
    figures = row.keys() - NO_FIGURE - SIZES
    if is_listed or ("roe_pct" not in row and "net_profit_idr" in row):
        # Less equity raises a computed ROE, and can lower a market PD.
        figures -= {"total_equity_idr"}
    if not figures:
        return row
    name, step = random.choice(sorted(figures)), random.random() ** 2
    if name == "grade":
        return row | {name: min(row[name] + 1, 10)}
    span = SPANS[name][1] - SPANS[name][0] if name in SPANS else row["customer_deposits_idr"] / 10
    value = row[name] + span * step * (-1 if name in LOWER_IS_WORSE else 1)
    value = max(value, 0) if name == "interest_income_idr" else value
    return row | {name: round(value, 2) if name in SPANS else round(value)}


@settings(max_examples=EXAMPLES, phases=[Phase.generate])
@given(SEEDS)
def test_a_worse_figure_never_lowers_a_banks_provision_or_rate(seed):
    random, rows = Random(seed), []
    for number in range(3 * SYSTEMS):
        *earlier, last = history(random, LAST)
        rows += named(code("A", number), [*earlier, last])
        rows += named(code("B", number), [*earlier, worsened(random, last, number < 10)])
    results = compared(rows, listed=10)
    assert falls(results) == []
    rises = results.filter(pl.col("B") > 1.01 * pl.col("A"))["measure"]
    assert {*BASES, "composite", "fair"} <= set(rises)


@settings(max_examples=EXAMPLES, phases=[Phase.generate])
@given(SEEDS)
def test_withholding_a_figure_never_does_better_than_repeating_the_last_one(seed):
    random, rows = Random(seed), []
    for number in range(2 * SYSTEMS):
        stops = random.choice(FIRST.through(LAST.shift(-1)))
        *earlier, last = history(random, stops)
        # Income is for the year to date, so repeating it would be another figure.
        last = {name: value for name, value in last.items() if "income" not in name}
        last = {name: value for name, value in last.items() if "expense" not in name}
        last.pop("net_profit_idr", None)
        figures = sorted(last.keys() - NO_FIGURE - {"grade"})
        withheld = random.sample(
            figures, random.choice([len(figures), random.randint(0, len(figures))])
        )
        for side, left_out in {"A": [], "B": withheld}.items():
            repeated = {n: value for n, value in last.items() if n not in (*left_out, "grade")}
            later = [repeated | {"period_end": str(q)} for q in stops.shift(1).through(LAST)]
            rows += named(code(side, number), [*earlier, last, *later])
    assert falls(compared(rows, listed=10)) == []


@settings(max_examples=EXAMPLES, phases=[Phase.generate])
@given(SEEDS)
def test_a_merger_releases_no_risk_before_the_successor_files(seed):
    random, rows, events = Random(seed), [], []
    for number in range(SYSTEMS):
        banks = [history(random, LAST.shift(-random.randint(1, 6))) for _ in range(3)]
        # A silent bank that takes over deposits is assessed again, and an old rating then lapses.
        for filings in banks:
            if filings[-1]["period_end"] < str(LAST.shift(-4)):
                filings[:] = [row | {"grade": None} for row in filings]
        for side in "AB":
            for at, filings in enumerate(banks):
                rows += named(f"{code(side, number)}{at}", filings)
        # Into the next bank, or into one that has never filed.
        for at in range(random.randint(1, 3)):
            into = f"{code('B', number)}{random.randint(at + 1, 3)}"
            day = f"2023-{10 + at}-01"
            events.append(ended(f"{code('B', number)}{at}", "merger", day, successor_id=into))
    results = compared(rows, events).filter(pl.col("measure").is_in(BASES))
    assert len(results) == len(BASES) * SYSTEMS
    assert results["B"].to_list() == pytest.approx(results["A"].to_list(), rel=1e-9, abs=10)

"""A crisis is at least as bad as its stated year, and the chance of running dry has a range."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.operations.project import projection
from jamin.periods import Quarter
from jamin.tasks.projection.paths import chance_of
from jamin.tasks.projection.rates import AverageRate
from tests.support.risk import SOUND, balance, filed, known, prices, run, sheet
from tests.support.stages import one, rules, runner

TICKERS = [f"ZZA{letter}" for letter in "ABCDEF"]


def first_year(tables):
    rows = tables["fund_paths"].filter(scheme="flat", year=1)
    return [one(rows, scenario=name) for name in ("normal", "stress")]


def test_where_only_a_bad_year_empties_the_fund_a_crisis_is_fifty_times_as_likely_to():
    rows = [filed(f"{690000 + at}", deposits=0.1, grade=8) for at in range(400)]
    normal, crisis = first_year(
        run(rows, [balance(7)], toml="fund = { paths = 100000, years = 1 }")
    )
    assert 0.005 < normal["ruin_probability"] < 0.01
    assert crisis["ruin_probability"] == pytest.approx(50 * normal["ruin_probability"], rel=0.1)


def test_share_prices_that_move_apart_do_not_soften_a_crisis():
    rows = [filed(bank, grade=7, **sheet(15)) for bank in TICKERS]
    toml = "fund = { paths = 40000, years = 1 }\nsimulation.shrinkage = 0.0"
    unlisted, listed = (
        first_year(run(rows, [balance(10)], shares, toml=toml))[1]["mean_loss_idr"]
        for shares in ([], list(prices(TICKERS, together=-0.8)))
    )
    assert listed == pytest.approx(unlisted, rel=0.08)


@cache
def many_banks(together):
    random = Random(1)
    banks = [*TICKERS, *(f"B{at}" for at in range(40)), *map(str, range(690000, 690150))]
    rows = [
        filed(bank, deposits=random.lognormvariate(-2 if bank.isdigit() else 4, 1))
        | {"grade": random.randint(1, 10)}
        | (sheet(15, 2000) if bank in TICKERS else {})
        for bank in banks
    ]
    record = known(rows, [balance(1)], list(prices(TICKERS, together=together)))
    return projection(runner(), record["by_year"], rules(), Quarter.parse("2023Q4"), [])


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_a_crisis_is_never_safer_than_normal_times(seed):
    random = Random(seed)
    whole = many_banks(random.choice([-0.8, 0.3, 0.95]))
    losses = whole.risks.bank_losses.sample(random.randint(1, 196), seed=seed).sort("bank_id")
    exposures = whole.risks.exposures.join(losses, on="bank_id", how="semi")
    deposits = exposures["deposits_idr"].sum()
    simulation = {"correlation": random.uniform(0, 0.6)}
    simulation["copula"] = random.choice(["gaussian", "student_t"])
    fund = {"years": 3, "crisis_years": random.randint(1, 3), "persistence": random.uniform(0, 0.9)}
    fund["crisis_once_in_years"] = random.choice([2, 10, 50, 1000])
    system = replace(
        whole,
        risks=whole.risks._replace(bank_losses=losses, exposures=exposures),
        resources=replace(
            whole.resources, balance=round(deposits * random.uniform(0, 0.2)), target=deposits // 40
        ),
        rules=replace(
            whole.rules,
            simulation=whole.rules.simulation.model_copy(update=simulation),
            fund=whole.rules.fund.model_copy(update=fund),
        ),
    )
    ruins = {}
    for name, draws in system.draws.items():
        funds, _ = system.values(AverageRate(0.2, 0), draws)
        ruins[name] = np.array(
            list(map(chance_of, np.minimum.accumulate(funds) < 0, draws.weights))
        )
    (normal, normal_error), (crisis, crisis_error) = ruins["normal"].T, ruins["stress"].T
    assert (crisis >= normal - 2 * np.hypot(normal_error, crisis_error) - 1e-12).all()


def test_the_range_of_ruin_takes_in_the_doubt_in_the_floor_and_in_the_papers_one_failure():
    rows = [filed(f"B{at}", deposits=1000, **SOUND) for at in range(4)]
    paths = run(rows, [balance(100)], toml="fund.paths = 40000")["fund_paths"]
    first, *_, last = (
        paths.filter(scheme="flat", scenario="normal").select("^ruin.*y(_...h?)?$").rows()
    )
    # Any of four banks empties the fund, each at a floor of 0.03%, or of 0.01% to 0.05%.
    assert first == pytest.approx((0.0012, 0.0004, 0.002), rel=0.1)
    assert 0 < 1.5 * last[1] < last[0] < last[2] / 1.5
    certain = "sensitivities = { pd_floor = [], grade_10_pd = [] }\nmigration.prior_weight = 1e9"
    narrow = run(rows, [balance(100)], toml=f"fund.paths = 40000\n{certain}")["fund_paths"]
    width = pl.col("ruin_probability_high") / pl.col("ruin_probability_low")
    assert narrow.select(width.max()).item() < 1.2

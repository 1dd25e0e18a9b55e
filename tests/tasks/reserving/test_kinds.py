"""Commercial and rural banks are two populations."""

from random import Random

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.periods import Quarter
from jamin.schemas.base import dtypes
from jamin.schemas.record import Lifespans
from jamin.tasks.reserving.migration import migration
from tests.support.risk import SOUND, TN, balance, ended, filed, run
from tests.support.stages import one, rules

QUARTERS = Quarter.parse("2022Q1").through(Quarter.parse("2023Q4"))


def test_rural_failures_leave_a_giants_pd_and_the_verdict_alone():
    giant = [filed("GIANT", quarter, 1000, **SOUND) for quarter in QUARTERS]
    failures = {"690000": "2022-12-15", "690001": "2023-06-15"}
    rural = [
        filed(bank, quarter, 0.02, **SOUND)
        for bank in map(str, range(690000, 690300))
        for quarter in QUARTERS
        if str(quarter.end) < failures.get(bank, "9999")
    ]
    events = [ended(bank, "failure", day) for bank, day in failures.items()]
    alone, mixed = run(giant, [balance(190)]), run(giant + rural, events, [balance(190)])
    for name in ("grade_pds", "grade_pd_curves", "migration_matrices"):
        assert alone[name].equals(mixed[name])
    pds = mixed["bank_losses"].filter(basis="best_estimate", scenario="normal")
    assert [one(pds, bank_id=bank)["pd"] for bank in ("GIANT", "690002")] == [0.0003, 0.004]
    assert one(mixed["fund_verdicts"])["verdict"] == "Yes"
    by_kind = mixed["migration_matrices_by_kind"].filter(horizon="step", to_state="D")
    assert dict(by_kind.group_by("kind").agg(pl.sum("count")).rows()) == {
        "commercial": 0,
        "rural": 2,
    }
    # Each held Rp20 bn, of which 94.5% is insured and 70% lost, and the record is of 1.75 years.
    record = one(mixed["failure_rates"], kind="rural")
    assert record["recorded_loss_a_year_idr"] == round(2 * 20e9 * 0.945 * 0.7 / 1.75)
    assert record["expected_loss_idr"] == pytest.approx(298 * 20e9 * 0.945 * 0.7 * 0.004)


def test_the_released_tables_describe_rural_banks_where_there_are_no_others():
    tables = run([filed("690001", deposits=0.1, **SOUND)])
    assert tables["grade_pds"].equals(tables["grade_pds_by_kind"].drop("kind"))
    assert tables["grade_pds"]["failure_pd"].min() == 0.004


def random_banks(random, kind):
    """Up to 30 banks' grades, by month or quarter, and the failures among them."""
    days = pl.date_range(QUARTERS[0].end, QUARTERS[-1].end, "1mo", eager=True).dt.month_end()
    days, grades, failures = days[:: random.choice([1, 3])].to_list(), [], []
    for bank in (f"{kind}{at}" for at in range(random.randint(1, 30))):
        grade, last = random.randint(1, 10), random.choice([len(days), random.randrange(len(days))])
        for day in days[:last]:
            grade = min(max(grade + random.choice([-1, 0, 0, 1]), 1), 10)
            grades.append((bank, day, grade, True, False))
        failures += [{"bank_id": bank, "event": "failure", "ended_on": d} for d in days[last:][:1]]
    return grades, failures


@settings(max_examples=200)
@given(st.integers(0, 2**32))
def test_adding_rural_banks_changes_no_commercial_banks_grade_pd(seed):
    random = Random(seed)
    kinds = {kind: random_banks(random, kind) for kind in ("commercial", "rural")}
    chosen = QUICK.model_copy(update={"prior_weight": random.choice([0.0, 50.0])})

    def estimated(*names):
        columns = {"bank_id": pl.String, "period_end": pl.Date, "grade": pl.Int64}
        columns |= dict.fromkeys(("is_supplied", "has_ruled_estimate"), pl.Boolean)
        grades, failures = ([row for name in names for row in kinds[name][at]] for at in (0, 1))
        banks = [(f"{name}{at}", name) for name in names for at in range(30)]
        return migration(
            pl.DataFrame(grades, columns, orient="row"),
            pl.DataFrame(failures, dtypes(Lifespans)),
            pl.DataFrame(banks, ["bank_id", "kind"], orient="row"),
            0.004,
            chosen,
        ).pds_by_kind

    both = estimated("commercial", "rural")
    assert both.filter(kind="commercial").equals(estimated("commercial"))
    assert both.filter(kind="rural")["failure_pd"].min() >= 0.004 - 1e-15


QUICK = rules().latest.migration


def whole_system(seed):
    """105 commercial banks, four with half of Rp8,800 tn, and 1,500 rural, of which 12 fail a year.

    Half of the failing banks weaken over their last year, and half give no warning. The next
    year's twelve are still open.
    """
    random, quarters = np.random.default_rng(seed), QUARTERS[0].shift(-4).through(QUARTERS[-1])
    # The mean of each ratio, and its deviation between banks. It also moves a third of that.
    commercial = np.array([[24, 2.5, 2, 11, 5.2, 80, 84], [4, 1, 0.9, 5, 1, 8, 9]])
    rural = np.array([[35, 7, 2.2, 13, 9, 84, 78], [10, 3.5, 1.6, 8, 2.5, 9, 11]])
    failing = np.array([2, 30, -7, -60, 3, 170, 105])
    others = random.lognormal(0, 1, 101)
    sizes = [*[1100] * 4, *(4400 * others / others.sum()), *random.lognormal(-2.7, 1, 1536)]
    rows, events = [], []
    for at, size in enumerate(sizes):
        (mean, spread), bank = (commercial, f"B{at}") if at < 105 else (rural, str(600000 + at))
        own = mean + spread * random.normal(size=7)
        fails_after = (at - 105) // 3 if 105 <= at < 105 + 45 else 99
        for number, quarter in enumerate(quarters[: fails_after + 1]):
            ratios = own + spread / 3 * random.normal(size=7)
            ratios[:2] = ratios[:2].clip([12, 0])
            if at % 2:
                ratios += (failing - ratios) * max(1 - (fails_after - number) / 4, 0)
            rows.append(
                filed(bank, quarter, size, **dict(zip(SOUND, ratios.round(2), strict=True)))
            )
        if fails_after + 1 < len(quarters):
            events.append(ended(bank, "failure", quarters[fails_after + 1].end.replace(day=1)))
    return rows, events


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_whole_systems_best_estimate_expects_the_failures_that_it_has(seed):
    tables = run(*whole_system(seed))
    expected = dict(tables["failure_rates"].select("kind", "grade_failures").rows())
    assert tables["exposures"]["deposits_idr"].top_k(4).sum() == 4400 * TN
    assert one(tables["failure_rates"], kind="rural")["recorded_failures_a_year"] == 12
    assert 8 < expected["rural"] < 18 and expected["commercial"] < 0.15


def test_thresholds_by_kind_judge_each_bank_against_its_own_kind():
    cars = {f"B{at}": 10 + at / 2 for at in range(41)} | {
        f"{690000 + at}": 30 + at for at in range(41)
    }
    rows = [filed(bank, deposits=0.5, **SOUND | {"car_pct": car}) for bank, car in cars.items()]
    tables = run(rows, toml="score.thresholds = 'estimated_by_kind'")
    card = one(tables["scorecard"], indicator="car_pct")
    # The paper's 60th, 40th, 25th and 10th percentiles, of 10 to 30 and of 30 to 70.
    assert [card[f"threshold_{n}"] for n in range(1, 5)] == [22, 18, 15, 12]
    assert [card[f"rural_threshold_{n}"] for n in range(1, 5)] == [54, 46, 40, 34]
    scores = dict(tables["scores"].select("bank_id", "car_score").rows())
    assert (scores["B40"], scores["690000"], scores["690020"]) == (1, 5, 2)


def test_by_kind_rural_banks_do_not_move_the_estimated_weights():
    rows = [row for row in whole_system(1)[0] if row["period_end"] == "2023Q4"][:300]
    toml = "score = { thresholds = 'estimated_by_kind', weights = 'estimated' }"
    alone, mixed = (run(banks, toml=toml)["scorecard"] for banks in (rows[:105], rows))
    assert set(mixed["weight_source"]) == {"estimated"}
    assert mixed.drop("^rural.*$").equals(alone.drop("^rural.*$"))

"""The fund's path, against its recursion and a plain simulation that shares no code with it."""

import json
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy import stats

from jamin.operations.project import projection
from jamin.periods import Quarter
from jamin.tasks.projection.paths import Projection
from jamin.tasks.projection.severity import severity
from tests.support.commands import differing
from tests.support.stages import csv, one, outputs, record, rules, runner, settings
from tests.support.systems import small_system

TN = 10**12
NO_LOSSES = [("reserve.lgd.best_estimate", "0.0")]


def system(deposits, grades, balance, period="2023Q4"):
    banks = [{"bank_id": f"B{at:04}", "period_end": period} for at in range(len(deposits))]
    files = {
        "deposits.csv": csv(
            *(b | {"customer_deposits_idr": d} for b, d in zip(banks, deposits, strict=True))
        ),
        "ratings.csv": csv(*(b | {"grade": g} for b, g in zip(banks, grades, strict=True))),
        "macro.csv": csv({"date": Quarter.parse(period).end, "fund_balance_idr": balance}),
    }
    return record(files)


def projected(known, changes=(), period="2023Q4"):
    return projection(runner(), known["by_year"], rules(), Quarter.parse(period), list(changes))


def normal(worked, scheme="flat"):
    return worked.table().filter(scheme=scheme, scenario="normal")


def test_with_no_losses_the_path_is_the_recursion_and_stops_at_the_target():
    known = system([4127 * TN], [3], 48_450 * 10**9, "2014Q4")
    changes = [*NO_LOSSES, ("deposit_growth_pct", "7.83"), ("years", "25")]
    rows = normal(projected(known, changes, "2014Q4"))
    fund, deposits, expected = 48.45, 4127, []
    to_the_state = []
    for _ in range(25):
        fund += 0.8 * 0.9 * (0.002 * deposits + 0.06 * fund)
        deposits *= 1.0783
        to_the_state.append(max(fund - 0.025 * deposits, 0))
        expected.append(fund := fund - to_the_state[-1])
    assert (rows["mean_transfer_idr"] / TN).to_list() == pytest.approx(to_the_state, abs=1e-9)
    assert to_the_state[-1] > 1
    for end in ("low", "median", "high"):
        assert (rows[f"fund_{end}_idr"] / TN).to_list() == pytest.approx(expected, rel=1e-12)
    in_year = dict(zip(rows["year"] + 2014, rows["fund_median_idr"] / TN, strict=True))
    assert (round(in_year[2016], 1), round(in_year[2024], 1)) == (65.3, 175.3)
    assert 2030 <= 2014 + rows.filter(target_probability=1)["year"].min() <= 2035
    assert rows["ruin_probability"].max() == 0


def test_a_fund_above_its_target_keeps_what_it_has_until_the_target_catches_up():
    rows = normal(projected(system([1000 * TN], [3], 30 * TN), [*NO_LOSSES, ("years", "3")]))
    # The target grows from 25 to 27, 29.16 and 31.4928. Income is 2 + 1.8 in the first year.
    assert (rows["fund_median_idr"] / TN).to_list() == pytest.approx([30, 30, 31.4928])
    assert rows["mean_transfer_idr"][0] == pytest.approx(0.8 * 0.9 * 3.8 * TN)
    assert rows["target_probability"].to_list() == [1, 1, 1]


@pytest.mark.parametrize("copula", ["gaussian", "student_t"])
def test_the_first_year_agrees_with_fund_adequacy(copula):
    """With no income, running dry in the first year is exhausting the fund."""
    toml = f"""fund.expenses_pct = 100
        fund.years = 1
        fund.paths = 80000
        simulation = {{ scenarios = 200000, copula = "{copula}" }}"""
    tables = outputs(record(small_system()), "2025Q4", toml)
    year = one(tables["fund_paths"], scheme="flat", scenario="normal")
    adequacy = one(tables["fund_adequacy"], basis="best_estimate", confidence=0.999)
    error = np.hypot(year["ruin_probability_se"], adequacy["exhaustion_probability_se"])
    assert abs(year["ruin_probability"] - adequacy["exhaustion_probability"]) < 3 * error
    assert len(tables["correlations"]) > 1 and 0 < error < 0.05 * year["ruin_probability"]


def reference(worked, crisis_years, paths, years):
    """One normal for every bank, path and year, at the default settings."""
    random, risks = np.random.default_rng(7), worked.risks
    annual = risks.migration_matrices.filter(horizon="annual")
    chance = {
        (a, b): p for a, b, p in annual.select("from_state", "to_state", "probability").rows()
    }
    cuts = []
    for grade, pd in enumerate(risks.grade_pds["failure_pd"], 1):
        moves = np.array([chance[str(grade), str(to)] for to in range(10, 0, -1)])
        cuts.append(
            stats.norm.ppf(np.r_[pd, moves / moves.sum() * (1 - pd)].cumsum()[:-1].clip(0, 1))
        )
    cuts, grades = np.array(cuts), np.tile(risks.bank_losses["grade"], (paths, 1))
    deposits = np.tile(risks.exposures["deposits_idr"].to_numpy().astype(float), (paths, 1))
    lost_share = 0.7 * risks.bank_losses["exposure_idr"].to_numpy() / deposits[0]
    fund, factor, funds = np.full(paths, float(worked.resources.balance)), None, []
    for year in range(years):
        mean, spread = (np.zeros(paths), 1) if year == 0 else (0.5 * factor, 0.75**0.5)
        mildest = stats.norm.ppf(0.02) if year < crisis_years else np.inf
        factor = stats.truncnorm.rvs(
            -np.inf, (mildest - mean) / spread, mean, spread, paths, random_state=random
        )
        latent = 0.3**0.5 * factor[:, None] + 0.7**0.5 * random.normal(size=grades.shape)
        grades = 1 + (latent[..., None] < cuts[grades - 1]).sum(axis=-1)
        has_failed, grades, total = grades == 11, grades.clip(1, 10), deposits.sum(axis=1)
        income = 0.002 * worked.deposits * 1.08**year + 0.06 * fund.clip(0)
        surplus = 0.9 * income - (deposits * lost_share * has_failed).sum(axis=1)
        room = (0.025 * worked.deposits * 1.08 ** (year + 1) - fund).clip(0)
        funds.append(fund := fund + np.where(surplus > 0, np.minimum(0.8 * surplus, room), surplus))
        deposits[has_failed] = 0
        deposits *= (1.08 * total / deposits.sum(axis=1).clip(1))[:, None]
    return np.array(funds)


@pytest.mark.parametrize(
    ("deposits", "paths"),
    [
        ([900 * TN, 400 * TN, 300 * TN, 90 * TN, 60 * TN, 20 * TN], 60_000),
        ([(900 - at) * 10**10 for at in range(200)], 6000),
    ],
    ids=["giants", "with a pool"],
)
def test_the_whole_path_agrees_with_a_plain_simulation(deposits, paths):
    grades = [3 + at % 7 for at in range(len(deposits))]
    worked = projected(
        system(deposits, grades, sum(deposits) // 45), [("paths", "20000"), ("years", "6")]
    )
    for scenario, crisis_years in {"normal": 0, "stress": 2}.items():
        funds = reference(worked, crisis_years, paths, 6)
        for row in worked.table().filter(scheme="flat", scenario=scenario).iter_rows(named=True):
            at_end = funds[row["year"] - 1]
            events = {
                "ruin": funds[: row["year"]].min(axis=0) < 0,
                "target": at_end >= row["target_idr"] - 10**3,
            }
            for name, happens in events.items():
                error = np.hypot(row[f"{name}_probability_se"], (happens.var() / paths) ** 0.5)
                assert abs(row[f"{name}_probability"] - happens.mean()) <= 4 * error + 1 / paths, (
                    row
                )
            for name, share in {"low": 0.05, "median": 0.5, "high": 0.95}.items():
                slack = 4 * (share * (1 - share) * (1 / paths + 1 / 10_000)) ** 0.5
                low, high = np.quantile(at_end, [share - slack, share + slack])
                assert low - 1e-3 * abs(low) <= row[f"fund_{name}_idr"] <= high + 1e-3 * abs(high)


@cache
def fictitious():
    return record(small_system())


def test_a_seed_gives_the_same_rows_on_any_number_of_threads_and_for_any_horizon():
    worked = projected(fictitious(), [("paths", "6000")], "2025Q4")
    tables = [
        Projection(worked.risks, worked.banks, worked.resources, worked.rules, n).table()
        for n in (1, 3)
    ]
    assert tables[0].equals(tables[1])
    shorter = projected(fictitious(), [("paths", "6000"), ("years", "4")], "2025Q4").table()
    assert shorter.equals(tables[0].filter(pl.col("year") <= 4))


def test_premiums_by_risk_rise_after_a_crisis_and_flat_ones_do_not():
    table = projected(fictitious(), [], "2025Q4").table().filter(year=3)
    rates = {(s, n): r for s, n, r in table.select("scheme", "scenario", "mean_rate_pct").rows()}
    assert rates["flat", "stress"] == rates["flat", "normal"] == 0.2
    assert rates["composite", "stress"] > 1.1 * rates["composite", "normal"]


def test_a_varying_loss_keeps_its_mean_has_its_deviation_and_is_worse_in_bad_years():
    factor, own = np.random.default_rng(1).normal(size=(2, 200_000))
    fund = settings("fund.lgd_deviation = 0.14").fund
    lgds = 0.26 * severity(np.full(len(factor), 0.26), factor, own, fund)
    assert (lgds.mean(), lgds.std()) == pytest.approx((0.26, 0.14), abs=0.002)
    assert np.corrcoef(lgds, factor)[0, 1] == pytest.approx(-(0.3**0.5), abs=0.02)
    fixed, varying = (
        one(
            projected(fictitious(), changes, "2025Q4").table(),
            scheme="flat",
            scenario="stress",
            year=1,
        )
        for changes in ([], [("lgd_deviation", "0.14")])
    )
    assert varying["mean_loss_idr"] > 1.1 * fixed["mean_loss_idr"]


def test_the_solved_rate_put_back_in_reaches_the_target_and_nothing_is_stored(backfilled):
    def project(*arguments):
        return json.loads(backfilled("project", "--json", *arguments).out)

    before = backfilled.tables()
    stored = before["fund_paths"].filter(period="2025Q4")["fund_median_idr"].to_list()
    assert [row["fund_median_idr"] for row in project()["paths"]] == stored
    solutions = project("--target-by", 2029, "--chance", 0.8)["solutions"]
    assert [found["scheme"] for found in solutions] == ["flat", "composite"]
    for found in solutions:
        for step, is_reached in {0: True, -0.0001: False}.items():
            paths = pl.DataFrame(
                project("--set", f"{found['setting']}={found['rate_pct'] + step:.4f}")["paths"]
            )
            row = one(paths, scheme=found["scheme"], scenario="normal", year=4)
            assert (row["target_probability"] >= 0.8) == is_reached
    assert "NOT within the legal gap" in backfilled("project", "--target-by", 1).out
    assert "give a year from 2026" in backfilled("project", "--target-by", 2020, status=1).err
    assert differing(before, backfilled.tables()) == []


def test_without_a_balance_there_is_no_path():
    known = record(
        {"a.csv": csv({"bank_id": "901", "period_end": "2023Q4", "customer_deposits_idr": TN})}
    )
    assert projected(known).table().is_empty()
    assert len(projected(known, [("fund_balance_idr", str(TN // 50))]).table()) == 40

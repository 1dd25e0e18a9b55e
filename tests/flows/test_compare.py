"""`jamin compare` gives what a full run would, and leaves the workspace alone."""

import json
import re
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest

import jamin as api
from tests.support.commands import Jamin
from tests.support.real import REAL_SET
from tests.support.stages import QUICK, one
from tests.support.two_banks import SETTINGS, TN, table

PAGE = (Path(__file__).parents[2] / "docs" / "what-if.md").read_text(encoding="utf-8")
BALANCE = "date,fund_balance_idr\n2023-12-31,{}\n"
FAILURE = "ticker,event_date,event\nBBTN,2023-12-31,failure\nBBKP,2023-12-31,failure\n"
SHOCK = """
reserve.applied_scenario = "mine"
reserve.scenarios.mine = { npl_multiplier = 2, bond_yield_shock_pct = 3, car_yield_slope = -0.5 }
"""


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def published_figures(space):
    """The figures that the design promises, straight from the published tables."""
    best = one(space.table("loss_reserves", basis="best_estimate"))
    verdict = one(space.table("fund_verdicts"))
    path = one(space.table("fund_paths", scheme="composite", scenario="normal", year=10))
    return {
        "premium_idr": space.table("premiums", scheme="composite")["annual_premium_idr"].sum(),
        "provision_idr": one(space.table("loss_reserves", is_headline=True))["provision_idr"],
        "expected_loss_idr": best["expected_loss_normal_idr"],
        "insured_deposits_idr": best["exposure_idr"],
        "ruin_probability": path["ruin_probability"],
    } | {name: verdict[name] for name in ("fund_idr", "exhaustion_probability", "verdict")}


def test_each_question_on_the_reported_set_equals_a_full_run_in_a_copy(data, jamin, tmp_path):
    inputs = [*(data / folder for folder in (*REAL_SET, "reported")), jamin.root / "inbox"]
    jamin.write("jamin.toml", QUICK)
    jamin.bring({"fund.csv": BALANCE.format(170 * TN)})
    api.run(jamin.root, "2023Q4", inputs=inputs)
    stored, files = published_figures(jamin), contents(jamin.root)
    shocks = "npl_multiplier=2", "bond_yield_shock_pct=3", "car_yield_slope=-0.5"
    questions = {
        "cover": (["--set=exposure.cover_limit_idr=1e9"], "exposure.cover_limit_idr = 1000000000"),
        "failure": (["--fail=BBTN", "--fail=Bank KB Bukopin"], ""),
        "shock": ([f"--set={shock}" for shock in shocks], SHOCK),
    }
    for name, (options, settings) in questions.items():
        found = json.loads(jamin("compare", "--period", "2023Q4", "--json", *options).out)
        assert contents(jamin.root) == files
        copy = Jamin(shutil.copytree(jamin.root, tmp_path / name))
        copy.write("jamin.toml", QUICK + settings)
        copy.bring({} if settings else {"failure.csv": FAILURE})
        api.run(copy.root, "2023Q4")
        assert stored.items() <= found["before"].items()
        assert stored != published_figures(copy)
        assert published_figures(copy).items() <= found["after"].items(), name
        assert found["warnings"] == []


def test_with_no_change_it_shows_what_a_rerun_would(published):
    assert "None of these figures would change" in published("compare").out
    published.bring({"later.csv": table(A=15)})
    found = api.compare(published.root)
    # 0.2% of Rp30 tn, and then of Rp35 tn.
    assert (found.before["premium_idr"], found.after["premium_idr"]) == (60 * 10**9, 70 * 10**9)
    assert found.banks["bank_id"].to_list() == ["A"]
    assert found.changes == ["Since it was run, new files have come (later.csv)."]
    (warning,) = api.compare(published.root, changes={"fund.yield_pct": 5}).warnings
    assert "later.csv" in warning


def test_extra_files_and_other_settings(published, tmp_path):
    (extra := tmp_path / "extra.csv").write_text(table(C=5))
    (other := tmp_path / "other.toml").write_text(f"{SETTINGS}premium.flat_annual_rate_pct = 0.4")
    found = api.compare(published.root, inputs=extra, config=other)
    assert (found.after["premium_idr"], found.warnings) == (140 * 10**9, [])
    extra.write_text(table("2024Q1", A=99))
    assert "change no figure dated up to" in published("compare", "--input", extra).out
    extra.write_text("not a table")
    assert published("compare", "--input", extra, status=3).out.startswith("error: extra.csv")
    assert published("compare", "--json").out.count("extra") == 0


def test_a_failure_by_hand(published):
    changes = {"fund_balance_idr": 5 * TN}
    found = api.compare(published.root, changes=changes, fail="A")
    # Of Rp10 tn, 47% is insured and 70% of that is lost. A rescue costs 5% to 22% of it all.
    costs = found.failures.select(pl.col("^(payout|rescue|claim)_.*idr$") // 10**9).row(0)
    assert costs == (4700, 3290, 500, 2200, 3290)
    assert found.after["fund_idr"] == 1710 * 10**9
    rescue = {"reserve.rescue_cost": 0.1, "reserve.systemic_banks": '["A"]'}
    found = api.compare(published.root, changes=changes | rescue, fail="A")
    assert (found.after["fund_idr"], found.failures["claimed_as"][0]) == (4 * TN, "rescue")


def test_with_no_balance_the_target_is_not_called_the_fund(published):
    # 2.5% of Rp30 tn, and then of Rp20 tn less a claim of Rp3.29 tn.
    out = published("compare", "--fail=A").out
    assert re.search(r"Legal target, less claims +Rp750.0 bn +−Rp2.79 tn", out)
    assert "Fund, less claims" in published("compare", "--set=fund_balance_idr=5e12").out


def test_a_fund_that_a_failure_leaves_in_deficit_has_run_dry(published):
    found = api.compare(published.root, changes={"fund_balance_idr": 3289 * 10**9}, fail="A")
    assert (found.after["fund_idr"], found.after["verdict"]) == (-(10**9), "No")
    assert found.paths["ruin_probability"].min() == 1


def test_a_shock_that_can_have_no_effect_is_said_first(published):
    shocks = "--set=bond_yield_shock_pct=3", "--set=market_index_shock_pct=-30"
    first, second, third, *_ = published("compare", *shocks).out.splitlines()
    assert "bond yield in the scenario shock has no effect" in first
    assert "car_index_slope" in second
    assert third == "warning: None of these figures changes."
    weighted = published("compare", "--set=reserve.scenarios.stress.car_cut_pct=15").out
    assert "moves only the provision" in weighted.splitlines()[0]
    published.write("jamin.toml", f"{SETTINGS}reserve.scenarios.stress.bond_yield_shock_pct = 3")
    assert "has no effect" in published.run().summary.splitlines()[0]


def test_the_documented_scenario_waits_until_it_is_applied(published):
    published.write("jamin.toml", SETTINGS + re.search(r"(?s)```toml\n(.*?)```", PAGE)[1])
    waiting, applied = (api.compare(published.root, scenario=name) for name in (None, "ojk"))
    assert waiting.before == waiting.after
    assert "NPL by +6.28 points, and its CAR by -6.00" in applied.changes[-1]
    assert applied.after["exhaustion_probability"] > applied.before["exhaustion_probability"]


def test_two_weights_change_at_once(published):
    weights = {"reserve.scenarios.normal.weight": 1, "reserve.scenarios.stress.weight": 0}
    normal = one(published.table("loss_reserves", is_headline=True))["expected_loss_normal_idr"]
    assert api.compare(published.root, changes=weights).after["provision_idr"] == normal


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ("--fail=Z", "No bank of that period is known as Z"),
        ("--set=car_pct=9", "jamin explain BANK --set"),
        ("--set=cover_limit_idr=1e9", "Did you mean exposure.cover_limit_idr?"),
        ("--set=exposure.cover_limit_idr=1", "in whole rupiah"),
        ("--set=reserve.scenarios.stress.npl_multiple=2", "Did you mean npl_multiplier?"),
        ("--scenario=ojk", "only normal, stress"),
        ("--period=2022Q4", "has not been run"),
    ],
)
def test_a_bad_question_gets_a_remedy(published, option, remedy):
    assert remedy in published("compare", option, status=1).err


def test_a_failed_subsidiarys_deposits_do_not_go_back_to_its_parent(space):
    group = table(P=60, S=10).replace("period_end", "scope,period_end")
    rows = group.replace("P,", "P,consolidated,").replace("S,", "S,individual,")
    space.bring({"s.csv": rows, "banks.csv": "bank_id,parent_id\nS,P\n"})
    space.run()
    assert api.compare(space.root, fail="S").after["target_fund_idr"] == 50 * TN * 0.025
    assert api.compare(space.root, fail=["P", "S"]).failures["deposits_idr"].to_list() == [
        50 * TN,
        10 * TN,
    ]


def test_an_option_that_a_waiting_file_contradicts_is_refused(published):
    failure = "bank_id,event_date,event\nA,2023-12-01,failure\n"
    published.bring({"fund.csv": BALANCE.format(TN), "events.csv": failure})
    assert "another balance" in published("compare", "--set=fund_balance_idr=5", status=1).err
    assert "on another day" in published("compare", "--fail=A", status=1).err


def test_what_a_run_would_warn_of_or_refuse_comes_first(published, tmp_path):
    tiers = "bank_id,period_end,up_to_idr,amount_idr,accounts\n" + "".join(
        f"{bank},2023-12-31,100000000,1000000000,20\n{bank},2023-12-31,,9000000000,9\n"
        for bank in ("A", "Z", "")
    )
    (extra := tmp_path / "tiers.csv").write_text(tiers)
    said = " ".join(api.compare(published.root, inputs=extra).warnings)
    for warning in ("names bank Z", "A: Its deposit tiers add up", "far less", "a rough estimate"):
        assert warning in said
    extra.write_text(table(A=(10, 9)))
    steep = {"premium.base_rate_pct": 1}
    found = api.compare(published.root, inputs=extra, changes=steep, scheme="composite")
    assert "would refuse to bill it" in found.warnings[0]


def test_a_shock_does_not_lift_an_applied_scenario_in_silence(published):
    published.write("jamin.toml", SETTINGS + SHOCK)
    assert "take the scenario mine to have happened" in published.run().summary.splitlines()[0]
    found = api.compare(published.root, changes={"car_cut_pct": 6})
    assert "already take the scenario mine" in found.warnings[0]
    assert found.after["provision_idr"] > found.before["provision_idr"]


def test_fair_premiums_equal_a_runs(published):
    published.write("jamin.toml", f"{SETTINGS}premium.fair_max_rate_pct = 0.5")
    found = api.compare(published.root, scheme="fair")
    published.run(scheme="fair")
    revenue = one(published.table("scheme_comparison"), scheme="fair")["revenue_idr"]
    assert found.after["premium_idr"] == revenue != found.before["premium_idr"]


def test_on_a_workspace_that_stored_no_aliases_a_bank_is_found_by_name(space):
    space.bring({"s.csv": table(A=10, B=20), "b.csv": "bank_id,name\nA,PT Bank Rekaan Tbk\n"})
    space.run()
    with duckdb.connect(space.root / "warehouse.duckdb") as database:
        database.execute("DROP TABLE record_aliases")
    assert api.compare(space.root, fail="bank rekaan").failures["bank_id"].to_list() == ["A"]

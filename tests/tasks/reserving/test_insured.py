"""No bank leaves the reserve but by an event, and less information never looks like less risk."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jamin.config.names import RANGED
from jamin.engine.lazy import compute
from jamin.flows.graph.reserve import wire_reserve
from jamin.periods import Quarter
from jamin.schemas.figures import AMOUNTS
from tests.support.billing import event
from tests.support.stages import csv, history, one, outputs, record, wired

TN = 10**12
SOUND = dict(zip(RANGED, [25, 2, 2.5, 14, 5, 78, 80], strict=True))
WEAK = dict(zip(RANGED, [12, 7, 0.2, 2, 3, 97, 80], strict=True))
INSOLVENT = dict(zip(RANGED, [4, 12, -3, -40, 2, 140, 100], strict=True)) | {
    "total_assets_idr": 110 * TN,
    "total_equity_idr": -2 * TN,
}


def filed(bank, period, deposits=100, **figures):
    return {"bank_id": bank, "period_end": period, "customer_deposits_idr": deposits * TN} | figures


def run(*files, period="2023Q4", toml=""):
    return outputs(record({f"{at}.csv": text for at, text in enumerate(files)}), period, toml)


def grades(tables, bank="901"):
    """Under the normal scenario and under stress."""
    return tables["bank_losses"].filter(basis="conservative", bank_id=bank)["grade"].to_list()


def fund(balance):
    return csv({"date": "2023-06-30", "fund_balance_idr": balance * TN})


def test_weak_banks_that_stop_filing_stay_in_the_reserve_and_the_target():
    banks = csv(filed("901", "2022Q3", 3000, **WEAK), filed("902", "2023Q4", 60, **SOUND))
    before, now = (run(banks, fund(200), period=period) for period in ("2023Q3", "2023Q4"))
    provisions = [one(t["loss_reserves"], is_headline=True)["provision_idr"] for t in (before, now)]
    assert 300 * TN < provisions[0] < provisions[1]
    assert set(now["fund_adequacy"]["target_fund_idr"]) == {3060 * TN // 40}
    verdict = one(now["fund_verdicts"])
    assert (verdict["verdict"], verdict["stopped_banks"]) == ("No", 1)
    assert verdict["recent_share"] == pytest.approx(60 / 3060)
    apart = one(now["reserve_breakdown"], basis="conservative", group="stopped")
    assert (apart["banks"], now["invoices"]["bank_id"].to_list()) == (1, ["902"])
    assert "events table" in one(now["data_issues"], code="lapsed", bank_id="901")["message"]


@pytest.mark.parametrize(
    ("period", "others", "verdict"),
    [("2023Q4", 0, "Yes"), ("2022Q4", 0, "Cannot tell"), ("2023Q4", 1, "Cannot tell")],
)
def test_an_ample_fund_is_enough_only_on_recent_and_whole_data(period, others, verdict):
    registry = csv(*({"bank_id": f"90{1 + at}", "kind": "commercial"} for at in range(1 + others)))
    tables = run(csv(filed("901", period, **SOUND)), registry, fund(200))
    assert one(tables["fund_verdicts"])["verdict"] == verdict


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_chance_on_the_line_gets_one_answer_whatever_the_seed(seed):
    # Any of four giants exhausts the fund, and each has a PD of 0.026%.
    banks = csv(*(filed(f"90{at}", "2023Q4", 1000, **SOUND) for at in range(4)))
    toml = f"migration.pd_floor = 0.00026\nsimulation = {{ seed = {seed}, scenarios = 100000 }}"
    verdict = one(run(banks, fund(200), toml=toml)["fund_verdicts"])
    assert (verdict["verdict"], verdict["banks_exhausting_alone"]) == ("Too close to call", 4)


FAILING = csv(filed("901", "2023Q3", **INSOLVENT), filed("902", "2023Q3", **SOUND))


def test_a_failure_turns_the_provision_into_a_claim_that_the_fund_no_longer_has():
    tables = run(FAILING, event("901", "failure", "2023-12-29"), fund(200))
    claim = 100 * TN * 47 * 70 // 10**4
    assert one(tables["loss_reserves"], basis="best_estimate")["claims_idr"] == claim
    assert one(tables["fund_verdicts"])["fund_idr"] == 200 * TN - claim
    step = one(tables["reserve_movements"], basis="best_estimate", movement="failures")
    # Grade 10's floored PD of a half, on insured deposits a year ahead.
    assert step["amount_idr"] == pytest.approx(-0.5 * claim * 1.0892)
    assert step["claims_idr"] == claim


@pytest.mark.parametrize(
    ("settled_on", "period", "held", "released"),
    [
        ("2024-05-01", "2024Q1", 7, 0),
        ("2024-05-01", "2024Q2", 0, 7),
        (None, "2025Q3", 7, 0),
        (None, "2025Q4", 0, 7),
    ],
)
def test_a_claim_is_held_until_settled_or_for_eight_quarters(settled_on, period, held, released):
    failure = {"bank_id": "901", "event_date": "2023-12-29", "event": "failure"}
    events = csv(failure | {"cost_idr": 7 * TN, "settled_on": settled_on})
    tables = run(FAILING, events, period=period)
    assert set(tables["loss_reserves"]["claims_idr"]) == {held * TN}
    assert set(tables["reserve_movements"].filter(movement="exits")["claims_idr"]) == {
        -released * TN
    }


def test_a_thin_row_does_not_erase_an_insolvency():
    thin = filed("901", "2023Q4", total_assets_idr=111 * TN)
    tables = run(csv(filed("901", "2023Q3", **INSOLVENT), thin))
    assert grades(tables) == [10, 10]
    statement = one(tables["statements"])
    assert (statement["total_assets_idr"], statement["total_equity_idr"]) == (111 * TN, -2 * TN)
    assert statement["carried_fields"] == "total_equity_idr (2023-09-30)"


@pytest.mark.parametrize(
    ("rated", "grade", "code"),
    [("2022Q4", 10, "rating_overtaken"), ("2023Q4", 3, "rated_despite_insolvency")],
)
def test_an_insolvency_beats_an_older_rating(rated, grade, code):
    rating = csv({"bank_id": "901", "period_end": rated, "grade": 3})
    tables = run(csv(filed("901", "2023Q4", **INSOLVENT)), rating)
    assert one(tables["scores"])["grade"] == grade
    assert one(tables["data_issues"], severity="warning", bank_id="901")["code"] == code


def test_a_car_below_zero_is_grade_10_also_under_stress():
    figures = WEAK | {"ldr_pct": 60}
    rows = (
        filed(b, "2023Q4", **figures | {"car_pct": car}) for b, car in [("901", 1.2), ("902", -15)]
    )
    tables = run(csv(*rows))
    assert (grades(tables), grades(tables, "902")) == ([9, 10], [10, 10])


def test_year_old_deposits_grow_for_two_years():
    row = one(run(csv(filed("901", "2022Q4", **WEAK)))["exposures"])
    assert row["projected_deposits_idr"] == pytest.approx(100 * TN * 1.0892**2)


def test_a_silent_banks_deposits_follow_it_into_a_successor_that_has_not_filed_since():
    banks = csv(filed("901", "2021Q4", 30, **SOUND), filed("902", "2023Q3", 70, **SOUND))
    merger = event("901", "merger", "2023-11-01", "902")
    assert one(run(banks, merger)["exposures"])["deposits_idr"] == 100 * TN
    since = csv(filed("902", "2023Q4", 99))
    assert one(run(banks, merger, since)["exposures"])["deposits_idr"] == 99 * TN


def test_a_subsidiary_is_counted_once_given_its_parent():
    banks = csv(
        filed("901", "2023Q4", 100, scope="consolidated"),
        filed("902", "2023Q4", 30, scope="consolidated"),
        filed("903", "2023Q4", 10, scope="individual"),
    )
    twice = run(banks)
    message = one(twice["data_issues"], code="group_figures")["message"]
    assert ("901, 902" in message, "twice" in message) == (True, True)
    parents = csv({"bank_id": "902", "parent_id": "901"}, {"bank_id": "903", "parent_id": "902"})
    once = run(banks, parents)
    assert once["exposures"]["deposits_idr"].to_list() == [70 * TN, 20 * TN, 10 * TN]
    assert once["premiums"].filter(scheme="flat")["base_idr"].sum() == 100 * TN
    assert "group_figures" not in once["data_issues"]["code"]


def test_a_parent_that_is_unknown_or_circular_is_not_used():
    parents = {"901": "902", "902": "901", "903": "999"}
    known = record({"b.csv": csv(*({"bank_id": b, "parent_id": p} for b, p in parents.items()))})
    assert known["parents"].rows() == [("901", "902")]
    assert known["findings"].filter(code="unknown_parent")["bank_id"].to_list() == ["902", "903"]


FIRST = Quarter.parse("2021Q1")
# Each example holds this many random systems, side by side under their own codes.
SYSTEMS = 30
RANDOM = st.randoms(use_true_random=True)


def random_figures(random):
    assets = random.randint(50, 500) * TN
    figures = {
        "total_assets_idr": assets,
        "total_equity_idr": round(assets * random.uniform(-0.03, 0.2)),
        "customer_deposits_idr": assets * 7 // 10,
        "gross_loans_idr": round(assets * random.uniform(0.4, 0.8)),
        "loan_allowance_idr": round(assets * random.uniform(0, 0.05)),
        "net_profit_idr": round(assets * random.uniform(-0.02, 0.02)),
        "car_pct": random.uniform(2, 30),
        "npl_pct": random.uniform(0.5, 12),
        "roa_pct": random.uniform(-2, 4),
        "bopo_pct": random.uniform(60, 120),
    }
    return {name: value for name, value in figures.items() if random.random() < 0.85}


def random_filings(random, last):
    """Statements and ratings of banks that each file in some of the quarters up to `last`."""
    for bank in range(3 * SYSTEMS):
        scope = random.choice(["individual", "consolidated"])
        for quarter in FIRST.through(last):
            if quarter == FIRST or random.random() < 0.6:
                row = {"bank_id": f"B{bank}", "period_end": str(quarter), "scope": scope}
                rating = random.randint(1, 10) if random.random() < 0.15 else None
                yield row | random_figures(random) | {"grade": rating, "customer_deposits_idr": TN}


@settings(max_examples=10)
@given(RANDOM)
def test_withholding_filings_never_removes_a_bank_or_improves_its_grade(random):
    last = FIRST.shift(5)
    rows = list(random_filings(random, last))
    later = last.shift(random.randint(1, 12))
    # Some banks go on giving deposits alone, and the rest nothing.
    rows += [filed(f"B{bank}", str(later), 1) for bank in range(0, 3 * SYSTEMS, 3)]
    study = wired(record({"s.csv": csv(*rows)}), str(later))
    filed_last = (
        pl.DataFrame(rows[:-SYSTEMS]).group_by("bank_id").agg(period=pl.col("period_end").max())
    )
    known = compute(study.table(lambda y: y.scoring.scores).up_to(later)).join(
        filed_last, on=["bank_id", "period"]
    )
    losses = compute(wire_reserve(study, later).losses.bank_losses).filter(
        basis="conservative", scenario="normal"
    )
    both = known.join(losses, on="bank_id", suffix=" later")
    assert len(both) == both["exposure_idr"].count() == 3 * SYSTEMS
    assert both.filter(pl.col("grade later") < pl.col("grade")).is_empty()


@settings(max_examples=10)
@given(RANDOM)
def test_a_row_with_fewer_fields_never_erases_a_known_figure(random):
    rows, period = list(random_filings(random, FIRST.shift(3))), str(FIRST.shift(4))
    thin = [
        {name: row[name] for name in ("bank_id", "scope")}
        | {"period_end": period}
        | dict(random.sample(list(random_figures(random).items()), 2))
        for row in {row["bank_id"]: row for row in rows}.values()
    ]
    before, after = (history(record({"s.csv": csv(*r)}), period) for r in (rows, rows + thin))
    for table, names in {"statements": AMOUNTS, "indicators": RANGED}.items():
        both = before[table].join(after[table], on="bank_id", how="left", suffix=" after")
        for name in names:
            erased = both.filter(pl.col(name).is_not_null(), pl.col(f"{name} after").is_null())
            if name == "roe_pct":
                erased = erased.filter(~pl.col("has_negative_equity after"))
            assert erased.is_empty(), name

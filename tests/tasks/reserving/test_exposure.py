import numpy as np
import pytest

from jamin.periods import Quarter, end_of_month, month_number
from tests.support.stages import csv, one, record, reserve

QUARTER = Quarter.parse("2023Q4")


def exposure(deposits, step=1, events="", **columns):
    """`deposits` are every `step` months, and end with the quarter."""
    last = month_number(QUARTER.end)
    rows = (
        {"bank_id": "901", "period_end": end_of_month(last - step * back)}
        | {"customer_deposits_idr": round(amount)}
        | columns
        for back, amount in enumerate(deposits[::-1])
        if amount > 0
    )
    files = {"d.csv": csv(*rows), "e.csv": f"bank_id,event_date,event,successor_id\n{events}"}
    return one(reserve(record(files), str(QUARTER))["exposures"])


def series(per_year, growth, years=5):
    time = np.arange(per_year * years) / per_year
    trend = 1.1**time if growth == "constant rate" else 1 + 0.2 * time
    return 10**12 * trend * (1 + 0.05 * np.cos(2 * np.pi * time + 1))


@pytest.mark.parametrize("growth", ["constant rate", "straight line"])
@pytest.mark.parametrize("per_year", [12, 4])
def test_a_known_trend_and_season_are_recovered(per_year, growth):
    whole = series(per_year, growth)
    row = exposure(whole[:-per_year], 12 // per_year)
    assert row["method"] == "decomposition"
    assert row["projected_deposits_idr"] == pytest.approx(whole[-1], rel=0.002)


@pytest.mark.parametrize(("factor", "events"), [(3, ""), (1.2, "902,2023-01-01,merger,901\n")])
def test_a_mergers_jump_is_not_a_trend(factor, events):
    whole = series(12, "constant rate")
    whole[36:] *= factor
    row = exposure(whole[:-12], events=events)
    assert row["projected_deposits_idr"] == pytest.approx(whole[-1], rel=0.002)
    assert "jump or merger" in row["note"]


@pytest.mark.parametrize("deposits", [[10**12] * 18, [10**12] * 30 + [0] * 15 + [10**12] * 6])
def test_a_short_or_broken_series_falls_back_and_says_so(deposits):
    row = exposure(deposits)
    assert (row["method"], row["projected_deposits_idr"]) == ("fallback", 1_089_200_000_000)
    assert (row["projected_insured_idr"], row["is_insured_share_assumed"]) == (511924 * 10**6, True)


def test_given_insured_deposits_replace_the_assumed_share():
    row = exposure([10**12], insured_deposits_idr=5 * 10**11)
    assert (row["projected_insured_idr"], row["is_insured_share_assumed"]) == (5446 * 10**8, False)

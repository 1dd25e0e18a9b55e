"""The limit on cover. LPS's shares are those that its published tiers give by hand."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.tasks.papers import paper_table
from jamin.tasks.reserving.tiers import covered
from tests.support.risk import SOUND, TN, balance, ended, filed, known, run
from tests.support.stages import csv, one, outputs, record

M, BN = 10**6, 10**9
LPS = paper_table("lps_deposit_tiers")
LPS_SHARES = {100 * M: 20.3, BN: 41.4, 2 * BN: 47.5, 5 * BN: 55.4}


def own_tiers(bank, top=50, day="2023-12-31", **more):
    """Rp50 tn in accounts of Rp100 m, and 5,000 large ones. Rp1 bn insures 55 and Rp2 bn 60."""
    about = {"bank_id": bank, "period_end": day} | more
    return [
        about | {"up_to_idr": BN, "amount_idr": 50 * TN, "accounts": 500_000},
        about | {"up_to_idr": 2 * BN, "amount_idr": 0, "accounts": 0},
        about | {"up_to_idr": None, "amount_idr": top * TN, "accounts": 5000},
    ]


def shares(tables):
    rows = tables["exposures"].select(
        "bank_id", 100 * pl.col("projected_insured_idr") / pl.col("projected_deposits_idr")
    )
    return {bank: round(share, 1) for bank, share in rows.iter_rows()}


def at(limit):
    return f"exposure.cover_limit_idr = {limit}"


@pytest.mark.parametrize(("limit", "share"), LPS_SHARES.items())
def test_the_systems_tiers_set_the_share(limit, share):
    tables = run([filed("A", **SOUND)], LPS.to_dicts(), toml=at(limit))
    assert shares(tables) == {"A": share}
    above = LPS.filter((pl.col("up_to_idr") > limit).fill_null(True))["accounts"].sum()
    in_full = one(tables["cover"])["covered_accounts_share"]
    assert in_full == pytest.approx(1 - above / LPS["accounts"].sum(), abs=1e-12)


def test_the_bundled_tiers_are_the_published_ones(data):
    assert pl.read_csv(data / "lps" / "deposit_tiers.csv").equals(LPS)


def test_which_share_a_bank_is_given():
    banks = [
        filed("given", insured_deposits_idr=30 * TN),
        filed("both", insured_deposits_idr=30 * TN),
        filed("tiers"),
        filed("later"),
        filed("rural", deposits=1, kind="rural"),
    ]
    tiers = [*own_tiers("both"), *own_tiers("tiers"), *own_tiers("later", day="2024-03-31")]
    assert shares(run(banks, tiers)) == {
        "given": 30, "both": 30, "tiers": 60, "later": 47, "rural": 94.5,
    }  # fmt: skip
    lower = run(banks, tiers, toml=at(BN))
    # × 41.4 / 47.5 by LPS's tiers, and × 55 / 60 by the bank's own.
    assert shares(lower) == {"given": 26.2, "both": 27.5, "tiers": 55, "later": 41, "rural": 82.4}
    marks = dict(lower["exposures"].select("bank_id", "scaled_by").iter_rows())
    assert (marks["given"], marks["both"], marks["tiers"]) == ("published", "bank_tiers", None)
    assert "given, later, rural" in one(lower["data_issues"], code="cover_scaled")["message"]
    assert set(shares(run(banks, tiers, toml=at(10**18))).values()) == {100}


def test_commercial_banks_tiers_do_not_set_a_rural_share():
    banks = [filed("R", deposits=1, kind="rural")]
    assert shares(run(banks, LPS.to_dicts())) == {"R": 94.5}
    assert shares(run(banks, own_tiers(None, kind="rural"))) == {"R": 60}


def test_a_claim_is_at_the_limit():
    tables = run(
        [filed("A"), filed("B")], own_tiers("A"), [ended("A", "failure", "2023-12-31")],
        [balance(50)], toml=at(BN),
    )  # fmt: skip
    assert one(tables["fund_verdicts"])["fund_idr"] == (50 - 55 * 0.7) * TN


def test_a_later_file_replaces_the_tiers_whole_and_two_at_once_conflict():
    bank, first = csv(filed("A")), csv(*own_tiers("A"))
    second = csv(*(row for row in own_tiers("A", top=150) if row["up_to_idr"] != BN))
    second = second.replace("2000000000,0,0", f"2000000000,{50 * TN},500000")
    restated = outputs(record({"s.csv": bank, "1.csv": first}, {"2.csv": second}), "2023Q4")
    assert shares(restated) == {"A": 30}
    assert "tiers_differ" in restated["data_issues"]["code"]
    clashing = record({"s.csv": bank, "1.csv": first, "2.csv": second})
    assert "1.csv, 2.csv" in one(clashing["findings"], code="conflict")["message"]
    assert clashing["deposit_tiers"].is_empty()
    assert len(known(own_tiers("A"), own_tiers("A"))["deposit_tiers"]) == 3


@given(st.integers(0, 2**32), st.sets(st.integers(1, 10**4), min_size=1, max_size=6))
def test_against_the_accounts_themselves(seed, bounds):
    """Exact at each bound; and never falling, between them or beyond."""
    sizes = np.random.default_rng(seed).lognormal(18, 3, 500).astype(np.int64) + 1
    bounds = sorted(bound * M for bound in bounds)
    places = np.searchsorted(bounds, sizes)
    tiers = [
        (bound, int(sizes[places == place].sum()), int((places == place).sum()))
        for place, bound in enumerate([*bounds, None])
    ]
    for bound in bounds:
        exact = sizes.clip(max=bound).sum() / sizes.sum(), (sizes <= bound).mean()
        assert covered(tiers, bound) == pytest.approx(exact)
    limits = sorted(
        {*np.geomspace(M, 1e15, 80).astype(int), *(b + d for b in bounds for d in (0, 1))}
    )
    rising = np.array([covered(tiers, int(limit)) for limit in limits])
    assert (np.diff(rising, axis=0) >= -1e-12).all()
    assert 0 <= rising.min() <= rising.max() <= 1 + 1e-12


def test_no_banks_share_falls_as_the_limit_rises():
    banks = [filed(f"B{n}", insured_deposits_idr=n * TN) for n in (0, 2, 60, 100)]
    banks += [filed("A"), filed("R", deposits=1, kind="rural")]
    tiers, limits = own_tiers("B60", top=10 + 1), (M, BN, 2 * BN - 1, 2 * BN, 2 * BN + 1, 10**14)
    rising = np.array(
        [run(banks, tiers, toml=at(n))["exposures"]["projected_insured_idr"] for n in limits]
    )
    assert (np.diff(rising, axis=0) >= 0).all()
    assert rising.max() == rising[-1, 2] == run(banks)["exposures"]["projected_deposits_idr"].max()

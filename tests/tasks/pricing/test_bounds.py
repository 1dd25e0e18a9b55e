import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.errors import JaminError
from jamin.money import percent_of
from jamin.tasks.pricing.schemes import legal_gap, rated, solved_fair_bounds
from tests.support.billing import Insurer, deposits
from tests.support.stages import DEFAULTS, csv, one, outputs


def solving(**changes):
    return DEFAULTS.premium.model_copy(update={"fair_bounds": "solved", **changes})


def banks(rates, bases=None):
    bases = bases or [10**12] * len(rates)
    premiums = [rate and rate * base / 100 for rate, base in zip(rates, bases, strict=True)]
    schema = {"base_idr": pl.Int64, "fair_premium": pl.Float64}
    return pl.DataFrame({"base_idr": bases, "fair_premium": premiums}, schema)


@pytest.mark.parametrize(
    ("rates", "changes", "bounds"),
    [
        # Four equal banks must pay rates that add up to 0.8: 2 × 0.05 + 0.15 + 0.55.
        ([0.01, 0.02, 0.15, 3.0], {}, (0.05, 0.55)),
        ([0.02, 1.0, 2.0, 3.0], {}, (0.0, 0.26)),
        ([0.02, 1.0, 2.0, 3.0], {"fair_min_rate_pct": 0.05}, (0.05, 0.25)),
        ([0.01, 3.0], {"gap_tested_on": "half_year", "fair_revenue_pct": 300.0}, (0.1, 1.1)),
        # Three must add up to 1.2. One pays 0.2, so the cap stops at 0.7.
        ([0.01, 3.0, None], {"fair_revenue_pct": 200.0}, (0.3, 0.7)),
    ],
)
def test_bounds_worked_out_on_paper(rates, changes, bounds):
    assert solved_fair_bounds(banks(rates), solving(**changes)) == pytest.approx(bounds)


@given(
    st.lists(
        st.tuples(st.none() | st.floats(0, 30), st.integers(0, 10**16)), min_size=1, max_size=8
    ),
    st.sampled_from(["annual", "half_year"]),
    st.sampled_from([0.0, 0.07, 1 / 3, 0.5]),
    st.just(100) | st.integers(0, 600),
)
def test_solved_rates_keep_the_gap_the_revenue_and_the_order(rows, tested_on, gap, share):
    fair, bases = zip(*rows, strict=True)
    rules = solving(gap_tested_on=tested_on, max_gap_pct=gap, fair_revenue_pct=float(share))
    own = sum(base for rate, base in rows if rate is not None)
    wanted, at_flat = sum(bases) * share / 50_000, any(r is None or not b for r, b in rows)
    try:
        priced = rated(banks(fair, bases), "fair", rules)
    except JaminError:
        reach = gap * (1 if tested_on == "annual" else 2)
        assert at_flat
        assert not -min(reach, 0.2) * own / 100 <= wanted - sum(bases) / 500 <= reach * own / 100
        return
    rates = priced["annual_rate_pct"].to_list()
    assert legal_gap(min(rates), max(rates), rules)[1]
    assert abs(sum(map(percent_of, bases, rates)) - wanted) <= len(rows) + 1
    by_risk = priced.filter(pl.col("reason").is_null()).sort(
        100 * pl.col("fair_premium") / pl.col("base_idr")
    )
    assert by_risk["annual_rate_pct"].is_sorted()


def test_a_revenue_out_of_reach_is_refused_with_the_range():
    with pytest.raises(JaminError, match=r"from Rp2,000,000,000 to Rp9,000,000,000\. 1 of 2"):
        rated(banks([1.0, None]), "fair", solving(fair_revenue_pct=300.0))
    with pytest.raises(JaminError, match=r"no rate from 0\.8% to 100%"):
        rated(banks([1.0, None]), "fair", solving(fair_min_rate_pct=0.8))


def test_fair_is_billed_once_its_bounds_are_solved():
    grades = {"901": 1, "902": 3, "903": 10}
    insurer = Insurer("billing.scheme = 'fair'\n").bring(
        *(deposits("2023H2", 10**12, bank) for bank in grades),
        csv(*({"bank_id": b, "period_end": "2023-12-31", "grade": g} for b, g in grades.items())),
    )
    with pytest.raises(JaminError, match='fair_bounds = "solved"'):
        insurer.run("2023Q4")
    insurer.toml += "premium.fair_bounds = 'solved'\n"
    advances = insurer.issue("2023Q4")["invoice_lines"].filter(kind="advance").sort("bank_id")
    assert abs(advances["amount_idr"].sum() - 3 * 10**9) <= 3
    row = one(outputs(insurer.known, "2023Q4", insurer.toml)["scheme_comparison"], scheme="fair")
    assert advances["annual_rate_pct"][0] < advances["annual_rate_pct"][2] == row["solved_cap_pct"]

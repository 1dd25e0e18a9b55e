import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from jamin.replication.nizar_mansur import printed_banks
from jamin.tasks.pricing.premiums import price
from jamin.tasks.pricing.schemes import fair_premiums, legal_gap
from tests.support.stages import DEFAULTS, one, settings


def priced(**columns):
    count = len(columns["base_idr"])
    banks = printed_banks().head(count).with_columns(pl.Series(n, v) for n, v in columns.items())
    return price(banks, DEFAULTS.premium, True)._asdict()


def test_the_neutral_base_rate_on_the_printed_scores():
    schemes = price(printed_banks(), DEFAULTS.premium, True).scheme_comparison
    neutral = one(schemes, scheme="composite_neutral")
    assert round(neutral["base_rate_pct"], 5) == 0.07767
    assert abs(neutral["revenue_idr"] - one(schemes, scheme="flat")["revenue_idr"]) <= 75


@given(
    st.lists(
        st.tuples(st.integers(10**6, 2 * 10**16), st.integers(10**4, 5 * 10**4)),
        min_size=1,
        max_size=12,
    )
)
def test_the_neutral_scheme_collects_what_flat_collects(banks):
    bases, scores = zip(*banks, strict=True)
    tables = priced(base_idr=bases, composite_score=[score / 10**4 for score in scores])
    collected = one(tables["scheme_comparison"], scheme="composite_neutral")["revenue_idr"]
    assert abs(collected - sum((base + 250) // 500 for base in bases)) <= len(banks)


def test_winners_losers_subsidies_and_agreement():
    scores, groups = [1.0, 2.5, 4.0, None], [4, 2, 3, 1]
    tables = priced(
        base_idr=[10**12] * 4,
        composite_score=scores,
        asnawi_group=groups,
        ownership=["state", "private", "private", "state"],
    )
    row = one(tables["scheme_comparison"], scheme="composite")
    assert row["revenue_idr"] == (1 + 2.5 + 4 + 2) * 10**9
    assert (row["banks_paying_less"], row["banks_paying_more"], row["banks_at_flat"]) == (1, 2, 1)
    # The safest bank's share of Rp6 bn of flat revenue is 1 / 7.5, against the Rp2 bn it pays.
    subsidy = one(tables["cross_subsidies"], scheme="composite", group="state")
    assert subsidy["subsidy_received_idr"] == -1_200_000_000
    agreement = one(tables["scheme_agreement"], scheme="composite", other_scheme="asnawi_group")
    assert agreement["rank_correlation"] == pytest.approx(-spearmanr(scores[:3], groups[:3])[0])
    assert tables["rate_scenarios"]["is_within_legal_gap"].to_list() == [True, True, *[False] * 3]


def test_a_gap_of_exactly_the_limit_is_legal():
    assert legal_gap(0.3, 0.8, DEFAULTS.premium) == (0.5, True)
    assert not legal_gap(0.3, 0.8001, DEFAULTS.premium)[1]
    assert legal_gap(0.2, 1.2, settings("premium.gap_tested_on = 'half_year'").premium)[1]


def test_a_fair_premium_is_expected_loss_and_a_return_on_capital():
    contributions = pl.DataFrame(
        {
            "basis": "market",
            "bank_id": ["LISTED", "UNLISTED", "HEDGE"],
            "expected_loss_idr": [100, 100, 100],
            "economic_capital_idr": [2000, 2000, -50],
        }
    )
    market = pl.DataFrame({"bank_id": ["LISTED"], "is_usable": [True], "beta": [1.5]})
    premiums = fair_premiums(contributions, market, 5.0)["fair_premium"].to_list()
    assert premiums == pytest.approx([100 + 0.075 * 2000, 100 + 0.05 * 2000, 100])

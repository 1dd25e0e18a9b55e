from tests.support.stages import one, outputs, record
from tests.support.systems import small_system

ALTERNATIVES = """
billing.scheme = "fair"
premium = { fair_min_rate_pct = 0.05, fair_max_rate_pct = 0.5 }
score = { thresholds = "estimated", weights = "estimated" }
migration = { estimator = "duration", keep_unrated = true }
market.returns = "monthly"
simulation.copula = "student_t"
"""


def test_the_alternative_methods_work_together_and_a_bounded_fair_rate_is_billed():
    tables = outputs(record(small_system()), "2025Q4", ALTERNATIVES)
    assert set(tables["scorecard"]["weight_source"]) == {"estimated"}
    assert tables["market_pds"]["is_usable"].all()
    rates = tables["premiums"].filter(scheme="fair").select("bank_id", "annual_rate_pct")
    assert rates["annual_rate_pct"].n_unique() > 2
    assert tables["invoice_lines"].filter(kind="advance").select(rates.columns).equals(rates)

    fund = one(tables["fund_adequacy"], basis="market", confidence=0.999)
    deposits = tables["exposures"]["deposits_idr"].sum()
    assert abs(fund["target_fund_idr"] - deposits / 40) <= 0.5
    curve = tables["loss_distribution"].filter(basis="market")
    claims = one(tables["loss_reserves"], basis="market")["claims_idr"]
    is_within = curve["loss_idr"] <= fund["fund_balance_idr"] - claims
    below, above = (
        curve["exceedance_probability"].filter(side) for side in (is_within, ~is_within)
    )
    # The same weights, added up in another order, can differ in their last digit.
    assert below[-1] + 1e-15 >= fund["exhaustion_probability"] >= above[0] - 1e-15

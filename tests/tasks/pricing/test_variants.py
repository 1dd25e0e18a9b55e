"""Asnawi's penalty on group 1, and the two prices of Pribadi et al.'s Table 5."""

import polars as pl
import pytest

from jamin.schemas.base import empty
from jamin.schemas.fund import FundAdequacy, LossDistribution
from jamin.tasks.pricing.schemes import rated
from jamin.tasks.simulation.fund import Adequacy, with_risk_prices
from tests.support.stages import settings


def test_with_group_2_as_the_base_group_1_pays_a_penalty():
    rules = settings("premium.ladder_base_group = 2").premium
    rates = rated(pl.DataFrame({"asnawi_group": [1, 2, 3, 4]}), "asnawi_group", rules)
    assert rates["annual_rate_pct"].to_list() == pytest.approx(
        [0.21, 0.2, 0.196667, 0.195833], 1e-5
    )


def test_the_risk_premium_is_charged_on_the_contribution_and_on_capital():
    banks = pl.DataFrame(
        {
            "basis": "market",
            "bank_id": ["listed", "unlisted"],
            "expected_loss_idr": 100,
            "unexpected_loss_contribution_idr": 1000,
            "economic_capital_idr": [50_000, -40],
        }
    )
    betas = pl.DataFrame({"bank_id": ["listed"], "beta": 2.0, "is_usable": True})
    adequacy = Adequacy(empty(FundAdequacy), empty(LossDistribution), banks)
    priced = with_risk_prices(adequacy, betas, 5.0).risk_contributions
    assert priced.select("contribution_price_idr", "capital_price_idr").rows() == [
        (200, 5100),
        (150, 100),
    ]

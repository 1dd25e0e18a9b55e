import polars as pl
import pytest

from jamin.tasks.reporting.verdict import verdict


@pytest.mark.parametrize(
    ("balance", "market_need", "its_error", "answer", "too_close"),
    [
        (None, 124, 44, "Not clearly", ["market"]),
        (None, 130, 44, "Not clearly", ["market"]),
        (None, 124, 1, "On some bases", []),
        (None, 127, 0, "On some bases", []),
        (None, 130, 1, "No", []),
        (2000, 124, 44, "Yes", []),
        (0, 124, 44, "No", []),
    ],
)
def test_a_margin_within_the_simulations_error_decides_nothing(
    balance, market_need, its_error, answer, too_close
):
    needs = pl.DataFrame(
        {
            "basis": ["conservative", "market"],
            "loss_quantile_idr": [2000, market_need],
            "loss_quantile_se_idr": [0, its_error],
        }
    ).with_columns(target_fund_idr=127, fund_balance_idr=pl.lit(balance, pl.Int64))
    assert verdict(needs) == {"verdict": answer, "too_close": too_close}

"""What a named bank's failure would take: a payout's cash and its final cost, or a rescue."""

from collections.abc import Sequence

import polars as pl

from jamin.config.settings import Exposure, Reserve
from jamin.tasks.precedence.deposits import insured_share, insured_source
from jamin.tasks.reserving.claims import Failures, failure_costs
from jamin.tasks.reserving.resolution import is_systemic


def failure_options(
    failures: Failures,
    banks: Sequence[str],
    exposure: Exposure,
    rules: Reserve,
    rescue_costs: Sequence[float],
) -> pl.DataFrame:
    """Return one row for each of some failed `banks`, on its last deposits and the best estimate.

    A rescue costs `rules.rescue_cost` of all deposits, or with none from the least to the most of
    `rescue_costs`. `claim_idr` is what a run takes off the fund.
    """

    def times(amount: str, share: float | pl.Expr) -> pl.Expr:
        return (pl.col(amount) * share).round().cast(pl.Int64)

    shares = rescue_costs if rules.rescue_cost is None else [rules.rescue_cost]
    lgd = pl.col("kind").replace_strict(rules.lgd["best_estimate"], return_dtype=pl.Float64)
    by_bank = (
        failures.deposits.filter(pl.col("holder_id").is_in(banks))
        .with_columns(payout_cash_idr=times("deposits_idr", insured_share(exposure)))
        .with_columns(payout_cost_idr=times("payout_cash_idr", lgd))
        .sort("deposits_idr", "bank_id")
        .group_by(bank_id="holder_id")
        .agg(
            pl.col("deposits_idr", "payout_cash_idr", "payout_cost_idr").sum(),
            deposits_date=pl.col("deposits_date").max(),
            insured_source=insured_source().last(),
            is_systemic=is_systemic(rules).any(),
        )
        .with_columns(
            rescue_cost_low_idr=times("deposits_idr", min(shares)),
            rescue_cost_high_idr=times("deposits_idr", max(shares)),
        )
    )
    is_rescued = pl.col("is_systemic") & (rules.rescue_cost is not None)
    claimed_as = (
        pl.when("is_cost_given")
        .then(pl.lit("given"))
        .when(is_rescued)
        .then(pl.lit("rescue"))
        .otherwise(pl.lit("payout"))
    )
    claims = failure_costs(failures, "best_estimate", exposure, rules)
    return (
        failures.banks.select("bank_id", "name")
        .join(by_bank, on="bank_id")
        .join(claims.select("bank_id", "claim_idr", "is_cost_given"), on="bank_id")
        .with_columns(claimed_as=claimed_as)
        .drop("is_cost_given")
        .sort("deposits_idr", "bank_id", descending=[True, False])
    )

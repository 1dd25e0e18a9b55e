"""Everything that a scheme may price a bank on, in one row."""

from jamin.schemas.assessment import Banks, Indicators, Scores
from jamin.schemas.base import Frame, typed
from jamin.schemas.working import Bases, FairPremiums, PricingInputs

_KEY = ["period_end", "bank_id"]


def pricing_inputs(
    bases: Frame[Bases], banks: Frame[Banks], indicators: Frame[Indicators], scores: Frame[Scores]
) -> Frame[PricingInputs]:
    """Join all that a scheme may price on, in one row a quarter and bank with a base.

    `fair_premium` is added once it is simulated.
    """
    scored = scores.select(
        *_KEY,
        "composite_score",
        "asnawi_group",
        "bank_value_group",
        "estimated_weight",
        "uses_group_figures",
    )
    sourced = indicators.select(
        *_KEY,
        "is_carried",
        "statement_date",
        "impairment_source",
        priced_on="period_end",
        statement_is_group="uses_group_figures",
    )
    return typed(
        PricingInputs,
        bases.join(banks.select(*_KEY, "kind", "size_class", "ownership"), on=_KEY)
        .join(scored, on=_KEY)
        .join(sourced, on=_KEY, how="left")
        .sort(_KEY),
    )


def with_fair_premiums(
    banks: Frame[PricingInputs], fair: Frame[FairPremiums] | None
) -> Frame[PricingInputs]:
    """Add each bank's `fair_premium`, if the fair premiums are given."""
    if fair is None:
        return banks
    return typed(PricingInputs, banks.join(fair, on="bank_id", how="left", maintain_order="left"))

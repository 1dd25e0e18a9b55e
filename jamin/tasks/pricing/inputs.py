"""Everything that a scheme may price a bank on, in one row."""

import polars as pl

from jamin.schemas.base import Tables

_KEY = ["period_end", "bank_id"]


def pricing_inputs(history: Tables) -> pl.DataFrame:
    """One row a quarter and bank with a base. `fair_premium` is added once it is simulated."""
    scores = history["scores"].select(
        *_KEY,
        "composite_score",
        "asnawi_group",
        "bank_value_group",
        "estimated_weight",
        "uses_group_figures",
    )
    indicators = history["indicators"].select(
        *_KEY, "is_carried", "impairment_source", statement_is_group="uses_group_figures"
    )
    return (
        history["bases"]
        .join(history["banks"].select(*_KEY, "kind", "size_class", "ownership"), on=_KEY)
        .join(scores, on=_KEY)
        .join(indicators, on=_KEY, how="left")
        .sort(_KEY)
    )


def with_fair_premiums(banks: pl.DataFrame, fair: pl.DataFrame | None) -> pl.DataFrame:
    if fair is None:
        return banks
    return banks.join(fair, on="bank_id", how="left", maintain_order="left")

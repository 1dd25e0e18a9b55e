"""The base and rate of each bank's next advance, and what makes them less than certain."""

import polars as pl

from jamin.config.billing import Premium
from jamin.config.names import Scheme
from jamin.tasks.billing.charges import Base
from jamin.tasks.frames import months
from jamin.tasks.pricing.schemes import METHODS, rated

GROUP_FIGURES, CARRIED_STATEMENT = "group figures", "a carried statement"
# Invoices fall due before the quarter's statements exist, so this caveat needs no accepting.
LAST_KNOWN_SCORES = "the last known scores"
_USUAL_LAG_MONTHS = 6


def base_caveats(base: Base) -> str | None:
    """Return the caveats of an advance that rests on its base alone."""
    caveats = {GROUP_FIGURES: base.is_group, CARRIED_STATEMENT: not base.balances}
    return ", ".join(name for name, applies in caveats.items() if applies) or None


def with_quotes(banks: pl.DataFrame, scheme: Scheme, rules: Premium) -> pl.DataFrame:
    """Add the rate and its `caveats` to one quarter's rows of `pricing.inputs.pricing_inputs`."""
    rests_on = METHODS[scheme].rests_on
    uses_ratios = pl.col("reason").is_null() & (rests_on is not None)
    is_estimated, is_group = (
        (pl.col("impairment_source") == "estimated", pl.col("statement_is_group"))
        if rests_on == "book_value"
        else (pl.col("estimated_weight") > 0, pl.col("uses_group_figures"))
    )
    is_carried = uses_ratios & pl.col("is_carried")
    is_usual = (pl.col("deposits_date") == pl.col("priced_on")) & (
        months("priced_on") - months("statement_date") <= _USUAL_LAG_MONTHS
    )
    caveats = {
        "estimated ratios": uses_ratios & is_estimated,
        GROUP_FIGURES: pl.col("is_group") | (uses_ratios & is_group),
        CARRIED_STATEMENT: (pl.col("balances") == 0) | (is_carried & ~is_usual),
        LAST_KNOWN_SCORES: is_carried & is_usual,
    }
    listed = pl.concat_str(
        (pl.when(applies).then(pl.lit(name)) for name, applies in caveats.items()),
        separator=", ",
        ignore_nulls=True,
    )
    return rated(banks, scheme, rules).with_columns(caveats=listed.replace("", None))

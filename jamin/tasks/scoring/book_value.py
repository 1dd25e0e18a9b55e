"""The two book-value methods of Asnawi (2024). Group 4 is safest."""

from collections.abc import Iterable
from fractions import Fraction
from math import factorial

import polars as pl

from jamin.config.billing import Premium
from jamin.config.settings import BookValue
from jamin.money import exact

GROUPS = (1, 2, 3, 4)


def _group(passes: Iterable[pl.Expr]) -> pl.Expr:
    return sum((passed.cast(pl.Int64) for passed in passes), pl.lit(1, pl.Int64))


def product_group(product: pl.Expr, rules: BookValue) -> pl.Expr:
    """Return Asnawi's group, 1 to 4, for the product of a bank's ADR, spread and NPL groups."""
    return _group(product > bound for bound in rules.product_above)


def value_bounds(rules: BookValue) -> list[float]:
    """Return the bank values at which groups 2, 3 and 4 begin."""
    reference = rules.min_adr_pct + 2 * rules.guaranteed_rate_pct
    return [round(reference * pct / 100, 9) for pct in rules.value_from_pct]


def book_value_groups(rules: BookValue) -> dict[str, pl.Expr]:
    """Return the columns of Asnawi's two methods: the product of three groups, and bank value."""
    adr, lending, npl = pl.col("adr_pct"), pl.col("lending_rate_pct"), pl.col("impairment_pct")
    # Funds that cost nothing give the widest spread there is, if they earn anything at all.
    is_free = pl.col("borrowing_rate_pct") == 0
    spread = pl.col("spread_ratio").fill_null(pl.when(is_free).then(1e9 * lending.sign()))
    adr_group = _group(adr > bound for bound in rules.adr_above_pct)
    spread_group = _group(spread > bound for bound in rules.spread_above)
    npl_group = _group(npl < bound for bound in rules.npl_below_pct)

    def by_npl_group(values: list[float]) -> pl.Expr:
        return npl_group.replace_strict(GROUPS, values, return_dtype=pl.Float64)

    if rules.npl_adjustment == "probability":
        adjusted_npl = npl * by_npl_group(rules.npl_factors)
    else:
        adjusted_npl = (npl - by_npl_group(rules.npl_deductions_pct)).clip(0)
    value = (adr + lending - adjusted_npl).round(9)
    return {
        "adr_group": adr_group,
        "spread_group": spread_group,
        "npl_group": npl_group,
        "asnawi_group": product_group(adr_group * spread_group * npl_group, rules),
        "bank_value_pct": value,
        "bank_value_group": _group(value >= bound for bound in value_bounds(rules)),
        "misses_entry_conditions": (adr < rules.min_adr_pct) | (npl > rules.max_npl_pct),
    }


def _steps(group: int) -> Fraction:
    return sum((Fraction(1, factorial(k)) for k in range(2, group + 1)), Fraction())


def half_year_rate_pct(group: int, rules: Premium) -> Fraction:
    """Return a group's half-year rate on Asnawi's discount ladder.

    Each safer group takes off a further 1/k! of the first step.
    """
    steps = _steps(group) - _steps(rules.ladder_base_group)
    return exact(rules.ladder_rate_pct) - exact(rules.ladder_discount_pct) * steps

"""The floor and cap on fair rates that keep the legal gap and collect a given revenue."""

from fractions import Fraction
from math import fsum, inf, nextafter
from typing import NamedTuple

import numpy as np
import polars as pl

from jamin.config.billing import Premium
from jamin.errors import JaminError
from jamin.money import exact

# Enough to pin a rate to a float's last digit, which is worth far less than a rupiah.
_HALVINGS = 70
_ROUNDING_IDR = 0.5


class Bounds(NamedTuple):
    """The lowest and highest annual rate that the fair scheme may charge."""

    floor_pct: float
    cap_pct: float


def widest_gap(rules: Premium) -> Fraction:
    """Return the most that two annual rates may differ by."""
    return exact(rules.max_gap_pct) * (1 if rules.gap_tested_on == "annual" else 2)


def _inside(floor: Fraction, cap: Fraction) -> Bounds:
    """Floats that do not widen the bounds, since the gap is tested to the last digit."""
    low, high = float(floor), float(cap)
    low = nextafter(low, inf) if exact(low) < floor else low
    high = nextafter(high, -inf) if exact(high) > cap else high
    return Bounds(min(low, high), high)


def _refusal(cause: str, remedy: str) -> JaminError:
    return JaminError(
        f"No bounds on the scheme fair can be solved: {cause}. {remedy} in jamin.toml, or set "
        'premium.fair_bounds = "given".'
    )


def _limits(at_flat: int, rules: Premium) -> tuple[Fraction, Fraction]:
    """The lowest floor and highest cap. The gap also binds against banks that pay flat."""
    lowest, highest = exact(rules.fair_min_rate_pct), exact(rules.fair_max_rate_pct)
    if at_flat:
        flat, gap = exact(rules.flat_annual_rate_pct), widest_gap(rules)
        lowest, highest = max(lowest, flat - gap), min(highest, flat + gap)
    if lowest > highest:
        raise _refusal(
            "some banks have no fair premium and pay the flat rate, and no rate from "
            f"{rules.fair_min_rate_pct:g}% to {rules.fair_max_rate_pct:g}% is within the legal "
            "gap of it",
            "Widen premium.fair_min_rate_pct and fair_max_rate_pct",
        )
    return lowest, highest


def solved_bounds(bases: pl.Series, rates: pl.Series, rules: Premium) -> Bounds:
    """Solve for the floor and cap that keep the legal gap and collect the revenue wanted.

    `rates` are the fair rates before any bound, and null for a bank that pays flat.

    A window as wide as the legal gap slides up from the lowest floor allowed to the highest cap,
    and is cut off at both. Revenue never falls as it slides, so bisection finds its place.
    """
    gap, flat = widest_gap(rules), exact(rules.flat_annual_rate_pct) / 100
    lowest, highest = _limits(rates.null_count(), rules)
    own_rates = rates.drop_nulls().to_numpy()
    own_bases = bases.filter(rates.is_not_null()).to_numpy() / 100
    from_flat = float(flat * sum(bases.filter(rates.is_null())))
    wanted = float(flat * sum(bases) * exact(rules.fair_revenue_pct) / 100)

    def window(top: Fraction) -> Bounds:
        return _inside(max(lowest, top - gap), min(highest, top))

    def revenue(top: Fraction) -> float:
        return from_flat + fsum((np.clip(own_rates, *window(top)) * own_bases).tolist())

    low, high = lowest, highest + gap
    least, most = revenue(low), revenue(high)
    if not least - _ROUNDING_IDR <= wanted <= most + _ROUNDING_IDR:
        raise _refusal(
            f"it is to collect Rp{wanted:,.0f} a year, but rates from {float(lowest):g}% to "
            f"{float(highest):g}% collect from Rp{least:,.0f} to Rp{most:,.0f}"
            + (
                f". {rates.null_count():,} of {len(rates):,} banks have no fair premium and pay "
                "the flat rate, and the others must stay within the legal gap of it"
                if rates.has_nulls()
                else ""
            ),
            "Change premium.fair_revenue_pct, fair_min_rate_pct or fair_max_rate_pct",
        )
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if revenue(middle) < wanted else (low, middle)
    return window(low if least >= wanted else high)

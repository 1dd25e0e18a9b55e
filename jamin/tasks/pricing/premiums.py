"""Every bank's premium under every scheme, and how the schemes compare."""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from jamin.config.billing import Premium
from jamin.config.names import SCHEMES
from jamin.money import adding_up_to, percent_of
from jamin.schemas.base import Frame, conform, from_rows
from jamin.schemas.premiums import (
    CrossSubsidies,
    Premiums,
    RateScenarios,
    SchemeAgreement,
    SchemeComparison,
)
from jamin.schemas.working import PricingInputs
from jamin.tasks.pricing.schemes import (
    composite_rate,
    legal_gap,
    neutral_base_rate,
    or_flat,
    rated,
    solved_fair_bounds,
)

_DIMENSIONS = ("kind", "size_class", "ownership")


def _charged(banks: pl.DataFrame, half_up: bool) -> pl.Series:
    rows = banks.select("base_idr", "annual_rate_pct").iter_rows()
    return pl.Series([percent_of(base, rate, half_up) for base, rate in rows], dtype=pl.Int64)


def _revenue(premiums: pl.DataFrame, rules: Premium) -> dict[str, Any]:
    rate, difference = pl.col("annual_rate_pct"), pl.col("difference_from_flat_idr")
    row = premiums.select(
        difference.sum(),
        revenue_idr=pl.col("annual_premium_idr").sum(),
        min_rate_pct=rate.min(),
        max_rate_pct=rate.max(),
        banks_paying_less=(difference < 0).sum(),
        banks_paying_more=(difference > 0).sum(),
        banks_at_flat=pl.col("reason").count(),
    ).row(0, named=True)
    row["gap_pct"], row["is_within_legal_gap"] = legal_gap(
        row["min_rate_pct"], row["max_rate_pct"], rules
    )
    return row


def _solved(premiums: pl.DataFrame, rules: Premium) -> dict[str, Any]:
    if (bounds := solved_fair_bounds(premiums, rules)) is None:
        return {}
    rates = premiums.filter(pl.col("reason").is_null())["annual_rate_pct"]
    return {
        "solved_floor_pct": bounds.floor_pct,
        "solved_cap_pct": bounds.cap_pct,
        "banks_at_floor": (rates == bounds.floor_pct).sum(),
        "banks_at_cap": (rates == bounds.cap_pct).sum(),
    }


def _subsidies(premiums: pl.DataFrame) -> pl.Series:
    """What each scored bank would pay if the scheme only shared out flat revenue, less flat."""
    is_scored = premiums["reason"].is_null().to_numpy()
    charged, flat = (
        premiums[name].to_numpy() * is_scored for name in ("annual_premium_idr", "flat_idr")
    )
    shares = charged * (flat.sum() / charged.sum()) - flat if charged.any() else flat * 0.0
    return pl.Series(adding_up_to(0, shares.tolist()))


def rank_correlation(first: pl.Series, second: pl.Series) -> tuple[int, float | None]:
    """Return the number of banks that both rates cover, and Spearman's correlation over them."""
    ranks = pl.DataFrame({"a": first, "b": second}).drop_nulls().select(pl.all().rank()).to_numpy()
    varies = len(ranks) > 1 and np.ptp(ranks, axis=0).all()
    return len(ranks), round(float(np.corrcoef(ranks, rowvar=False)[0, 1]), 12) if varies else None


class Pricing(NamedTuple):
    """The result of `price`: each bank's premiums, and the comparisons between schemes."""

    premiums: Frame[Premiums]
    scheme_comparison: Frame[SchemeComparison]
    rate_scenarios: Frame[RateScenarios]
    cross_subsidies: Frame[CrossSubsidies]
    scheme_agreement: Frame[SchemeAgreement]


def price(inputs: Frame[PricingInputs], rules: Premium, half_up: bool) -> Pricing:
    """Price every bank under every scheme, and compare the schemes.

    `inputs` are one quarter's, with their fair premiums.
    """
    banks = inputs.with_columns(flat_idr=_charged(rated(inputs, "flat", rules), half_up))

    def priced(rates: pl.DataFrame) -> pl.DataFrame:
        charged = rates.with_columns(annual_premium_idr=_charged(rates, half_up))
        return charged.with_columns(
            difference_from_flat_idr=pl.col("annual_premium_idr") - pl.col("flat_idr")
        )

    by_scheme = {
        scheme: priced(rated(banks, scheme, rules)).with_columns(scheme=pl.lit(scheme))
        for scheme in SCHEMES
        if len(banks)
    }
    by_scheme = {
        scheme: rows.with_columns(subsidy=_subsidies(rows)) for scheme, rows in by_scheme.items()
    }
    base_rates = {
        "composite": rules.base_rate_pct,
        "composite_neutral": neutral_base_rate(banks, rules),
    }
    comparison = [
        _revenue(rows, rules)
        | {
            "scheme": scheme,
            "base_rate_pct": base_rates.get(scheme),
            "subsidy_idr": rows["subsidy"].clip(0).sum(),
        }
        | (_solved(rows, rules) if scheme == "fair" else {})
        for scheme, rows in by_scheme.items()
    ]
    scenarios = [
        _revenue(priced(banks.with_columns(**or_flat(composite_rate(base), "", rules))), rules)
        | {"base_rate_pct": base}
        for base in set(rules.scenario_base_rates_pct)
        if len(banks)
    ]
    own_rates = {
        scheme: rows["annual_rate_pct"].set(rows["reason"].is_not_null(), None)
        for scheme, rows in by_scheme.items()
        if scheme != "flat"
    }
    agreement = [
        dict(
            zip(
                ("scheme", "other_scheme", "banks", "rank_correlation"),
                (a, b, *rank_correlation(own_rates[a], own_rates[b])),
                strict=True,
            )
        )
        for a, b in permutations(own_rates, 2)
    ]
    premiums = pl.concat(by_scheme.values()) if by_scheme else banks
    return Pricing(
        premiums=conform(Premiums, premiums),
        scheme_comparison=from_rows(SchemeComparison, comparison),
        rate_scenarios=from_rows(RateScenarios, scenarios),
        cross_subsidies=conform(CrossSubsidies, _by_group(premiums) if by_scheme else banks),
        scheme_agreement=from_rows(SchemeAgreement, agreement),
    )


def _by_group(premiums: pl.DataFrame) -> pl.DataFrame:
    grouped = premiums.filter(pl.col("scheme") != "flat").unpivot(
        _DIMENSIONS, index=["scheme", "subsidy"], variable_name="dimension", value_name="group"
    )
    return grouped.group_by("scheme", "dimension", pl.col("group").fill_null("unclassified")).agg(
        subsidy_received_idr=pl.col("subsidy").sum()
    )

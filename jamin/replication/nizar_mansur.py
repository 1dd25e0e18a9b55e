"""Nizar and Mansur (2021): composite scores, premiums and ANOVA."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from jamin.config.settings import Settings
from jamin.replication.figures import Figure, agreeing, compared, explained, not_reproducible
from jamin.schemas.base import typed
from jamin.schemas.working import PricingInputs
from jamin.tasks.papers import paper_table
from jamin.tasks.pricing.premiums import price
from jamin.tasks.scoring.composite import composite, published_card
from jamin.tasks.scoring.studies import BANDS, band
from jamin.tasks.statistics import anova

TITLE = "Nizar and Mansur (2021): the composite score"
# Section 4.2: each group's observations, mean score and deviation; then F, and how near rounded
# means can bring it.
_ANOVAS = {
    "size class": (
        [(470, 2.67, 0.75), (1692, 2.62, 0.85), (1081, 2.78, 0.78), (282, 2.63, 0.58)],
        9.2,
        0.05,
    ),
    "ownership": (
        [
            (188, 2.82, 0.69),
            (1927, 2.81, 0.76),
            (423, 2.81, 0.68),
            (611, 2.05, 0.65),
            (188, 3.13, 0.80),
            (188, 2.49, 0.86),
        ],
        121.7,
        0.05,
    ),
}


def printed_banks() -> pl.DataFrame:
    """Return the 75 banks with their printed scores, as `price` takes them."""
    banks = paper_table("nizar_mansur_banks").join(
        paper_table("nizar_mansur_scores"), on="name", maintain_order="left"
    )
    nothing = {"asnawi_group": pl.Int64, "bank_value_group": pl.Int64, "fair_premium": pl.Float64}
    return banks.with_columns(
        *(pl.lit(None, dtype).alias(name) for name, dtype in nothing.items()),
        *(pl.lit(None, pl.String).alias(name) for name in ("kind", "size_class", "ownership")),
        bank_id="name",
        base_idr="customer_deposits_idr",
    )


def _scores(banks: pl.DataFrame, settings: Settings) -> Iterator[Figure]:
    card = published_card(settings.score)
    unprinted = [
        pl.lit(None, pl.Float64).alias(line.indicator)
        for line in card
        if line.indicator not in banks
    ]
    scored = banks.with_columns(unprinted).with_columns(
        ours=composite(card, settings.score.min_weight)
    )
    close = scored.filter((pl.col("ours") - pl.col("composite_score")).abs() <= 0.0006)
    excused = close.filter("input_rounded_across_a_threshold")
    yield agreeing(
        "Composite scores within 0.0006",
        len(banks),
        # A changed rule must not pass by losing one bank and gaining another.
        len(close) - len(excused),
        known_misses=6,
        reason="Six banks have a ratio printed to one decimal that rounds across a threshold.",
    )
    bands = banks.select(band(pl.col("composite_score"))).to_series()
    for name, count in zip(BANDS, (10, 41, 18, 6), strict=True):
        yield compared(f"Banks in band {name}", count, len(bands.filter(bands == name)))


def _premiums(banks: pl.DataFrame, settings: Settings) -> Iterator[Figure]:
    tables = price(typed(PricingInputs, banks), settings.premium, settings.billing.round_half_up)
    schemes = tables.scheme_comparison.rows_by_key("scheme", named=True, unique=True)
    flat, by_risk = (schemes[name]["revenue_idr"] / 1e9 for name in ("flat", "composite"))
    yield compared("Flat premiums, Rp bn a year", 10_932.2, flat, 0.05, ",.1f")
    yield compared("Premiums at a base of 0.10%, Rp bn a year", 14_075.9, by_risk, 0.15, ",.1f")
    gaps = tables.rate_scenarios.rows_by_key("base_rate_pct", named=True, unique=True)
    for base, gap in {0.10: 0.31, 0.15: 0.47, 0.20: 0.62}.items():
        yield compared(
            f"Rate gap at a base of {base:.2f}%, points",
            gap,
            gaps.get(base, {}).get("gap_pct"),
            0.005,
            ".2f",
        )
    illegal = [base for base, row in gaps.items() if not row["is_within_legal_gap"]]
    yield compared(
        "Lowest base that breaks the legal gap, %", 0.2, min(illegal, default=None), form=".2f"
    )
    yield explained(
        "Revenue-neutral base, %",
        "0.10",
        schemes["composite_neutral"]["base_rate_pct"],
        explains=(0.077665, 0.077675),
        form=".5f",
        reason="The paper calls 0.10% neutral, but it collects 28.8% more than flat.",
    )


def figures(settings: Settings) -> Iterator[Figure]:
    """Yield Nizar and Mansur's printed scores, premiums and ANOVA, each beside ours."""
    banks = printed_banks()
    yield from _scores(banks, settings)
    yield from _premiums(banks, settings)
    for grouping, (groups, printed, within) in _ANOVAS.items():
        statistic, _ = anova(*np.array(groups).T) or (None, None)
        figure = compared(f"ANOVA by {grouping}, F", printed, statistic, within, ".1f")
        yield replace(figure, reason="F is not printed, but follows from the printed groups.")
    yield not_reproducible(
        "Figure 1: BUKU IV at low risk, 2017 to 2019, %",
        "54, 38, 56",
        "It counts each bank's quarterly scores, and only one year's mean is printed.",
    )
    yield not_reproducible(
        "Figure 2: risk levels by ownership", "a chart", "The quarterly scores are not printed."
    )

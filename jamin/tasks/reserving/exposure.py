"""Each bank's deposits a year ahead (Akyuwen)."""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from jamin.config.settings import Exposure
from jamin.periods import month_number
from jamin.schemas.base import MAX_IDR, Frame, conform, typed
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import Exposures
from jamin.schemas.working import Balances, PartExposures, Parts
from jamin.tasks.frames import months
from jamin.tasks.precedence.deposits import (
    growth_in_use,
    insured_share,
    insured_source,
    is_trend_in_use,
    with_old_interbank,
)
from jamin.tasks.reserving.decomposition import spliced, unbroken, year_ahead


def _growth(
    balances: pl.DataFrame, mergers: pl.DataFrame, per_year: int, rules: Exposure
) -> pl.DataFrame:
    """`growth` over a year for each bank with two years of history, at least half observed."""
    step, width = 12 // per_year, rules.window_years * per_year
    rows = (
        balances.filter(pl.col("deposits_idr") > 0, (months("period_end") + 1) % step == 0)
        .with_columns(point=months("period_end") // step, row=pl.col("bank_id").rank("dense") - 1)
        .with_columns(origin=pl.col("point").max().over("row") - width + 1)
        .with_columns(
            place=pl.col("point") - pl.col("origin"),
            is_rescoped=(pl.col("is_group") != pl.col("is_group").shift()).over("row"),
        )
        .filter(pl.col("place") >= 0)
    )
    banks = rows.unique("row").sort("row")
    series, breaks = np.full((len(banks), width), np.nan), np.zeros((len(banks), width), bool)
    series[rows["row"], rows["place"]] = rows["deposits_idr"]
    merged = banks.join(mergers, on="bank_id").with_columns(
        place=months("ended_on") // step - pl.col("origin")
    )
    for at_breaks in (
        rows.filter("is_rescoped"),
        merged.filter(pl.col("place").is_between(0, width - 1)),
    ):
        breaks[at_breaks["row"], at_breaks["place"]] = True
    series = unbroken(series, per_year)
    seen, span = np.isfinite(series).sum(axis=1), width - np.isfinite(series).argmax(axis=1)
    usable = (span >= 2 * per_year) & (2 * seen >= span)
    relative, had_jump = spliced(series[usable], breaks[usable], rules.jump_pct / 100, per_year)
    return pl.DataFrame(
        {
            "bank_id": banks["bank_id"].filter(usable),
            "growth": year_ahead(relative, per_year),
            "had_jump": had_jump,
            "filled": (span - seen)[usable],
        }
    )


class Projected(NamedTuple):
    """The result of `project_exposures`: by bank, and by the parts of a bank that has merged."""

    exposures: Frame[Exposures]
    by_part: Frame[PartExposures]


def with_insured(projected: pl.DataFrame, rules: Exposure) -> Frame[PartExposures]:
    """Add the insured part of each row's projected deposits."""
    insured = (pl.col("projected") * insured_share(rules)).round().cast(pl.Int64)
    return typed(PartExposures, projected.with_columns(projected_insured_idr=insured))


def project_exposures(
    parts: Frame[Parts],
    balances: Frame[Balances],
    lifespans: Frame[Lifespans],
    day: date,
    rules: Exposure,
) -> Projected:
    """Project each bank's total and insured deposits a year ahead, by classical decomposition.

    `balances` are in date order, and end on `day`, the last of the period.
    """
    mergers = lifespans.select("ended_on", bank_id="successor_id").drop_nulls()
    fitted = pl.concat(
        _growth(with_old_interbank(balances), mergers, per_year, rules) for per_year in (12, 4)
    )
    rows = parts.drop_nulls("deposits_idr").join(
        fitted.unique("bank_id", keep="first"), on="bank_id", how="left", maintain_order="left"
    )
    treated = [
        pl.when("had_jump").then(pl.lit("A jump or merger was taken out of the trend.")),
        pl.when(pl.col("filled") > 0).then(
            pl.format("{} missing balances were interpolated.", "filled")
        ),
        pl.when(pl.col("growth").round(9) < 1).then(
            pl.lit("The trend falls, so deposits are held at their last level.")
        ),
    ]
    note = (
        pl.when(is_trend_in_use())
        .then(pl.concat_str(treated, separator=" ", ignore_nulls=True).replace("", None))
        .when(pl.col("growth").is_null())
        .then(pl.lit("Under two years of monthly or quarterly deposits without long gaps."))
        .otherwise(pl.lit("The trend would more than double deposits in a year."))
    )
    # A balance from before the period's end first grows to that date, at the paper's rate.
    years_old = (month_number(day) - months("deposits_date")) / 12
    catching_up = pl.lit(1 + rules.fallback_growth_pct / 100).pow(years_old)
    projected = (pl.col("deposits_idr") * catching_up * growth_in_use(rules)).clip(0, MAX_IDR)
    method = pl.when(is_trend_in_use()).then(pl.lit("decomposition")).otherwise(pl.lit("fallback"))
    by_part = with_insured(
        rows.with_columns(
            projected=projected,
            projected_deposits_idr=projected.round().cast(pl.Int64),
            method=method,
            note=note,
            insured_source=insured_source(),
        ),
        rules,
    )
    source = pl.col("insured_source").last()
    is_scaled = ~source.str.ends_with("tiers") & (rules.cover_limit_idr != rules.filed_limit_idr)
    exposures = (
        by_part.sort("deposits_idr", "bank_id")
        .group_by(bank_id="holder_id")
        .agg(
            pl.col("deposits_idr", "projected_deposits_idr", "projected_insured_idr").sum(),
            pl.col("deposits_date").max(),
            pl.col("method", "note", "insured_source").last(),
            is_insured_share_assumed=source.is_in(["system_tiers", "assumed"]),
            scaled_by=pl.when(is_scaled).then(pl.col("tiers_source").last()),
        )
    )
    kept: tuple[str, ...] = ("bank_id", "kind", "insured_share", "^projected.*$", "^share_a.*$")
    kept += ("tiers_source", "is_set_by_tiers")
    return Projected(conform(Exposures, exposures), typed(PartExposures, by_part.select(kept)))

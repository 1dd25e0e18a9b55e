"""Each bank's deposits a year ahead (Akyuwen)."""

from datetime import date

import numpy as np
import polars as pl

from jamin.config.settings import Exposure
from jamin.periods import month_number
from jamin.schemas.base import MAX_IDR, Frame, conform
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import Exposures
from jamin.schemas.working import Balances, Insured
from jamin.tasks.frames import months
from jamin.tasks.reserving.decomposition import spliced, unbroken, year_ahead

# A projection of more than double, or under half, says that the history is no guide.
_MOST_GROWTH = 2.0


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


def insured_share(rules: Exposure) -> pl.Expr:
    """Return the insured share of deposits that the bank gave, else that assumed for its kind."""
    assumed = (
        pl.when(pl.col("kind") == "rural")
        .then(rules.insured_share_rural)
        .otherwise(rules.insured_share_commercial)
    )
    return pl.col("insured_share").fill_null(assumed)


def project_exposures(
    insured: Frame[Insured],
    balances: Frame[Balances],
    lifespans: Frame[Lifespans],
    day: date,
    rules: Exposure,
) -> Frame[Exposures]:
    """Project each bank's total and insured deposits a year ahead, by classical decomposition.

    `balances` are in date order, and end on `day`, the last of the period.
    """
    mergers = lifespans.select("ended_on", bank_id="successor_id").drop_nulls()
    fitted = pl.concat(_growth(balances, mergers, per_year, rules) for per_year in (12, 4))
    rows = insured.drop_nulls("deposits_idr").join(
        fitted.unique("bank_id", keep="first"), on="bank_id", how="left"
    )
    is_fitted = pl.col("growth").is_between(1 / _MOST_GROWTH, _MOST_GROWTH).fill_null(False)
    growth = (
        pl.when(is_fitted)
        .then(pl.col("growth").round(9))
        .otherwise(1 + rules.fallback_growth_pct / 100)
    )
    treated = [
        pl.when("had_jump").then(pl.lit("A jump or merger was taken out of the trend.")),
        pl.when(pl.col("filled") > 0).then(
            pl.format("{} missing balances were interpolated.", "filled")
        ),
    ]
    note = (
        pl.when(is_fitted)
        .then(pl.concat_str(treated, separator=" ", ignore_nulls=True).replace("", None))
        .when(pl.col("growth").is_null())
        .then(pl.lit("Under two years of monthly or quarterly deposits without long gaps."))
        .otherwise(pl.lit("The trend would more than double or halve deposits in a year."))
    )
    # A balance from before the period's end first grows to that date, at the paper's rate.
    years_old = (month_number(day) - months("deposits_date")) / 12
    catching_up = pl.lit(1 + rules.fallback_growth_pct / 100).pow(years_old)
    projected = (pl.col("deposits_idr") * catching_up * growth).clip(0, MAX_IDR)
    exposures = rows.select(
        "bank_id",
        "deposits_idr",
        "deposits_date",
        projected_deposits_idr=projected.round().cast(pl.Int64),
        projected_insured_idr=(projected * insured_share(rules)).round().cast(pl.Int64),
        method=pl.when(is_fitted).then(pl.lit("decomposition")).otherwise(pl.lit("fallback")),
        note=note,
        is_insured_share_assumed=pl.col("insured_share").is_null(),
    )
    return conform(Exposures, exposures)

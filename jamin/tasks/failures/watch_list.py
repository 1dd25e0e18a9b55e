"""Who is most likely to fail, why, and what changed; and the failures expected, by kind of bank."""

from datetime import date
from typing import NamedTuple

import polars as pl

from jamin.config.settings import FailureModel
from jamin.periods import Quarter
from jamin.schemas.base import Frame, conform
from jamin.schemas.failures import FailureDrivers, FailurePds, FailureRates
from jamin.schemas.reserves import BankLosses
from jamin.schemas.working import FailureCosts
from jamin.tasks.failures.fit import background
from jamin.tasks.failures.pds import ModelPds

# A smaller relative change in a PD is given no cause.
_LEAST_CHANGE = 0.01


class FailureOutlook(NamedTuple):
    """The failure model's PDs and the banks' expected losses at one quarter's end."""

    modelled: ModelPds
    bank_losses: Frame[BankLosses]


class WatchList(NamedTuple):
    """The result of `watch_list`: banks ranked by PD, their drivers, and failure rates by kind."""

    failure_pds: Frame[FailurePds]
    failure_drivers: Frame[FailureDrivers]
    failure_rates: Frame[FailureRates]


def _normal(losses: Frame[BankLosses], basis: str) -> pl.DataFrame:
    return losses.filter(basis=basis, scenario="normal")


def _by_bank(drivers: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    caveat = pl.concat_str(
        pl.when(pl.col("source").is_in(["estimated", "missing"])).then("source"),
        pl.when("is_extreme").then(pl.lit("extreme")),
        separator=" and ",
        ignore_nulls=True,
    ).replace("", None)
    is_old = pl.col("statement_date").first() < quarter.end
    caveats = pl.concat_str(
        pl.format("{} {}", "ratio", caveat).str.join(", ").replace("", None),
        pl.when(is_old).then(pl.format("as at {}", pl.col("statement_date").first())),
        separator=", ",
        ignore_nulls=True,
    )
    moved = pl.col("slope") * (pl.col("used_pct") - pl.col("previous_used"))
    return drivers.group_by("bank_id").agg(
        marks=caveats.replace("", None),
        worst_ratio=pl.col("ratio").sort_by("log_odds", "ratio").last(),
        rose_by=pl.col("ratio").filter(moved > 0).sort_by(moved.filter(moved > 0)).last(),
        fell_by=pl.col("ratio").filter(moved < 0).sort_by(moved.filter(moved < 0)).first(),
        moved=moved.sum(),
    )


def _rates(
    pds: pl.DataFrame, now: FailureOutlook, costs: Frame[FailureCosts], since: date, end: date
) -> pl.DataFrame:
    by_grade = _normal(now.bank_losses, "best_estimate").select(
        "bank_id", grade_pd="pd", grade_loss="expected_loss_idr"
    )
    expected = (
        pds.join(by_grade, on="bank_id", maintain_order="left")
        .group_by("kind")
        .agg(
            banks=pl.len(),
            expected_failures=pl.col("pd").sum().round(9),
            background_failures=pl.col("background_pd").sum().round(9),
            grade_failures=pl.col("grade_pd").sum().round(9),
            expected_loss_idr=pl.col("grade_loss").sum(),
            model_loss_idr=pl.col("expected_loss_idr").sum(),
        )
    )
    recorded = (
        costs.filter(pl.col("failed_on") > since, basis="best_estimate")
        .group_by("kind")
        .agg(recorded_failures=pl.len(), cost=pl.col("claim_idr").sum())
    )
    years = round((end - since).days / 365.25, 2)
    per_year = pl.when(years >= 1).then(max(years, 1.0))
    return (
        expected.join(recorded, "kind", "full", coalesce=True)
        .fill_null(0)
        .with_columns(
            years=years,
            recorded_failures_a_year=pl.col("recorded_failures") / per_year,
            recorded_loss_a_year_idr=(pl.col("cost") / per_year).round().cast(pl.Int64),
        )
    )


def watch_list(
    before: FailureOutlook,
    now: FailureOutlook,
    costs: Frame[FailureCosts],
    since: date,
    quarter: Quarter,
    rules: FailureModel,
) -> WatchList:
    """Rank the banks by PD, with the ratio that drives each and the cause of its change.

    `since` is where the record of failures is taken to begin.
    """
    earlier = before.modelled.inputs.select(
        "bank_id", "ratio", previous_pct="value_pct", previous_used="used_pct"
    )
    drivers = now.modelled.inputs.join(
        earlier, on=["bank_id", "ratio"], how="left", maintain_order="left"
    ).with_columns(odds_factor=pl.col("log_odds").exp())
    previous = _normal(before.bank_losses, "failure_model").select("bank_id", previous_pd="pd")
    pds = _normal(now.bank_losses, "failure_model")
    drivers = drivers.join(pds, on="bank_id", how="semi", maintain_order="left")
    for part in (
        now.modelled.scenarios.filter(scenario="normal"),
        previous,
        _by_bank(drivers, quarter),
    ):
        pds = pds.join(part, on="bank_id", how="left", maintain_order="left")
    change = pl.col("pd") / pl.col("previous_pd") - 1
    is_modelled = pl.col("pd_source") == "model"
    pds = pds.sort("pd", "bank_id", descending=[True, False]).with_columns(
        pd_low=pl.min_horizontal("model_pd_low", "pd"),
        pd_high=pl.max_horizontal("model_pd_high", "pd"),
        background_pd=background(rules),
        main_driver=pl.when(~is_modelled)
        .then("pd_source")
        .when(pl.col("ratio_pd") > background(rules) / 4)
        .then("worst_ratio")
        .otherwise(pl.lit("background")),
        rank=pl.int_range(1, pl.len() + 1),
        loss_if_failed_idr=(pl.col("exposure_idr") * pl.col("lgd")).round().cast(pl.Int64),
        main_change=pl.when(is_modelled, change.abs() >= _LEAST_CHANGE).then(
            pl.when(change * pl.col("moved") <= 0)
            .then(pl.lit("model"))
            .when(change > 0)
            .then("rose_by")
            .otherwise("fell_by")
        ),
    )
    return WatchList(
        conform(FailurePds, pds),
        conform(FailureDrivers, drivers),
        conform(FailureRates, _rates(pds, now, costs, since, quarter.end)),
    )

"""The narrow tables that later quarters read from a year, and what the next year starts from."""

from typing import NamedTuple

import polars as pl

from jamin.schemas.assessment import Indicators, Scores
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import Macro, Ratings
from jamin.schemas.working import (
    Balances,
    GradeHistory,
    Observations,
    PanelSums,
    PricingInputs,
    Reports,
    SystemSeries,
)
from jamin.tasks.failures.fit import reported_ratios
from jamin.tasks.frames import joined, last_rows, main_kind, where
from jamin.tasks.indicators.deposits import Deposits
from jamin.tasks.indicators.history import IndicatorHistory
from jamin.tasks.pricing.inputs import pricing_inputs
from jamin.tasks.reserving.moves import grade_history
from jamin.tasks.reserving.stress_model import system_series
from jamin.tasks.reserving.stress_panel import panel_sums
from jamin.tasks.scoring.studies import observations


class CarriedForward(NamedTuple):
    """What a year carries forward: each bank's last rows, however old, and that year's medians."""

    indicators: Frame[Indicators]
    balances: Frame[Balances]
    system: Frame[SystemSeries]


class Series(NamedTuple):
    """The narrow tables that later stages read from one year, and what it carries forward."""

    grades: Frame[GradeHistory]
    observations: Frame[Observations]
    pricing: Frame[PricingInputs]
    panel: Frame[PanelSums]
    reports: Frame[Reports]
    carried: CarriedForward


def _last_balances(parts: list[Frame[Balances]]) -> Frame[Balances]:
    """Return each bank's last balance, and also its last that gives an insured share."""
    has_share = pl.col("insured_idr").is_not_null() & (pl.col("deposits_idr") > 0)
    is_last = pl.struct("bank_id", has_share).is_last_distinct()
    return typed(Balances, pl.concat(parts).filter(is_last))


def yearly_series(
    deposits: Deposits,
    filed: IndicatorHistory,
    scores: Frame[Scores],
    ratings: Frame[Ratings],
    macro: Frame[Macro],
    before: list[CarriedForward],
) -> Series:
    """Cut one year's history down to the tables that later stages read.

    `before` is the year before's, if there is one.
    """
    indicators = [*(previous.indicators for previous in before), filed.indicators]
    # The stress model is of commercial banks, where there are any, like the published slope.
    kind = main_kind(filed.banks["kind"])
    system = system_series(where(filed.indicators, kind=kind), macro)
    systems = joined([*(previous.system for previous in before), system])
    return Series(
        grade_history(ratings, scores),
        observations(filed.banks, filed.indicators, scores),
        pricing_inputs(deposits.bases, filed.banks, filed.indicators, scores),
        panel_sums(where(joined(indicators), kind=kind), systems),
        reported_ratios(filed.indicators),
        CarriedForward(
            last_rows([*indicators, filed.of_merged]),
            _last_balances([*(previous.balances for previous in before), deposits.balances]),
            system,
        ),
    )

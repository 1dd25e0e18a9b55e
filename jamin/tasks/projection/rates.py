"""What a scheme collects on all deposits, and how that follows the banks' grades."""

from typing import NamedTuple

import numpy as np
import polars as pl

from jamin.config.billing import Premium
from jamin.config.names import Scheme
from jamin.config.settings import Grades
from jamin.schemas.base import Frame
from jamin.schemas.working import PricingInputs
from jamin.tasks.pricing.schemes import rated
from jamin.tasks.projection.system import GRADES
from jamin.tasks.statistics import Floats


class AverageRate(NamedTuple):
    """A scheme's average rate: `now_pct`, plus `per_point_pct` for each point that grades drift."""

    now_pct: float
    per_point_pct: float


def scheme_yield(banks: Frame[PricingInputs], scheme: Scheme, rules: Premium) -> AverageRate:
    """Return a scheme's deposit-weighted rate today, and how it moves as grades drift."""
    rows = rated(banks, scheme, rules)
    bases = rows["base_idr"].to_numpy().astype(float)
    # The neutral scheme is solved again each half-year to collect what flat does.
    if scheme in ("flat", "composite_neutral") or not bases.any():
        return AverageRate(rules.flat_annual_rate_pct, 0.0)
    scored = float(np.average(rows["reason"].is_null(), weights=bases))
    # So is `fair`, where its bounds are solved for a revenue.
    is_solved = scheme == "fair" and rules.fair_bounds == "solved"
    per_point = rules.base_rate_pct if scheme == "composite" else float(not is_solved)
    return AverageRate(
        float(np.average(rows["annual_rate_pct"], weights=bases)), per_point * scored
    )


def grade_points(
    banks: Frame[PricingInputs],
    graded: pl.DataFrame,
    scheme: Scheme,
    rules: Premium,
    grades: Grades,
) -> Floats:
    """Return the points of each grade, in which a drift of grades is measured.

    For `composite`, they are the score in the middle of the grade. Else they are its mean rate
    today.
    """
    if scheme == "composite":
        edges = np.r_[1, grades.cuts, 5].clip(1, 5)
        middles: Floats = (edges[:-1] + edges[1:]) / 2
        return middles
    rows = rated(banks, scheme, rules).filter(pl.col("reason").is_null())
    rows = rows.select("bank_id", "annual_rate_pct").join(
        graded, on="bank_id", maintain_order="left"
    )
    counts = np.bincount(rows["grade"] - 1, minlength=GRADES)
    if not (seen := np.flatnonzero(counts)).size:
        return np.zeros(GRADES)
    means = np.bincount(rows["grade"] - 1, rows["annual_rate_pct"], GRADES)[seen] / counts[seen]
    by_grade: Floats = np.interp(np.arange(GRADES), seen, np.maximum.accumulate(means))
    return by_grade

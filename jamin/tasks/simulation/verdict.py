"""Is the fund enough? It is judged on the chance that a year's best-estimate losses exhaust it."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from jamin.config.names import Basis
from jamin.config.settings import Fund
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, from_rows
from jamin.schemas.fund import FundAdequacy, FundVerdicts, RiskContributions
from jamin.schemas.working import Insured
from jamin.tasks.simulation.fund import FundResources

BASIS: Basis = "best_estimate"
# PDs are not known well enough to tell apart two chances within this factor of each other.
_CLOSE_FACTOR = 1.5
_STANDARD_ERRORS = 3


def is_covered(counts: Mapping[str, Any], rules: Fund) -> bool:
    """Say whether a row of `fund_verdicts` has enough of the banks, and recent enough figures."""
    known = counts["banks"] / (counts["banks"] + counts["missing_banks"])
    return bool(100 * min(counts["recent_share"], known) >= rules.min_coverage_pct)


def verdict_of(chance: float, error: float, tolerated: float, is_covered: bool) -> str:
    """Say whether the fund is enough: Yes, No, Too close to call, or Cannot tell.

    At a tolerated 0.1%, a chance from 0.067% to 0.15% is too close to call.
    """
    noise = _STANDARD_ERRORS * error
    if chance > max(tolerated * _CLOSE_FACTOR, tolerated + noise):
        return "No"
    if not is_covered:
        return "Cannot tell"
    is_clear = chance < min(tolerated / _CLOSE_FACTOR, tolerated - noise)
    return "Yes" if is_clear else "Too close to call"


def fund_verdict(
    adequacy: Frame[FundAdequacy],
    contributions: Frame[RiskContributions],
    insured: Frame[Insured],
    banks: Frame[Banks],
    resources: FundResources,
    quarter: Quarter,
    confidence: float,
    rules: Fund,
) -> Frame[FundVerdicts]:
    """Judge whether the fund is enough, and record how much of the system the verdict covers.

    `banks` also has those of which only the name is known, which count against coverage.
    """
    all_insured = int(banks["is_insured"].sum())
    rows = []
    for level in adequacy.filter(basis=BASIS, confidence=confidence).iter_rows(named=True):
        prefix = "target_" if resources.balance is None else ""
        name = f"{prefix}exhaustion_probability"
        covered = insured.drop_nulls("deposits_idr")
        is_recent = pl.col("deposits_date", "graded_on") >= quarter.shift(-1).end
        recent = covered.filter(pl.all_horizontal(is_recent))
        deposits = sum(covered["deposits_idr"].to_list())
        share = sum(recent["deposits_idr"].to_list()) / (deposits or 1)
        tolerated = round(1 - confidence, 12)
        alone = contributions.filter("exhausts_fund_alone", basis=BASIS)
        row = {
            "is_at_target": resources.balance is None,
            "fund_idr": resources.free,
            "exhaustion_probability": level[name],
            "exhaustion_probability_se": level[f"{name}_se"],
            "tolerated_probability": tolerated,
            "banks": len(covered),
            "deposits_idr": deposits,
            "recent_banks": len(recent),
            "recent_share": share,
            "stopped_banks": covered["has_stopped_filing"].sum(),
            "missing_banks": all_insured - len(covered),
            "banks_exhausting_alone": len(alone),
        }
        verdict = verdict_of(level[name], level[f"{name}_se"], tolerated, is_covered(row, rules))
        rows.append(row | {"verdict": verdict})
    return from_rows(FundVerdicts, rows)

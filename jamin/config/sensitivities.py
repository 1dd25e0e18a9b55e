"""The plausible range of each assumption that matters, and the setting that each one moves."""

from typing import Annotated

from pydantic import AfterValidator, Field

from jamin.config.section import Section, Share, in_order

# Each assumption's setting. A run at that setting gives the assumption's row of `sensitivities`.
SETTING_OF = {
    "pd_floor": "migration.pd_floor",
    "grade_10_pd": "migration.worst_grade_failure_floor",
    "rural_background": "failure_model.background_pd.rural",
    "prior_weight": "migration.prior_weight",
    "lgd": "reserve.lgd.best_estimate",
    "insured_share": "exposure.insured_share_commercial",
    "correlation": "simulation.correlation",
    "stress": "reserve.scenarios.stress.npl_shock_pct",
    "rescue_cost": "reserve.rescue_cost",
}


def _two_ends(values: list[float]) -> list[float]:
    if len(values) not in (0, 2):
        raise ValueError("give the low and the high end, as in [0.1, 0.5], or [] to leave it out")
    return list(in_order(values, name="the ends"))


_ENDS = AfterValidator(_two_ends)


class Sensitivities(Section):
    """The low and high end of each assumption, within what its own setting allows."""

    pd_floor: Annotated[list[Share], _ENDS]
    grade_10_pd: Annotated[list[Share], _ENDS]
    rural_background: Annotated[list[Annotated[float, Field(ge=0, lt=0.5)]], _ENDS]
    prior_weight: Annotated[list[Annotated[float, Field(ge=0)]], _ENDS]
    lgd: Annotated[list[Share], _ENDS]
    insured_share: Annotated[list[Share], _ENDS]
    correlation: Annotated[list[Annotated[float, Field(ge=0, le=0.99)]], _ENDS]
    stress: Annotated[list[float], _ENDS]
    rescue_cost: Annotated[list[Share], _ENDS]

"""The lowest rate that brings the fund to its target by a year."""

from bisect import bisect_left
from dataclasses import dataclass

from jamin.config.billing import Premium
from jamin.config.names import Scheme
from jamin.tasks.pricing.schemes import legal_gap, rated
from jamin.tasks.projection.paths import Projection, chance_of
from jamin.tasks.projection.rates import scheme_yield

SETTING_OF: dict[Scheme, str] = {"flat": "flat_annual_rate_pct", "composite": "base_rate_pct"}
# Rates are tried in steps of 0.0001%, up to 20%.
_STEPS_A_PERCENT, HIGHEST_PCT = 10_000, 20


@dataclass(frozen=True)
class Solution:
    """The rate that reaches the fund's target, its chance of doing so, and its legal gap.

    `rate_pct` is None where no rate will do; the other figures are then of the highest tried.
    """

    scheme: Scheme
    setting: str
    rate_pct: float | None
    current_rate_pct: float
    target_probability: float
    target_probability_se: float
    min_rate_pct: float
    max_rate_pct: float
    gap_pct: float
    is_within_legal_gap: bool


def solved_rate(projection: Projection, scheme: Scheme, year: int, chance: float) -> Solution:
    """Find by bisection the lowest rate that reaches the target in `year` with this `chance`.

    It uses the normal scenario. Every rate is tried on the same draws.
    """
    name, given = SETTING_OF[scheme], projection.rules.premium
    draws = projection.draws["normal"]

    def at(step: int) -> Premium:
        return given.model_copy(update={name: step / _STEPS_A_PERCENT})

    def reached(step: int) -> tuple[float, float]:
        funds, _ = projection.values(scheme_yield(projection.banks, scheme, at(step)), draws)
        return chance_of(funds[year - 1] >= projection.target(year), draws.weights[year - 1])

    # A base rate of 0 is no setting, but a flat one is.
    steps = range(int(scheme != "flat"), HIGHEST_PCT * _STEPS_A_PERCENT + 1)
    place = bisect_left(steps, True, key=lambda step: reached(step)[0] >= chance)
    step = steps[min(place, len(steps) - 1)]
    rates = rated(projection.banks, scheme, at(step))["annual_rate_pct"].to_list()
    lowest, highest = min(rates, default=0.0), max(rates, default=0.0)
    return Solution(
        scheme,
        f"premium.{name}",
        step / _STEPS_A_PERCENT if place < len(steps) else None,
        getattr(given, name),
        *reached(step),
        lowest,
        highest,
        *legal_gap(lowest, highest, given),
    )

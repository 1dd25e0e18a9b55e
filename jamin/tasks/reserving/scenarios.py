"""What a scenario does to a bank's NPL and CAR.

    rise in NPL   = (npl_multiplier − 1) × the bank's gross NPL + npl_shock_pct
    change in CAR = the slopes × the rise in NPL, the yield and the share index − car_cut_pct

Loans that have just gone bad have no allowance yet, so net NPL rises by as much as gross NPL.
"""

from collections.abc import Iterator
from math import log1p
from typing import NamedTuple

import polars as pl

from jamin.config.scenarios import NORMAL, Scenario
from jamin.config.settings import Reserve
from jamin.tasks.findings import Finding
from jamin.tasks.precedence.ratios import TYPICAL_NPL_PCT
from jamin.tasks.reserving.stress_model import INDEX, NAMES, NPL, YIELD

# The slopes that were fitted or published, by driver.
Slopes = dict[str, float]
# What is multiplied where a bank's NPL is not known: a typical bank's, and the ends of its range.
_UNKNOWN_NPL_PCT = {"": TYPICAL_NPL_PCT, "_low": 0.0, "_high": 6.0}
_SLOPE_SETTING = {YIELD: "car_yield_slope", INDEX: "car_index_slope"}


class Shock(NamedTuple):
    """Changes in NPL and CAR, each so many points plus so many for each point of the bank's NPL."""

    npl_points: float = 0.0
    npl_per_npl: float = 0.0
    car_points: float = 0.0
    car_per_npl: float = 0.0

    @property
    def is_adverse(self) -> bool:
        """Whether it leaves no bank better off."""
        return max(self.car_points, self.car_per_npl) <= 0 <= min(self.npl_points, self.npl_per_npl)

    def then(self, later: "Shock") -> "Shock":
        """Return this shock and a later one as one. The later one multiplies the shocked NPL."""
        factor = 1 + self.npl_per_npl
        return Shock(
            self.npl_points + later.npl_points + later.npl_per_npl * self.npl_points,
            self.npl_per_npl + later.npl_per_npl * factor,
            self.car_points + later.car_points + later.car_per_npl * self.npl_points,
            self.car_per_npl + later.car_per_npl * factor,
        )


def shock_of(scenario: Scenario, slopes: Slopes) -> Shock:
    """Return one scenario's shock. A slope of its own replaces the fitted or published one."""
    npl_slope = slopes[NPL] if scenario.car_npl_slope is None else scenario.car_npl_slope
    yield_slope, index_pct = scenario.car_yield_slope, scenario.market_index_shock_pct
    by_yield = scenario.bond_yield_shock_pct * (
        slopes.get(YIELD, 0.0) if yield_slope is None else yield_slope
    )
    if scenario.car_index_slope is None:
        # The fit is on the index's logarithm.
        by_index = slopes.get(INDEX, 0.0) * (100 * log1p(index_pct / 100))
    else:
        by_index = scenario.car_index_slope * index_pct
    multiple = scenario.npl_multiplier - 1
    by_npl = npl_slope * scenario.npl_shock_pct
    car_points = by_npl + by_yield + by_index - scenario.car_cut_pct
    return Shock(scenario.npl_shock_pct, multiple, car_points, npl_slope * multiple)


def shocks_by_scenario(rules: Reserve, slopes: Slopes) -> dict[str, Shock]:
    """Return each scenario's shock, on top of that of `reserve.applied_scenario`."""
    applied = shock_of(rules.scenarios[rules.applied_scenario], slopes)
    return {
        name: applied if name == rules.applied_scenario else applied.then(shock_of(own, slopes))
        for name, own in rules.scenarios.items()
    }


def shocked(banks: pl.DataFrame, shock: Shock) -> pl.DataFrame:
    """Shock rows of `indicators`, and add `npl_change_pct` and `car_change_pct`.

    An estimated NPL that is multiplied gives CAR a range, so that it makes no problem bank alone.
    """
    npl = {
        end: pl.coalesce(f"npl{end}_pct", "npl_pct", unknown)
        for end, unknown in _UNKNOWN_NPL_PCT.items()
    }
    npl_change = {end: shock.npl_points + shock.npl_per_npl * npl[end] for end in npl}
    car_change = {end: shock.car_points + shock.car_per_npl * npl[end] for end in npl}
    return banks.with_columns(
        pl.col("npl_pct", "npl_net_pct", "npl_last_known_pct") + npl_change[""],
        pl.col("car_pct") + car_change[""],
        pl.col("car_last_known_pct") + car_change["_low"],
        *(pl.col(f"npl{end}_pct") + npl_change[end] for end in ("_low", "_high")),
        car_low_pct=pl.coalesce("car_low_pct", "car_pct") + car_change["_high"],
        car_high_pct=pl.coalesce("car_high_pct", "car_pct") + car_change["_low"],
        npl_change_pct=npl_change[""],
        car_change_pct=car_change[""],
    )


def shocks_without_effect(rules: Reserve, slopes: Slopes) -> Iterator[Finding]:
    """Report each shock that cannot move any result, and how to give it an effect."""
    for name, scenario in rules.scenarios.items():
        if name != NORMAL and not scenario.weight and name != rules.applied_scenario:
            message = (
                f"The scenario {name} has no weight, so it moves no provision. Give it one, or "
                f"apply it with jamin compare --scenario {name}."
            )
            yield Finding("notice", "scenario_unused", message)
            continue
        sizes = {YIELD: scenario.bond_yield_shock_pct, INDEX: scenario.market_index_shock_pct}
        for driver, setting in _SLOPE_SETTING.items():
            own = getattr(scenario, setting)
            if sizes[driver] and not (slopes.get(driver) if own is None else own):
                cause = "could not be fitted (stress_models says why)" if own is None else "is 0"
                message = (
                    f"The shock to {NAMES[driver]} in the scenario {name} has no effect, since "
                    f"CAR's slope on it {cause}. Give your own as "
                    f"reserve.scenarios.{name}.{setting}."
                )
                yield Finding("warning", "shock_without_slope", message)

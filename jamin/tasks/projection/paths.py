"""The fund year by year.

income    = premium rate × deposits at the year's start + yield × fund at its start, if positive
surplus   = income × (1 − expenses) − the year's losses
next fund = fund + retained × surplus, or + the whole of a negative surplus
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jamin.config.billing import Premium
from jamin.config.names import Scheme
from jamin.config.settings import Fund, Grades, Simulation
from jamin.errors import JaminError
from jamin.schemas.base import MAX_IDR, Frame, empty, from_rows
from jamin.schemas.projection import PATH_SCENARIOS, FundPaths
from jamin.schemas.working import PricingInputs
from jamin.tasks.projection.rates import AverageRate, grade_points, scheme_yield
from jamin.tasks.projection.system import RiskInputs, system_of
from jamin.tasks.simulation.fund import FundResources
from jamin.tasks.simulation.sample import ERRORS, quantile_standard_error
from jamin.tasks.statistics import Floats

if TYPE_CHECKING:
    from jamin.tasks.projection.draws import Draws

_PERCENTILES = {"low": 0.05, "median": 0.5, "high": 0.95}


@dataclass(frozen=True)
class PathRules:
    """The settings that the fund's projection depends on."""

    scheme: Scheme
    premium: Premium
    grades: Grades
    simulation: Simulation
    fund: Fund


def fund_values(
    opening: float, deposits: float, rate: AverageRate, draws: "Draws", rules: Fund
) -> Floats:
    """Return the fund at each year's end, by year and path."""
    fund, years = np.full(draws.losses.shape[1], float(opening)), []
    for year, (losses, drift) in enumerate(zip(draws.losses, draws.drift, strict=True)):
        growth = (1 + rules.deposit_growth_pct / 100) ** year
        premiums = (rate.now_pct + rate.per_point_pct * drift).clip(0) / 100 * deposits * growth
        income = premiums + rules.yield_pct / 100 * fund.clip(0)
        surplus = income * (1 - rules.expenses_pct / 100) - losses * growth
        fund = fund + np.where(surplus > 0, rules.retained_pct / 100 * surplus, surplus)
        years.append(fund)
    return np.array(years)


def chance_of(happens: NDArray[np.bool_], weights: Floats) -> tuple[float, float]:
    """Return the weighted share of the paths on which something happens, and its standard error."""
    chance = float(np.average(happens, weights=weights))
    return chance, float(np.sqrt(np.square(weights * (happens - chance)).sum()) / weights.sum())


def _percentiles(funds: Floats, weights: Floats) -> Iterator[tuple[str, float]]:
    order = np.argsort(funds)
    reached = weights[order].cumsum() / weights.sum()

    def at(shares: Floats) -> Floats:
        places = np.searchsorted(reached, shares).clip(max=len(funds) - 1)
        found: Floats = funds[order[places]]
        return found

    for name, share in _PERCENTILES.items():
        yield f"fund_{name}_idr", (fund := float(at(np.array(share))))
        up, down = (chance_of(is_below, weights)[1] for is_below in (funds <= fund, funds < fund))
        if_off = at(share + ERRORS * np.where(ERRORS > 0, up, down))
        yield f"fund_{name}_se_idr", quantile_standard_error(if_off)


@dataclass(frozen=True)
class Projection:
    """One period's draws, on which any premium rate can be tried."""

    risks: RiskInputs
    banks: Frame[PricingInputs]
    resources: FundResources
    rules: PathRules
    threads: int = 0

    @cached_property
    def deposits(self) -> int:
        """All banks' deposits at the start, in rupiah."""
        return sum(self.risks.exposures["deposits_idr"].to_list())

    @cached_property
    def draws(self) -> dict[str, "Draws"]:
        """The simulated paths of each scenario, drawn on first use."""
        # The compiler takes half a second to load, which a run of cached stages need not wait for.
        from jamin.tasks.projection.draws import draw_paths

        rules, system = self.rules, system_of(self.risks, self.rules.simulation)
        graded = self.risks.bank_losses.select("bank_id", "grade")
        points = grade_points(self.banks, graded, rules.scheme, rules.premium, rules.grades)
        draws = draw_paths(system, points, rules.simulation, rules.fund, self.threads)
        return dict(zip(PATH_SCENARIOS, draws, strict=True))

    def target(self, year: int) -> float:
        """Return the fund's target after `year` years of growth in deposits."""
        fund = self.rules.fund
        return self.resources.target * (1 + fund.deposit_growth_pct / 100) ** year

    def funds(self, rate: AverageRate, scenario: str) -> Floats:
        """Return the fund by year and path, at one premium rate and in one scenario."""
        return fund_values(
            self.resources.free, self.deposits, rate, self.draws[scenario], self.rules.fund
        )

    def _years(self, scheme: Scheme, scenario: str) -> Iterator[dict[str, Any]]:
        rate, draws = scheme_yield(self.banks, scheme, self.rules.premium), self.draws[scenario]
        funds = self.funds(rate, scenario)
        has_run_dry = np.minimum.accumulate(funds) < 0
        ruin = 0.0
        for at, weights in enumerate(draws.weights):
            growth = (1 + self.rules.fund.deposit_growth_pct / 100) ** at
            amounts = dict(_percentiles(funds[at], weights)) | {
                "target_idr": self.target(at + 1),
                "mean_loss_idr": growth * np.average(draws.losses[at], weights=weights),
            }
            if max(map(abs, amounts.values())) > MAX_IDR:
                raise JaminError(
                    f"In year {at + 1} the fund's path passes Rp{MAX_IDR:,}. Lower fund.years, "
                    "fund.deposit_growth_pct or fund.yield_pct."
                )
            row: dict[str, Any] = {name: round(amount) for name, amount in amounts.items()}
            events = {"target": funds[at] >= self.target(at + 1), "ruin": has_run_dry[at]}
            for name, happens in events.items():
                row[f"{name}_probability"], row[f"{name}_probability_se"] = chance_of(
                    happens, weights
                )
            # Each year has its own weights, whose noise must not make a cumulative chance fall.
            row["ruin_probability"] = ruin = max(ruin, row["ruin_probability"])
            drift = np.average(draws.drift[at], weights=weights)
            yield row | {
                "scheme": scheme,
                "scenario": scenario,
                "year": at + 1,
                "opening_fund_idr": self.resources.free,
                "opening_target_idr": self.resources.target,
                "mean_rate_pct": round(rate.now_pct + rate.per_point_pct * drift, 9),
            }

    def table(self) -> Frame[FundPaths]:
        """Summarise the paths by year and scenario, under the flat and the billed scheme.

        The table is empty if the fund's balance or the deposits are not known.
        """
        if self.resources.balance is None or not self.deposits:
            return empty(FundPaths)
        schemes: set[Scheme] = {"flat", self.rules.scheme}
        rows = [row for s in schemes for name in PATH_SCENARIOS for row in self._years(s, name)]
        return from_rows(FundPaths, rows)


def fund_paths(
    risks: RiskInputs,
    banks: Frame[PricingInputs],
    resources: FundResources,
    rules: PathRules,
    *,
    threads: int = 0,
) -> Frame[FundPaths]:
    """Project the fund: its percentiles, and its chances of target and ruin, year by year.

    `risks.bank_losses` are those of the best estimate, in the normal scenario.
    """
    return Projection(risks, banks, resources, rules, threads).table()

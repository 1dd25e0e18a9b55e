"""The fund year by year.

income    = premium rate × deposits at the year's start + yield × fund at its start, if positive
surplus   = income × (1 − expenses) − the year's losses
next fund = fund + retained × surplus, but no more than brings it to that year end's target
            or + the whole of a negative surplus

What the fund would retain beyond its target goes to the state (UU 24/2004 art. 83).
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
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
# The ends of the range of ruin are far apart, so a quarter of the paths is enough for each.
_PATHS_FOR_RANGE, _FEWEST_PATHS = 0.25, 1000


@dataclass(frozen=True)
class PathRules:
    """The settings that the fund's projection depends on."""

    scheme: Scheme
    premium: Premium
    grades: Grades
    simulation: Simulation
    fund: Fund


def target_after(years: int, resources: FundResources, rules: Fund) -> float:
    """Return the fund's target after some years of growth in deposits."""
    return resources.target * (1 + rules.deposit_growth_pct / 100) ** years


def fund_values(
    resources: FundResources, deposits: float, rate: AverageRate, draws: "Draws", rules: Fund
) -> tuple[Floats, Floats]:
    """Return the fund at each year's end, and that year's transfer to the state, by path."""
    fund, years, transfers = np.full(draws.losses.shape[1], float(resources.free)), [], []
    for year, (losses, drift) in enumerate(zip(draws.losses, draws.drift, strict=True)):
        growth = (1 + rules.deposit_growth_pct / 100) ** year
        premiums = (rate.now_pct + rate.per_point_pct * drift).clip(0) / 100 * deposits * growth
        income = premiums + rules.yield_pct / 100 * fund.clip(0)
        surplus = income * (1 - rules.expenses_pct / 100) - losses * growth
        uncapped = fund + np.where(surplus > 0, rules.retained_pct / 100 * surplus, surplus)
        fund = np.minimum(uncapped, fund.clip(target_after(year + 1, resources, rules)))
        years.append(fund)
        transfers.append(uncapped - fund)
    return np.array(years), np.array(transfers)


def chance_of(happens: NDArray[np.bool_], weights: Floats) -> tuple[float, float]:
    """Return the weighted share of the paths on which something happens, and its standard error."""
    chance = float(np.average(happens, weights=weights))
    return chance, float(np.sqrt(np.square(weights * (happens - chance)).sum()) / weights.sum())


def _ruin(opening: int, funds: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the chance of having run dry by each year, and its standard error.

    A fund whose claims already exceed its balance has run dry, however soon it recovers.
    """
    has_run_dry = (np.minimum.accumulate(funds) < 0) | (opening < 0)
    chances, errors = np.array(list(map(chance_of, has_run_dry, weights))).T
    # Each year has its own weights, whose noise must not make a cumulative chance fall.
    return np.maximum.accumulate(chances), errors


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

    def _drawn(self, end: str | None) -> dict[str, "Draws"]:
        # The compiler takes half a second to load, which a run of cached stages need not wait for.
        from jamin.tasks.projection.draws import draw_paths

        rules, system = self.rules, system_of(self.risks, self.rules.simulation, end)
        graded = self.risks.bank_losses.select("bank_id", "grade")
        points = grade_points(self.banks, graded, rules.scheme, rules.premium, rules.grades)
        fewer = max(round(rules.fund.paths * _PATHS_FOR_RANGE), _FEWEST_PATHS)
        fund = rules.fund.model_copy(update={"paths": fewer}) if end else rules.fund
        draws = draw_paths(system, points, rules.simulation, fund, self.threads)
        return dict(zip(PATH_SCENARIOS, draws, strict=True))

    @cached_property
    def draws(self) -> dict[str, "Draws"]:
        """The simulated paths of each scenario, drawn on first use."""
        return self._drawn(None)

    @cached_property
    def _draws_at_ends(self) -> list[dict[str, "Draws"]]:
        """The same, with every failure PD at the low and at the high end of its range."""
        with ThreadPoolExecutor(self.threads or None) as pool:
            return list(pool.map(self._drawn, ("low", "high")))

    def target(self, year: int) -> float:
        """Return the fund's target after `year` years of growth in deposits."""
        return target_after(year, self.resources, self.rules.fund)

    def values(self, rate: AverageRate, draws: "Draws") -> tuple[Floats, Floats]:
        """Return the fund and the transfers to the state by year and path, at one premium rate."""
        return fund_values(self.resources, self.deposits, rate, draws, self.rules.fund)

    def _years(self, scheme: Scheme, scenario: str) -> Iterator[dict[str, Any]]:
        rate, draws = scheme_yield(self.banks, scheme, self.rules.premium), self.draws[scenario]
        opening, (funds, transfers) = self.resources.free, self.values(rate, draws)
        ruin, ruin_errors = _ruin(opening, funds, draws.weights)
        low, high = (
            _ruin(opening, self.values(rate, at_end[scenario])[0], at_end[scenario].weights)[0]
            for at_end in self._draws_at_ends
        )
        for at, weights in enumerate(draws.weights):
            growth = (1 + self.rules.fund.deposit_growth_pct / 100) ** at
            amounts = dict(_percentiles(funds[at], weights)) | {
                "target_idr": self.target(at + 1),
                "mean_loss_idr": growth * np.average(draws.losses[at], weights=weights),
                "mean_transfer_idr": np.average(transfers[at], weights=weights),
            }
            if max(map(abs, amounts.values())) > MAX_IDR:
                raise JaminError(
                    f"In year {at + 1} the fund's path passes Rp{MAX_IDR:,}. Lower fund.years, "
                    "fund.deposit_growth_pct or fund.yield_pct."
                )
            row: dict[str, Any] = {name: round(amount) for name, amount in amounts.items()}
            reached, reached_error = chance_of(funds[at] >= self.target(at + 1), weights)
            drift = np.average(draws.drift[at], weights=weights)
            yield row | {
                "scheme": scheme,
                "scenario": scenario,
                "year": at + 1,
                "target_probability": reached,
                "target_probability_se": reached_error,
                "ruin_probability": ruin[at],
                "ruin_probability_se": ruin_errors[at],
                "ruin_probability_low": min(low[at], ruin[at]),
                "ruin_probability_high": max(high[at], ruin[at]),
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

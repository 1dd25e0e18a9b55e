"""The chance of exhausting the fund under changed losses or PDs, on one set of draws."""

from dataclasses import replace

import numpy as np

from jamin.config.settings import Simulation
from jamin.tasks.simulation.fund import FundResources
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.precision import first_round, least_chance, next_round
from jamin.tasks.simulation.risk import started
from jamin.tasks.simulation.sample import Estimate, Sample

# A row may have this many times the error that `exhaustion_precision` allows the run itself.
_LOOSER = 2


class SharedDraws:
    """Scenarios from one set of seeds and one mixture, for a portfolio and for changes to it.

    `as_run` is the run's own chance, which usually rests on more scenarios than these.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        fund: FundResources,
        as_run: Estimate,
        rules: Simulation,
        threads: int,
    ) -> None:
        self._rules, self._threads, self._as_run = rules, threads, as_run
        self._most = rules.scenarios or rules.max_scenarios
        self._run = started(portfolio, rules, threads, fund.tested)
        self._sample = self._run.up_to(rules.scenarios or min(2 * first_round(rules), self._most))
        self._chance = self._sample.exceedance(fund.free).value

    def _excess(self, chance: Estimate) -> float:
        rules = self._rules
        allowed = _LOOSER * rules.exhaustion_precision * max(chance.value, least_chance(rules))
        return chance.error / allowed

    def _repeated_on(self, portfolio: Portfolio) -> Sample | None:
        """The same scenarios for another portfolio; None if they force a bank that cannot fail."""
        if portfolio.is_same_as(drawn := self._run.engine.portfolio):
            return self._sample
        # A bank with nothing to lose is not drawn at all.
        has_same_banks = np.array_equal(portfolio.losses > 0, drawn.losses > 0)
        if has_same_banks and replace(portfolio, losses=drawn.losses).is_same_as(drawn):
            return self._run.with_losses(portfolio.losses)
        if not portfolio.pds[self._run.mixture.banks].all():
            return None
        return self._run.for_portfolio(portfolio).up_to(len(self._sample.losses))

    def _afresh(self, portfolio: Portfolio, fund: FundResources) -> Estimate:
        run = started(portfolio, self._rules, self._threads, [fund.free])
        scenarios = len(self._sample.losses)
        while True:
            chance = run.up_to(scenarios).exceedance(fund.free)
            if self._excess(chance) <= 1 or scenarios >= self._most:
                return chance
            scenarios = min(next_round(scenarios, self._excess(chance)), self._most)

    def exhaustion(self, portfolio: Portfolio, fund: FundResources) -> Estimate:
        """Estimate the chance that a changed portfolio's losses exceed a fund.

        The noise of the shared draws, measured against the run, is taken off, so that a change
        with no effect gives the run's own chance. A tail that they miss is simulated afresh.
        """
        if (sample := self._repeated_on(portfolio)) is None:
            return self._afresh(portfolio, fund)
        chance = sample.exceedance(fund.free)
        if chance.value == self._chance:
            return self._as_run
        if self._excess(chance) > 1 and not self._rules.scenarios:
            return self._afresh(portfolio, fund)
        in_common = min(chance.value / self._chance, 1) if self._chance else 1
        corrected = chance.value + in_common * (self._as_run.value - self._chance)
        return Estimate(min(max(corrected, 0), 1), chance.error)

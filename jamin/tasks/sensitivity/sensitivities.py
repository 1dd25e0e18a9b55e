"""The provision, the chance of exhaustion and the verdict, at each end of each assumption."""

from dataclasses import replace
from typing import Any, NamedTuple

import polars as pl

from jamin.config import sensitivities as config
from jamin.config.sensitivities import SETTING_OF
from jamin.schemas.base import Frame, conform, empty, from_rows, typed
from jamin.schemas.fund import FundVerdicts, Sensitivities
from jamin.schemas.reserves import BankLosses
from jamin.tasks.market.pds import correlations
from jamin.tasks.reserving.claims import failure_costs
from jamin.tasks.reserving.losses import total_provision
from jamin.tasks.sensitivity.shared_draws import SharedDraws
from jamin.tasks.sensitivity.variants import Assumptions, ReserveInputs, losses_under
from jamin.tasks.simulation.fund import FundResources, at_risk, portfolio_at_risk, unpaid_claims
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Estimate
from jamin.tasks.simulation.verdict import BASIS, is_covered, verdict_of


def _settings_of(assumption: str, rules: Assumptions) -> list[str]:
    """The LGD is also the headline's, unless that is the paper's provision, which has no loss."""
    headline = rules.reserve.headline_basis
    if assumption == "lgd" and headline not in ("conservative", BASIS):
        return [SETTING_OF[assumption], f"reserve.lgd.{headline}"]
    return [SETTING_OF[assumption]]


class SensitivityResult(NamedTuple):
    """The result of `sensitivities`: its table, and the verdict with `depends_on` filled in."""

    sensitivities: Frame[Sensitivities]
    verdicts: Frame[FundVerdicts]


def sensitivities(
    inputs: ReserveInputs,
    verdicts: Frame[FundVerdicts],
    resources: FundResources,
    base: Assumptions,
    ranges: config.Sensitivities,
    *,
    threads: int = 0,
) -> SensitivityResult:
    """Work the provision and the verdict out again, with one assumption at a time at each end.

    The rows share their draws, so that they differ by the assumption, and hardly by chance.
    """
    ends = [
        (assumption, end, value)
        for assumption, values in ranges
        for end, value in zip(("low", "high"), values, strict=False)
    ]
    if verdicts.is_empty() or not ends:
        return SensitivityResult(empty(Sensitivities), verdicts)
    verdict, market = verdicts.row(0, named=True), inputs.market
    base_pairs = correlations(market.market_pds, market.returns, base.simulation)

    def portfolio_of(losses: pl.DataFrame, rules: Assumptions) -> Portfolio:
        pairs = base_pairs
        if rules.simulation != base.simulation:
            pairs = correlations(market.market_pds, market.returns, rules.simulation)
        return portfolio_at_risk(at_risk(typed(BankLosses, losses), BASIS), pairs, rules.simulation)

    as_run = Estimate(verdict["exhaustion_probability"], verdict["exhaustion_probability_se"])
    portfolio = portfolio_of(losses_under(inputs, base, base)[BASIS], base)
    draws = SharedDraws(portfolio, resources, as_run, base.simulation, threads)
    rows: list[dict[str, Any]] = []
    for assumption, end, value in ends:
        rules, names = base, _settings_of(assumption, base)
        for name in names:
            rules = rules.changed(name, value)
        losses = losses_under(inputs, base, rules)
        fund = resources
        if (rules.exposure, rules.reserve) != (base.exposure, base.reserve):
            costs = failure_costs(inputs.failures, BASIS, rules.exposure, rules.reserve)
            fund = replace(resources, claims=unpaid_claims(costs))
        chance, error = draws.exhaustion(portfolio_of(losses[BASIS], rules), fund)
        provisions = {basis: total_provision(rows) for basis, rows in losses.items()}
        rows.append(
            {
                "assumption": assumption,
                "end": end,
                "setting": ", ".join(names),
                "value": value,
                "base_value": base.value_of(names[0]),
                "provision_idr": provisions[base.reserve.headline_basis],
                "best_estimate_idr": provisions[BASIS],
                "fund_idr": fund.free,
                "exhaustion_probability": chance,
                "exhaustion_probability_se": error,
                "verdict": verdict_of(
                    chance, error, verdict["tolerated_probability"], is_covered(verdict, base.fund)
                ),
            }
        )
    deciding = dict.fromkeys(r["assumption"] for r in rows if r["verdict"] != verdict["verdict"])
    depends_on = pl.lit(", ".join(deciding) or None, pl.String)
    return SensitivityResult(
        from_rows(Sensitivities, rows),
        conform(FundVerdicts, verdicts.with_columns(depends_on=depends_on)),
    )

"""The loss distribution of a plain table of banks, in the table's own unit."""

from typing import Any

import polars as pl

from jamin.config.settings import Simulation
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import economic_capital, levels, simulate


def simulate_table(banks: pl.DataFrame, rules: Simulation, threads: int = 0) -> dict[str, Any]:
    """Return the risk measures and contributions of banks with an `exposure`, `lgd` and `pd`."""
    at_risk, pds = (banks["exposure"] * banks["lgd"]).to_numpy(), banks["pd"].to_numpy()
    portfolio = Portfolio(at_risk, pds, rules.correlation, rules.student_freedom)
    risk = simulate(portfolio, rules, threads)
    measured = levels(risk, portfolio.expected_loss, rules)
    headline = next(level for level in measured if level["confidence"] == rules.capital_confidence)
    contributions = banks.select(
        "bank_id",
        expected_loss=at_risk * pds,
        unexpected_loss_contribution=risk.unexpected_loss_contributions,
        shortfall_contribution=risk.shortfall_contributions,
        economic_capital=economic_capital(
            at_risk * pds, risk.unexpected_loss_contributions, headline["loss_quantile"]
        ),
    )
    return {
        "banks": len(banks),
        "exposure": banks["exposure"].sum(),
        "scenarios": len(risk.sample.losses),
        **rules.model_dump(include={"seed", "sampling", "copula", "correlation", "precision"}),
        "is_precise": risk.is_precise,
        **headline,
        "levels": measured,
        "contributions": contributions.to_dicts(),
    }

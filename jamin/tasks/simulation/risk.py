"""One portfolio's loss distribution and each bank's part in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jamin.config.settings import Simulation
from jamin.tasks.simulation.moments import unexpected_loss
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.precision import excess_error, first_round, least_chance, next_round
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.statistics import Floats

if TYPE_CHECKING:
    from jamin.tasks.simulation.engine import Run


@dataclass(frozen=True)
class Risk:
    """A portfolio's simulated losses, its unexpected loss, and each bank's contributions."""

    sample: Sample
    unexpected_loss: float
    unexpected_loss_contributions: Floats
    shortfall_contributions: Floats
    # Whether the errors are within the set precision, however the scenarios' number was chosen.
    is_precise: bool


def started(portfolio: Portfolio, rules: Simulation, threads: int, funds: Sequence[float]) -> "Run":
    """Set up a run whose sampling aims at the tail, and at losses above each of `funds`."""
    # The compiler takes half a second to load, which a run of cached stages need not wait for.
    from jamin.tasks.simulation.engine import Engine, Run
    from jamin.tasks.simulation.mixture import Mixture
    from jamin.tasks.simulation.tuning import tuned_mixture

    engine, confidence = Engine(portfolio, rules.seed, threads), rules.capital_confidence
    if rules.sampling == "plain":
        return Run(engine, Mixture())
    aims = (confidence, rules.confidences, funds, least_chance(rules))
    return Run(engine, tuned_mixture(engine, *aims))


def simulate(
    portfolio: Portfolio, rules: Simulation, threads: int = 0, funds: Sequence[float] = ()
) -> Risk:
    """Simulate a year's losses, until they are precise enough or the scenarios run out.

    Sampling also aims at the chance of a loss above each of `funds`. The first one's must be
    precise.
    """
    run, most = started(portfolio, rules, threads, funds), rules.scenarios or rules.max_scenarios
    sample = run.up_to(rules.scenarios or min(first_round(rules), most))
    while (excess := excess_error(sample, rules, funds[:1])) > 1 and len(sample.losses) < most:
        sample = run.up_to(min(next_round(len(sample.losses), excess), most))
    in_tail = run.contributions(sample.tail_weights(rules.capital_confidence))
    return Risk(sample, *unexpected_loss(portfolio), in_tail, excess <= 1)


def capital_multiple(quantile: float, unexpected_loss: float) -> float | None:
    """Return Pribadi et al.'s capital multiple: the quantile in standard deviations of the loss."""
    return quantile / unexpected_loss if unexpected_loss > 0 else None


def economic_capital(expected_losses: Floats, contributions: Floats, quantile: float) -> Floats:
    """Return each bank's economic capital, as Pribadi et al. define it.

    It is contribution × capital multiple − expected loss, and adds up to q − EL.
    """
    multiple = capital_multiple(quantile, contributions.sum())
    return contributions * 0 if multiple is None else contributions * multiple - expected_losses


def levels(risk: Risk, expected_loss: float, rules: Simulation) -> list[dict[str, float]]:
    """Return the risk measures at each confidence. Expected and unexpected loss are analytic."""
    sample, mean, rows = risk.sample, risk.sample.mean(), []
    for confidence in sorted({*rules.confidences, rules.capital_confidence}):
        quantile, error = sample.quantile(confidence), sample.quantile_error(confidence)
        shortfall = sample.shortfall(confidence)
        low, high = sample.quantile_interval(confidence)
        rows.append(
            {
                "confidence": confidence,
                "expected_loss": expected_loss,
                "unexpected_loss": risk.unexpected_loss,
                "simulated_mean": mean.value,
                "simulated_mean_se": mean.error,
                "loss_quantile": quantile,
                "loss_quantile_se": error,
                "loss_quantile_low": low,
                "loss_quantile_high": high,
                "expected_shortfall": shortfall.value,
                "expected_shortfall_se": shortfall.error,
                "economic_capital": quantile - expected_loss,
                "economic_capital_se": error,
            }
        )
    return rows

"""One portfolio's loss distribution and each bank's part in it."""

from dataclasses import dataclass

from jamin.config.settings import Simulation
from jamin.tasks.simulation.moments import unexpected_loss
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.statistics import Floats


@dataclass(frozen=True)
class Risk:
    sample: Sample
    unexpected_loss: float
    unexpected_loss_contributions: Floats
    shortfall_contributions: Floats


def simulate(portfolio: Portfolio, rules: Simulation, threads: int = 0) -> Risk:
    # The compiler takes half a second to load, which a run of cached stages need not wait for.
    from jamin.tasks.simulation.engine import Engine, Tilt

    engine = Engine(portfolio, rules.seed, threads)
    tilt = engine.tuned_tilt(rules.capital_confidence) if rules.sampling == "importance" else Tilt()
    sample = engine.sample(rules.scenarios, tilt)
    in_tail = engine.contributions(sample.tail_marks(rules.capital_confidence), tilt)
    return Risk(sample, *unexpected_loss(portfolio), in_tail)


def economic_capital(expected_losses: Floats, contributions: Floats, quantile: float) -> Floats:
    """Pribadi et al.: contribution × capital multiple − expected loss. It adds up to q − EL."""
    total = contributions.sum()
    return contributions * (quantile / total) - expected_losses if total > 0 else contributions * 0


def levels(risk: Risk, expected_loss: float, rules: Simulation) -> list[dict[str, float]]:
    """The measures at each confidence. Expected and unexpected loss are analytic."""
    sample, mean, rows = risk.sample, risk.sample.mean(), []
    for confidence in sorted({*rules.confidences, rules.capital_confidence}):
        quantile, error = sample.quantile(confidence), sample.quantile_error(confidence)
        shortfall = sample.shortfall(confidence)
        rows.append(
            {
                "confidence": confidence,
                "expected_loss": expected_loss,
                "unexpected_loss": risk.unexpected_loss,
                "simulated_mean": mean.value,
                "simulated_mean_se": mean.error,
                "loss_quantile": quantile,
                "loss_quantile_se": error,
                "expected_shortfall": shortfall.value,
                "expected_shortfall_se": shortfall.error,
                "economic_capital": quantile - expected_loss,
                "economic_capital_se": error,
            }
        )
    return rows

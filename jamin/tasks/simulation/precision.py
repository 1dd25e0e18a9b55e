"""When a simulation has drawn enough, and what to say if it stopped short."""

from collections.abc import Sequence

import numpy as np

from jamin.config.settings import Simulation
from jamin.schemas.base import Frame
from jamin.schemas.fund import FundAdequacy
from jamin.schemas.inputs import InputFindings
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.simulation.sample import Sample

# Plain scenarios can miss a giant altogether, and would then look precise.
_FIRST_ROUND = {"importance": 8000, "plain": 100_000}
# An error that rests on fewer scenarios in the tail is itself too rough to stop on.
_LEAST_IN_TAIL = 100


def least_chance(rules: Simulation) -> float:
    """Return the smallest chance of exhaustion that errors are measured against.

    A chance of exhaustion under a tenth of the tolerated one needs no smaller error than it.
    """
    return (1 - rules.capital_confidence) / 10


def first_round(rules: Simulation) -> int:
    """Return how many scenarios to draw before precision is first checked."""
    return _FIRST_ROUND[rules.sampling]


def next_round(scenarios: int, excess: float) -> int:
    """Return how many scenarios to have in all, when errors are `excess` times those allowed.

    Errors fall with the root of the number. The margin makes a further round unlikely.
    """
    return 2 * round(scenarios * min(max(1.15 * excess**2, 1.25), 4) / 2)


def excess_error(sample: Sample, rules: Simulation, funds: Sequence[float]) -> float:
    """Return the greatest ratio of a standard error to the one allowed."""
    confidence = rules.capital_confidence
    quantile, shortfall = sample.quantile(confidence), sample.shortfall(confidence)
    errors = [
        (shortfall.error, rules.precision * shortfall.value),
        (sample.quantile_error(confidence), rules.precision * (quantile or shortfall.value)),
        *(
            (error, rules.exhaustion_precision * max(chance, least_chance(rules)))
            for chance, error in map(sample.exceedance, funds)
        ),
    ]
    too_few = (_LEAST_IN_TAIL / np.count_nonzero(sample.losses >= quantile)) ** 0.5
    return float(max([too_few, *(error / allowed for error, allowed in errors if allowed)]))


def imprecise_bases(adequacy: Frame[FundAdequacy]) -> Frame[InputFindings]:
    """Return one finding that names each basis whose simulation missed the set precision."""
    short = adequacy.filter(is_precise=False).select("basis", "scenarios").unique().sort("basis")
    bases = ", ".join(f"{basis} ({scenarios:,} scenarios)" for basis, scenarios in short.rows())
    message = (
        f"The simulation did not reach the set precision for {bases}. fund_adequacy has the "
        "standard errors and each quantile's interval. Raise simulation.max_scenarios, or "
        "simulation.scenarios if it is a number."
    )
    return findings_table([Finding("warning", "imprecise_simulation", message)] if bases else [])

"""The fund's path for a period that has been run, under other settings. Nothing is stored."""

from dataclasses import replace

from jamin.config.names import MOST_YEARS
from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.flows import graph
from jamin.flows.assessment import history_for
from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.runner import Runner
from jamin.flows.what_if import Changes, changed_rules, whole_rupiah
from jamin.flows.yearbook import Yearbook
from jamin.periods import Quarter
from jamin.tasks.projection.paths import Projection

_BALANCE = "fund_balance_idr"


def years_ahead(year: int, quarter: Quarter) -> int:
    """A calendar year such as 2035, or a number of years, as years after the quarter's end."""
    ahead = year - quarter.end.year if year > 1000 else year
    if not 1 <= ahead <= MOST_YEARS:
        first = quarter.end.year + 1
        raise JaminError(
            f"--target-by {year}: give a year from {first} to {first + MOST_YEARS - 1}, or a "
            f"number of years from 1 to {MOST_YEARS}."
        )
    return ahead


def _dotted(name: str, rules: Rules) -> str:
    """A setting of the fund or the premium may be named without its section."""
    for section in ("fund", "premium"):
        if name in type(getattr(rules.latest, section)).model_fields:
            return f"{section}.{name}"
    if "." not in name and name != _BALANCE:
        raise JaminError(
            f"--set {name}: that is neither {_BALANCE} nor a setting. Name one such as "
            "fund.yield_pct or premium.flat_annual_rate_pct; docs/settings.md lists them."
        )
    return name


def projection(
    run: Runner, record: Yearbook, rules: Rules, quarter: Quarter, changes: Changes, years: int = 0
) -> Projection:
    """It runs for at least `years`."""
    rules = changed_rules(rules, [(_dotted(name, rules), to) for name, to in changes])
    if years > rules.for_quarter(quarter).fund.years:
        rules = rules.overridden({"fund": {"years": years}})
    past = history_for(run, record, rules, [quarter])
    held = graph.reserve(past, quarter)
    risks, banks, means, of_path = value(
        graph.projected(past, quarter, held, graph.fund(past, quarter, held))
    )
    if given := dict(changes).get(_BALANCE):
        means = replace(means, balance=whole_rupiah(_BALANCE, given))
    return Projection(risks, banks, means, of_path, rules.latest.operations.threads)

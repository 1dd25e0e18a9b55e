"""The fund's path for a period that has been run, under other settings. Nothing is stored."""

from dataclasses import dataclass, replace

import polars as pl

from jamin.config.names import MOST_YEARS
from jamin.config.rules import Rules
from jamin.engine.blas import one_blas_thread
from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner, Runner
from jamin.errors import JaminError
from jamin.flows.graph.fund import path_inputs, wire_fund
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.record import RecordByYear
from jamin.flows.graph.reserve import wire_reserve
from jamin.flows.intake import stored_record
from jamin.flows.request import Request
from jamin.operations.changes import BALANCE, Changes, changed_rules, whole_rupiah
from jamin.operations.periods import quarter_that_was_run
from jamin.periods import Quarter
from jamin.tasks.frames import dated
from jamin.tasks.projection.paths import Projection
from jamin.tasks.projection.solving import SETTING_OF, Solution, solved_rate
from jamin.warehouse.runs import rules_of_run
from jamin.warehouse.store import open_to_read


@dataclass(frozen=True)
class FundProjection:
    """The fund's `paths` with the changes made, and `paths_before` without any changes."""

    quarter: Quarter
    inputs: Projection
    paths: pl.DataFrame
    paths_before: pl.DataFrame | None
    # The rates that reach the target within so many years, with that chance. 0 if not asked.
    years_to_target: int
    chance: float
    solutions: list[Solution]


def years_ahead(year: int, quarter: Quarter) -> int:
    """Turn a calendar year such as 2035, or a number of years, into years after the quarter."""
    ahead = year - quarter.end.year if year > 1000 else year
    if ahead not in range(1, MOST_YEARS + 1):
        first = quarter.end.year + 1
        raise JaminError(
            f"--target-by {year}: give a year from {first} to {first + MOST_YEARS - 1}, or a "
            f"number of years from 1 to {MOST_YEARS}."
        )
    return int(ahead)


def _dotted(name: str, rules: Rules) -> str:
    """Add its section to a setting of the fund or the premium that was named without one."""
    for section in ("fund", "premium"):
        if name in type(getattr(rules.latest, section)).model_fields:
            return f"{section}.{name}"
    if "." not in name and name != BALANCE:
        raise JaminError(
            f"--set {name}: that is neither {BALANCE} nor a setting. Name one such as "
            "fund.yield_pct or premium.flat_annual_rate_pct; docs/settings.md lists them."
        )
    return name


def projection(
    run: Runner,
    record: RecordByYear,
    rules: Rules,
    quarter: Quarter,
    changes: Changes,
    years: int = 0,
) -> Projection:
    """Set up the fund's path from a quarter, with some changes, for at least `years` years."""
    rules = changed_rules(rules, [(_dotted(name, rules), to) for name, to in changes])
    if years > rules.for_quarter(quarter).fund.years:
        rules = rules.overridden({"fund": {"years": years}})
    history = wire_history(run, record, rules, [quarter])
    reserve = wire_reserve(history, quarter)
    fund = wire_fund(history, quarter, reserve)
    risks, banks, resources, path_rules = compute(path_inputs(history, quarter, reserve, fund))
    if given := dict(changes).get(BALANCE):
        resources = replace(resources, balance=whole_rupiah(BALANCE, given))
    return Projection(risks, banks, resources, path_rules, rules.latest.operations.threads)


def project(
    request: Request,
    period: str | None,
    changes: Changes,
    target_by: int | None = None,
    chance: float | None = None,
) -> FundProjection:
    """Project the fund. With `target_by`, solve for the rates that reach the target by then."""
    if chance is not None and not 0.001 <= chance <= 0.999:
        raise JaminError(
            f"A chance of {chance} cannot be solved for. Give one from 0.001 to 0.999."
        )
    run = ReadOnlyRunner(request.space.cache)
    with open_to_read(request.space) as warehouse:
        quarter = quarter_that_was_run(warehouse, period)
        rules = request.rules(rules_of_run(warehouse, quarter))
        record = stored_record(run, warehouse, rules.latest.ingest)
        years = 0 if target_by is None else years_ahead(target_by, quarter)
        changed = projection(run, record, rules, quarter, changes, years)
        unchanged = projection(run, record, rules, quarter, [], years) if changes else None
    if changed.resources.balance is None or not changed.deposits:
        raise JaminError(
            f"The fund's path needs deposits, and the fund's balance by {quarter.end}. Give "
            "fund_balance_idr in a macro table and run again, or try one with --set "
            "fund_balance_idr=AMOUNT."
        )
    chance = chance or changed.rules.fund.target_chance
    schemes = [
        scheme for scheme in SETTING_OF if years and scheme in ("flat", changed.rules.scheme)
    ]
    with one_blas_thread():
        return FundProjection(
            quarter,
            changed,
            dated(changed.table(), quarter),
            dated(unchanged.table(), quarter) if unchanged else None,
            years,
            chance,
            [solved_rate(changed, scheme, years, chance) for scheme in schemes],
        )

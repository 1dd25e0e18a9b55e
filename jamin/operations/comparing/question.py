"""What `jamin compare` is asked, as the settings and files that a real run would be given."""

import json
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.config.names import RATIOS
from jamin.config.rules import Rules, flattened, suggestion
from jamin.config.scenarios import NORMAL, Scenario
from jamin.errors import JaminError
from jamin.flows.intake import Intake
from jamin.operations.changes import BALANCE, Changes, whole_rupiah
from jamin.operations.periods import bank_of_period
from jamin.periods import Quarter
from jamin.schemas.figures import AMOUNTS
from jamin.warehouse.store import Warehouse

# The scenario that shocks make up, where they are named without one.
_NEW_SCENARIO = "shock"
_SHOCKS = [name for name in Scenario.model_fields if name != "weight"]
_FAILURES, _BALANCES = "--fail.csv", "--set.csv"


@dataclass(frozen=True)
class Question:
    """The changes asked for with --set, --scenario and --fail."""

    changes: Changes
    scenario: str | None
    failing: list[str]

    def settings(self, rules: Rules, quarter: Quarter) -> Changes:
        """List the settings to change, each by its dotted name.

        A shock belongs to the scenario that is named, else to one that is applied already.
        """
        scenario, reserve = self.scenario, rules.for_quarter(quarter).reserve
        if any(name in _SHOCKS for name, _ in self.changes):
            is_applied = reserve.applied_scenario != NORMAL
            scenario = scenario or (reserve.applied_scenario if is_applied else _NEW_SCENARIO)
        prefix = f"reserve.scenarios.{scenario}."
        settings = [
            (prefix + name if name in _SHOCKS else _checked(name, rules), to)
            for name, to in self.changes
            if name != BALANCE
        ]
        if not scenario:
            return settings
        if scenario not in reserve.scenarios and not any(n.startswith(prefix) for n, _ in settings):
            raise JaminError(
                f"--scenario {scenario}: the settings have only {', '.join(reserve.scenarios)}. "
                f"Add it to jamin.toml, as [reserve.scenarios.{scenario}]."
            )
        return [*settings, ("reserve.applied_scenario", json.dumps(scenario))]

    @property
    def balance(self) -> int | None:
        """The fund's balance to try, if one was given."""
        given = dict(self.changes).get(BALANCE)
        return None if given is None else whole_rupiah(BALANCE, given)


def _checked(name: str, rules: Rules) -> str:
    if "." in name:
        return name
    if name in (*RATIOS, *AMOUNTS, "grade"):
        raise JaminError(
            f"--set {name}: that is one bank's figure. Give it in a table with --input, or try it "
            "with jamin explain BANK --set."
        )
    settings = flattened(rules.latest.model_dump(exclude={"labels"}))
    ending_so = [dotted for dotted in settings if dotted.endswith(f".{name}")]
    hint = suggestion(name, [*settings, *_SHOCKS, BALANCE])
    hint = f"Did you mean {' or '.join(ending_so[:3])}?" if ending_so else hint
    raise JaminError(f"--set {name}: that is no setting, shock or {BALANCE}. {hint}")


def failing_banks(question: Question, warehouse: Warehouse, quarter: Quarter) -> list[str]:
    """Return the banks that are to fail. Each must be in the period's reserve, with deposits."""
    period, banks = str(quarter), {}
    insured = set(warehouse.read("exposures", period)["bank_id"]) if question.failing else set()
    for name in question.failing:
        banks[bank := bank_of_period(warehouse, period, name)] = name
        if bank not in insured:
            raise JaminError(
                f"--fail {name}: that bank is not in the reserve of {quarter}, since it had ended "
                "by then or its deposits are not known. The table exposures lists those that are."
            )
    return list(banks)


def write_tables(folder: Path, banks: list[str], balance: int | None, quarter: Quarter) -> None:
    """Write the events table and the macro table that say so, dated at the quarter's end."""
    if banks:
        events = {"bank_id": banks, "event_date": quarter.end, "event": "failure"}
        pl.DataFrame(events).write_csv(folder / _FAILURES)
    if balance is not None:
        pl.DataFrame({"date": [quarter.end], BALANCE: balance}).write_csv(folder / _BALANCES)


def refuse_if_contradicted(intake: Intake, banks: list[str], quarter: Quarter) -> None:
    """Raise if a file that no run has taken in yet says otherwise than those tables."""
    conflicts = " ".join(intake.findings.filter(code="conflict")["message"])
    remedy = "Leave out the option or the file, or run the period with that file first."
    if _BALANCES in conflicts:
        raise JaminError(
            f"--set {BALANCE}: a new file gives another balance for {quarter.end}. {remedy}"
        )
    failed = intake.summary.lifespans.filter(event="failure", ended_on=quarter.end)["bank_id"]
    for bank in sorted(set(banks) - set(failed)):
        raise JaminError(f"--fail {bank}: a new file ends that bank on another day. {remedy}")

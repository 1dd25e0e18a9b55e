"""What `jamin compare` is asked, as the settings and files that a real run would be given."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.config.names import RATIOS
from jamin.config.rules import Rules, flattened, suggestion
from jamin.config.scenarios import Scenario
from jamin.errors import JaminError
from jamin.operations.changes import BALANCE, Changes, changed_rules, whole_rupiah
from jamin.operations.periods import bank_of_period
from jamin.periods import Quarter
from jamin.schemas.figures import AMOUNTS
from jamin.warehouse.store import Warehouse

# The scenario that shocks make up, where they are named without one.
_NEW_SCENARIO = "shock"
_SHOCKS = [name for name in Scenario.model_fields if name != "weight"]


@dataclass(frozen=True)
class Question:
    """The changes asked for with --set, --scenario and --fail."""

    changes: Changes
    scenario: str | None
    failing: list[str]

    def settings(self, rules: Rules) -> Changes:
        """List the settings to change, each by its dotted name."""
        has_shocks = any(name in _SHOCKS for name, _ in self.changes)
        scenario = self.scenario or (_NEW_SCENARIO if has_shocks else None)
        settings = [
            (
                f"reserve.scenarios.{scenario}.{name}"
                if name in _SHOCKS
                else _checked(name, rules),
                to,
            )
            for name, to in self.changes
            if name != BALANCE
        ]
        return settings + ([("reserve.applied_scenario", f'"{scenario}"')] if scenario else [])

    def rules(self, rules: Rules) -> Rules:
        """Return some rules with the settings changed."""
        return changed_rules(rules, self.settings(rules))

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
        pl.DataFrame(events).write_csv(folder / "--fail.csv")
    if balance is not None:
        pl.DataFrame({"date": [quarter.end], BALANCE: balance}).write_csv(folder / "--set.csv")

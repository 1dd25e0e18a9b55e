"""The record of how each period was last run, from which it can be worked out again."""

from dataclasses import asdict, dataclass

from jamin.config.rules import Rules, rules_from_json
from jamin.periods import Quarter
from jamin.schemas.base import from_rows
from jamin.schemas.runs import PeriodRuns
from jamin.warehouse.store import Warehouse


@dataclass(frozen=True)
class PeriodRun:
    """A row of `PeriodRuns`, which describes the fields."""

    period: str
    layers: str
    settings: str
    code: str
    arrival: int
    run_id: int | None
    figures: str | None
    options: str | None
    opens_at_published: bool | None
    opening_layers: str | None
    is_opening_restated: bool | None

    @property
    def quarter(self) -> Quarter:
        """The quarter that was run."""
        return Quarter.parse(self.period)

    @property
    def rules(self) -> Rules:
        """The settings with which it was run."""
        return rules_from_json(self.layers)


PeriodRunsByQuarter = dict[Quarter, PeriodRun]


def period_runs(warehouse: Warehouse) -> PeriodRunsByQuarter:
    """Read how each quarter that has been run was last run, in order."""
    runs = (PeriodRun(**row) for row in warehouse.read("runs").iter_rows(named=True))
    return {run.quarter: run for run in runs}


def save_period_runs(warehouse: Warehouse, runs: list[PeriodRun]) -> None:
    """Store these in place of their periods' earlier runs."""
    rows = from_rows(PeriodRuns, [asdict(run) for run in runs])
    warehouse.replace("runs", "period", [run.period for run in runs], rows)


def rules_of_run(warehouse: Warehouse, quarter: Quarter) -> Rules:
    """Return the settings with which a period was last run."""
    return period_runs(warehouse)[quarter].rules

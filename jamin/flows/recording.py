"""What a run takes from the periods published before it, and what it puts on record."""

from dataclasses import dataclass
from functools import cache, cached_property

import polars as pl

from jamin.config.rules import Rules
from jamin.digests import code_digest
from jamin.flows.graph.opening import Opening
from jamin.flows.intake import Intake
from jamin.flows.request import Request
from jamin.flows.run_options import options_to_store
from jamin.periods import Quarter
from jamin.schemas.base import typed
from jamin.schemas.reserves import BankLosses, LossReserves
from jamin.schemas.working import Provisions
from jamin.tasks.findings import some_of
from jamin.tasks.record.identity import identities_today
from jamin.tasks.record.quarter_digests import digest_up_to
from jamin.tasks.record.register import files_changed
from jamin.tasks.reserving.roll_forward import provisions_of
from jamin.warehouse.register import register_at
from jamin.warehouse.run_log import LogEntry, Row, headline_figures
from jamin.warehouse.runs import PeriodRun
from jamin.warehouse.store import Warehouse

_MOST_FILES_LISTED = 200
_REPLACED = ("scheme", "premium_idr", "basis", "provision_idr")


def published_openings(
    warehouse: Warehouse, intake: Intake, quarters: list[Quarter]
) -> dict[Quarter, Opening]:
    """Read the opening of each quarter whose quarter before is published, and is not run now."""
    openings = {}
    for quarter in quarters:
        if (before := quarter.shift(-1)) not in quarters and (run := intake.runs.get(before)):
            provisions = provisions_of(
                typed(BankLosses, warehouse.read("bank_losses", run.period)),
                typed(LossReserves, warehouse.read("loss_reserves", run.period)),
            )
            names = warehouse.read("banks", run.period).select("bank_id", "name").iter_rows()
            today = identities_today(dict(names), intake.summary.aliases)
            provisions = typed(
                Provisions, provisions.with_columns(pl.col("bank_id").replace(today))
            )
            is_restated = run.figures != digest_up_to(intake.summary.quarter_digests, before)
            openings[quarter] = Opening(provisions, run.rules, is_restated)
    return openings


@dataclass(frozen=True)
class Recorder:
    """Describes one command for the record, before it stores anything."""

    warehouse: Warehouse
    entry: LogEntry
    request: Request
    rules: Rules
    intake: Intake
    assessed: list[Quarter]
    openings: dict[Quarter, Opening]
    # The quarters that were asked for, and left as they are.
    closed: list[Quarter]

    @cached_property
    def _options(self) -> str:
        return options_to_store(self.request)

    def period_run(self, quarter: Quarter) -> PeriodRun:
        """Describe how one of the `assessed` quarters is run."""
        opening = self.openings.get(quarter)
        return PeriodRun(
            period=str(quarter),
            layers=self.rules.to_json(),
            settings=self.rules.for_quarter(quarter).model_dump_json(exclude={"labels"}),
            code=code_digest(),
            arrival=self.intake.register.last_arrival,
            run_id=self.entry.run_id,
            figures=digest_up_to(self.intake.summary.quarter_digests, quarter),
            options=self._options,
            opens_at_published=bool(opening) or quarter.shift(-1) in self.assessed,
            opening_layers=opening.rules.to_json() if opening else None,
            is_opening_restated=opening.is_restated if opening else None,
        )

    def changes(self) -> list[Row]:
        """Draft the command's rows of `runs`, from the results that it is about to replace."""
        runs, published = self.intake.runs, headline_figures(self.warehouse)
        latest = max(runs.values(), key=lambda run: (run.run_id or 0, run.arrival), default=None)

        @cache
        def files_since(run_id: int) -> str | None:
            changed = files_changed(register_at(self.warehouse, run_id).files, self.intake.register)
            return some_of(changed, _MOST_FILES_LISTED) or None

        rows: list[Row] = [{"period": str(q), "note": "Closed: not run."} for q in self.closed]
        for quarter in self.assessed:
            last, figures = runs.get(quarter, latest), published.get(str(quarter), {})
            settings = self.rules.changes_since(last.rules if last else Rules(), quarter)
            rows.append(
                {
                    "period": str(quarter),
                    "settings_changed": "; ".join(map(": ".join, settings.items())) or None,
                    "files_changed": files_since((last and last.run_id) or 0),
                }
                | {f"previous_{name}": figures.get(name) for name in _REPLACED}
            )
        if not self.assessed:
            rows = [row | {"files_changed": files_since(self.entry.run_id)} for row in rows or [{}]]
        return rows

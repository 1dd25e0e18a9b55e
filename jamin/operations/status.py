"""Where a quarter stands, counting the files that wait in the inbox. Nothing is stored."""

import json
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.digests import code_digest
from jamin.errors import JaminError
from jamin.flows import freshness
from jamin.flows.documents import has_documents
from jamin.flows.request import Request
from jamin.flows.run_options import command_to_rerun, paths_to_check, rules_now, without_repeats
from jamin.flows.scanning import scan_inputs
from jamin.flows.stored_inputs import RecordSummary, stored_summary
from jamin.periods import Quarter
from jamin.schemas.base import PERIOD_COLUMNS, empty
from jamin.schemas.inputs import FileOutcomes
from jamin.schemas.register import FileRegister
from jamin.tasks.accounts.overdue import overdue_debts
from jamin.tasks.findings import rejections
from jamin.tasks.record.arrivals import InputScan, register_after
from jamin.tasks.record.quarter_digests import quarters_filed
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.publishing import is_published
from jamin.warehouse.register import stored_register
from jamin.warehouse.runs import PeriodRunsByQuarter, period_runs
from jamin.warehouse.store import Warehouse, open_to_read


@dataclass(frozen=True)
class QuarterStatus:
    """Who has filed for a quarter, which files wait, and the state of its results and invoices."""

    quarter: Quarter
    settings: Settings
    readiness: dict[str, Any]
    filings: pl.DataFrame
    waiting_files: list[str]
    rejected: pl.DataFrame
    is_run: bool
    # The periods that would change if they were run again, by what has changed.
    changed: dict[str, list[Quarter]]
    closed: list[Quarter]
    # The command that runs the quarter again, with the options that it had.
    rerun: str
    # Whether a file in `output/` is missing or damaged.
    is_output_damaged: bool
    # Whether jamin or one of its libraries has changed since the quarter was run.
    is_upgraded: bool
    invoices: pl.DataFrame
    overdue: pl.DataFrame
    has_payments: bool

    @property
    def filed(self) -> pl.DataFrame:
        """The banks that have filed."""
        return self.filings.filter("has_filed")

    @property
    def missing(self) -> pl.DataFrame:
        """The banks that have not filed, largest first."""
        return self.filings.filter(~pl.col("has_filed")).sort(
            "deposits_idr", "bank_id", descending=[True, False], nulls_last=True
        )

    @property
    def out_of_date(self) -> list[Quarter]:
        """The open periods that would change if they were run again."""
        return sorted(set().union(*self.changed.values()) - {*self.closed})

    @property
    def closed_out_of_date(self) -> list[Quarter]:
        """The closed periods that later information would change."""
        return sorted(set().union(*self.changed.values()) & {*self.closed})

    @property
    def invoice_totals(self) -> dict[str, dict[str, int]]:
        """The number and total of the quarter's invoices by status, and of all overdue ones."""
        amounts = {
            status: self.invoices.filter(status=status)["total_idr"]
            for status in ("estimate", "draft", "issued")
        } | {"overdue": self.overdue["unpaid_idr"]}
        return {
            status: {"invoices": len(totals), "total_idr": sum(totals.to_list())}
            for status, totals in amounts.items()
        }


class _Filings(NamedTuple):
    """What the inputs say of a quarter, with the files in the inbox counted."""

    summary: RecordSummary
    register: FileRegister
    runs: PeriodRunsByQuarter
    quarter: Quarter
    readiness: pl.DataFrame
    filings: pl.DataFrame


def _quarter(period: str | None, summary: RecordSummary, today: date) -> Quarter:
    latest = max(quarters_filed(summary.quarter_digests), default=Quarter.of(today).shift(-1))
    return Quarter.parse(period) if period else latest


def _as_stored(
    warehouse: Warehouse, scan: InputScan, rules: Rules, period: str | None, today: date
) -> _Filings | None:
    """Read the answer from the last run, if that was on just these files and thresholds."""
    if scan.unread:
        return None
    register, runs = register_after(scan, empty(FileOutcomes)), period_runs(warehouse)
    if not (summary := stored_summary(warehouse, register)):
        return None
    quarter = _quarter(period, summary, today)
    readiness, filings = (
        warehouse.read(name, str(quarter)).drop(PERIOD_COLUMNS) for name in ("readiness", "filings")
    )
    if readiness.is_empty() or quarter in freshness.restated_periods(runs, summary.quarter_digests):
        return None
    if (
        json.loads(runs[quarter].settings)["readiness"]
        != rules.for_quarter(quarter).readiness.model_dump()
    ):
        return None
    return _Filings(summary, register, runs, quarter, readiness, filings)


def _worked_out(
    warehouse: Warehouse,
    scan: InputScan,
    rules: Rules,
    period: str | None,
    today: date,
    cache_folder: Path,
) -> _Filings:
    """Read the new files, and work the answer out as a run would."""
    # The stages take a second to load.
    from jamin.engine.lazy import compute
    from jamin.engine.runner import ReadOnlyRunner
    from jamin.flows.graph.record import wire_filing_status
    from jamin.flows.intake import take_in

    intake = take_in(run := ReadOnlyRunner(cache_folder), warehouse, scan, rules.latest)
    quarter = _quarter(period, intake.summary, today)
    filed = compute(wire_filing_status(run, intake.record, rules, quarter))
    return _Filings(
        intake.summary, intake.register, intake.runs, quarter, filed.readiness, filed.filings
    )


def _options(
    request: Request, warehouse: Warehouse, period: str | None
) -> tuple[Rules, list[Path]]:
    """Return the settings and the input paths, with those of the period's own run or the last."""
    runs = period_runs(warehouse)
    latest = max(runs.values(), key=lambda run: (run.run_id or 0, run.period), default=None)
    if not (run := runs.get(Quarter.parse(period)) if period else latest):
        return request.rules(), request.roots
    also = [] if request.inputs else paths_to_check(request, run, stored_register(warehouse))
    return rules_now(request, run), without_repeats([*request.roots, *also])


def status(request: Request, period: str | None = None) -> QuarterStatus:
    """Find where a quarter stands today: by default, the latest with data."""
    space = request.space
    if not (request.roots or space.database.exists()):
        raise JaminError(f"{space.root} has no inbox. Run jamin init, or give --workspace.")
    with open_to_read(space) as warehouse:
        rules, roots = _options(request, warehouse, period)
        today = datetime.now(ZoneInfo(rules.latest.operations.timezone)).date()
        scan = scan_inputs(warehouse, space, roots, rules.latest)
        question = warehouse, scan, rules, period, today
        summary, register, runs, quarter, readiness, filings = _as_stored(*question) or _worked_out(
            *question, space.cache
        )
        is_waiting = pl.col("arrival") > scan.register.last_arrival
        changed = {
            "figures": freshness.restated_periods(runs, summary.quarter_digests),
            "settings": freshness.reconfigured_periods(request, runs),
            "opening": list(freshness.with_replaced_opening(warehouse, runs)),
            "invoices": freshness.billed_before_an_issue(warehouse, runs),
        }
        run = runs.get(quarter)
        # An earlier jamin published fewer tables, which is no damage.
        is_whole = not (run and run.run_id) or (
            is_published(warehouse, space.output) and has_documents(space.output, str(quarter))
        )
        return QuarterStatus(
            quarter,
            rules.for_quarter(quarter),
            readiness.row(0, named=True),
            filings,
            register.files.filter(is_waiting, ~pl.col("is_rejected"))["name"].sort().to_list(),
            rejections(summary.errors, register.found_ids, quarter).select(
                "file", "code", "message"
            ),
            run is not None,
            changed,
            list(closed_periods(warehouse)),
            command_to_rerun(request, run, roots) if run else "",
            not is_whole,
            run is not None and run.code != code_digest(),
            warehouse.read("invoices", str(quarter)),
            overdue_debts(
                warehouse.issued(),
                summary.payments,
                summary.adjustments,
                summary.lifespans,
                summary.aliases,
                rules,
                today,
            ),
            len(summary.payments) > 0,
        )

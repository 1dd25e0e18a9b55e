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
from jamin.errors import JaminError
from jamin.flows.request import Request
from jamin.flows.stored_inputs import RecordSummary, restated_periods, scan_inputs, stored_summary
from jamin.periods import Quarter
from jamin.schemas.base import PERIOD_COLUMNS, empty
from jamin.schemas.inputs import FileOutcomes
from jamin.tasks.billing.issued import unpaid_invoices
from jamin.tasks.findings import rejections
from jamin.tasks.record.arrivals import FileRegister, InputScan, register_after
from jamin.tasks.record.quarter_digests import quarters_filed
from jamin.warehouse.runs import periods_run, under_other_settings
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
    # The periods whose figures, or whose settings, have changed since they were run.
    restated: list[Quarter]
    reconfigured: list[Quarter]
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
        """The periods that would change if they were run again."""
        return sorted({*self.restated, *self.reconfigured})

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
    found_ids: set[str]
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
    register, found_ids = register_after(scan, empty(FileOutcomes))
    if not (summary := stored_summary(warehouse, register)):
        return None
    quarter = _quarter(period, summary, today)
    readiness, filings = (
        warehouse.read(name, str(quarter)).drop(PERIOD_COLUMNS) for name in ("readiness", "filings")
    )
    if readiness.is_empty() or quarter in restated_periods(warehouse, summary, register):
        return None
    (as_run,) = warehouse.read("runs", str(quarter))["settings"]
    if json.loads(as_run)["readiness"] != rules.for_quarter(quarter).readiness.model_dump():
        return None
    return _Filings(summary, register, found_ids, quarter, readiness, filings)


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
        intake.summary, intake.register, intake.found_ids, quarter, filed.readiness, filed.filings
    )


def status(request: Request, period: str | None = None) -> QuarterStatus:
    """Find where a quarter stands today: by default, the latest with data."""
    space = request.space
    if not (request.roots or space.database.exists()):
        raise JaminError(f"{space.root} has no inbox. Run jamin init, or give --workspace.")
    rules = request.rules()
    today = datetime.now(ZoneInfo(rules.latest.operations.timezone)).date()
    with open_to_read(space) as warehouse:
        scan = scan_inputs(warehouse, space, request.roots, rules.latest)
        question = warehouse, scan, rules, period, today
        summary, register, found_ids, quarter, readiness, filings = _as_stored(
            *question
        ) or _worked_out(*question, space.cache)
        is_new = ~pl.col("file_id").is_in(scan.register.files["file_id"].implode())
        return QuarterStatus(
            quarter,
            rules.for_quarter(quarter),
            readiness.row(0, named=True),
            filings,
            register.files.filter(is_new, ~pl.col("is_rejected"))["name"].sort().to_list(),
            rejections(summary.errors, found_ids, quarter).select("file", "code", "message"),
            quarter in periods_run(warehouse),
            restated_periods(warehouse, summary, register),
            under_other_settings(warehouse, rules),
            warehouse.read("invoices", str(quarter)),
            unpaid_invoices(warehouse.issued(), summary.payments, summary.aliases, today),
            len(summary.payments) > 0,
        )

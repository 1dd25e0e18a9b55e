"""Issuing a period's draft invoices, after which they never change."""

from typing import NamedTuple

import polars as pl

from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner
from jamin.errors import JaminError
from jamin.flows.freshness import restated_periods, settings_changed
from jamin.flows.graph.billing import wire_billing
from jamin.flows.graph.history import wire_history
from jamin.flows.intake import take_in
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.flows.run_options import command_to_rerun, paths_to_check, rules_now
from jamin.flows.scanning import scan_inputs
from jamin.periods import Quarter
from jamin.schemas.base import Tables, conform, tables_of, validate
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import InvoiceTables
from jamin.tasks.billing import issuing
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.billing.issuing import BILLING_TABLES
from jamin.tasks.findings import some_of
from jamin.tasks.record.register import files_changed
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.register import register_at, stored_register
from jamin.warehouse.run_log import LogEntry, begin_entry, write_entry
from jamin.warehouse.runs import PeriodRun, period_runs
from jamin.warehouse.store import Warehouse


class Issued(NamedTuple):
    """The invoices issued now, and how many of the period's had been issued before."""

    invoices: pl.DataFrame
    earlier: int


def _bills_today(
    request: Request, warehouse: Warehouse, past: PeriodRun, issued: InvoiceTables
) -> Bills:
    """Work the invoices out again from the files and settings of their run, as those are today.

    Raise if either has changed in a way that bears on the period.
    """
    quarter, rules = past.quarter, rules_now(request, past)
    roots = paths_to_check(request, past, stored_register(warehouse))
    rerun = command_to_rerun(request, past, roots)
    remedy = f"Nothing was issued. Run {rerun}, look them over, and issue again."
    if settings := settings_changed(past, rules):
        raise JaminError(
            f"The drafts of {quarter} are out of date: the settings have changed since they were "
            f"written ({some_of(settings)}).",
            remedy,
        )
    run = ReadOnlyRunner(request.space.cache)
    scan = scan_inputs(warehouse, request.space, roots, rules.latest)
    intake = take_in(run, warehouse, scan, rules.latest)
    then, now = register_at(warehouse, past.run_id or 0).files, intake.register
    if quarter in restated_periods(intake.runs, intake.summary.quarter_digests):
        files = some_of(files_changed(then, now)) or "the files are read under other settings"
        raise JaminError(
            f"The drafts of {quarter} are out of date: the figures have changed since they were "
            f"written ({files}).",
            remedy,
        )
    rejected = now.files.filter("is_rejected", "is_found", ~pl.col("is_withdrawn"))
    saved_over = rejected.join(now.versions, on="file_id").join(then, on="file_id", how="anti")
    if len(saved_over):
        raise JaminError(
            f"The drafts of {quarter} may be out of date: {saved_over['name'][0]} has been saved "
            "again since they were written, and can no longer be read. jamin status says why.",
            remedy,
        )
    issuing.refuse_billing_twice(
        issued, warehouse.read("invoices", past.period), intake.summary.aliases
    )
    history = wire_history(run, intake.record, rules, [quarter])
    return compute(wire_billing(history, [quarter], issued)[quarter.end.year])


def _store(
    warehouse: Warehouse, entry: LogEntry, period: str, earlier: InvoiceTables, new: InvoiceTables
) -> None:
    """Record the new invoices as issued, and put them in the place of the period's drafts."""
    pairs = zip(BILLING_TABLES, tables_of(earlier), tables_of(new), strict=True)
    tables: Tables = {
        name: conform(OUTPUTS[name], pl.concat([old.filter(period=period), rows]), dated=True)
        for name, old, rows in pairs
    }
    for name, rows in tables.items():
        validate(OUTPUTS[name], rows, dated=True)
    with warehouse.transaction():
        warehouse.save_outputs({period: tables})
        warehouse.add_issued(new, entry.run_id)
        totals = new.invoices["total_idr"].to_list()
        row = {"period": period, "invoices_issued": len(totals), "issued_idr": sum(totals)}
        write_entry(warehouse, entry, [row])
    # Before any page or line says that they are issued.
    warehouse.checkpoint()


def issue(request: Request, quarter: Quarter, accept_estimates: bool = False) -> Issued:
    """Issue all of a quarter's draft invoices or none, and publish them."""
    if not quarter.closes_half:
        raise JaminError(
            f"The invoices of {quarter} are estimates, which are not issued. Run and issue "
            f"{quarter.shift(1)}."
        )
    with open_published(request.space) as warehouse:
        entry = begin_entry(warehouse, "issue")
        if not (past := period_runs(warehouse).get(quarter)):
            raise JaminError(
                f"{quarter} has not been run, so it has no drafts. First run jamin run --period "
                f"{quarter}."
            )
        stored = InvoiceTables._make(warehouse.read(name, str(quarter)) for name in BILLING_TABLES)
        issued_before = len(stored.invoices.filter(status="issued"))
        if "draft" not in stored.invoices["status"]:
            return Issued(stored.invoices.clear(), issued_before)
        if quarter in closed_periods(warehouse):
            raise JaminError(
                f"{quarter} is closed, so its drafts cannot be issued. First run jamin close "
                f"--period {quarter} --undo --reason TEXT."
            )
        drafted_under = past.rules.for_quarter(quarter).billing.scheme
        if request.scheme not in (None, drafted_under):
            raise JaminError(
                f"The drafts of {quarter} are under {drafted_under}. First run jamin run --period "
                f"{quarter} --scheme {request.scheme}."
            )
        earlier = warehouse.issued()
        new = issuing.issue(
            stored,
            _bills_today(request, warehouse, past, earlier),
            quarter,
            min(earlier.invoices["period"].unique(), default=None),
            accept_estimates,
        )
        _store(warehouse, entry, str(quarter), earlier, new)
        publish(warehouse, request.space)
    return Issued(new.invoices, issued_before)

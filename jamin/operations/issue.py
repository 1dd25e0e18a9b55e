"""Issuing a period's draft invoices, after which they never change."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from jamin.config.names import FundName
from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner
from jamin.errors import JaminError
from jamin.flows.freshness import billed_before_an_issue, restated_periods, settings_changed
from jamin.flows.graph.billing import wire_billing
from jamin.flows.graph.history import wire_history
from jamin.flows.intake import take_in
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.flows.run_options import command_to_rerun, paths_to_check, rules_now
from jamin.flows.scanning import scan_inputs
from jamin.operations.periods import bank_of_period
from jamin.periods import Quarter
from jamin.schemas.base import Tables, conform, tables_of, validate
from jamin.schemas.invoices import INVOICE_TABLES, InvoiceTables, no_invoices
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.billing import issuing
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.findings import some_of
from jamin.tasks.record.register import files_changed
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.register import register_at, stored_register
from jamin.warehouse.run_log import LogEntry, begin_entry, write_entry
from jamin.warehouse.runs import PeriodRun, period_runs
from jamin.warehouse.store import Warehouse


class Selection(NamedTuple):
    """Which drafts to issue. A bank is given by its code, ticker or name."""

    # None is every bank, and both funds.
    banks: Sequence[str] | None = None
    held: Sequence[str] = ()
    fund: FundName | None = None


class Issued(NamedTuple):
    """The invoices issued now, and the rest of the period's."""

    new: InvoiceTables
    earlier: int
    # Both funds' invoices that are still drafts.
    held: pl.DataFrame
    # Whether an earlier period was issued after this one was run, so its accounts lack that.
    are_accounts_stale: bool = False


def _bills_today(
    request: Request,
    warehouse: Warehouse,
    past: PeriodRun,
    issued: InvoiceTables,
    drafts: pl.DataFrame,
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
    issuing.refuse_billing_twice(issued, drafts, intake.summary.aliases)
    history = wire_history(run, intake.record, rules, [quarter])
    return compute(wire_billing(history, [quarter], issued)[quarter.end.year])


def _store(
    warehouse: Warehouse, entry: LogEntry, period: str, stored: InvoiceTables, done: Issued
) -> None:
    """Record the new invoices as issued, and put them in the place of their drafts."""
    numbers = done.new.all_invoices()["invoice_id"].implode()
    others = stored.filter(~pl.col("invoice_id").is_in(numbers))
    tables: Tables = {
        name: conform(OUTPUTS[name], pl.concat([old, new]), dated=True)
        for name, old, new in zip(
            INVOICE_TABLES, tables_of(others), tables_of(done.new), strict=True
        )
        if len(new)
    }
    for name, rows in tables.items():
        validate(OUTPUTS[name], rows, dated=True)
    totals, notes = done.new.invoices["total_idr"].to_list(), []
    if also := done.new.restructuring_invoices["total_idr"].to_list():
        notes.append(f"Restructuring invoices issued: {len(also):,}, for Rp{sum(also):,}.")
    if len(done.held):
        notes.append(f"Held: {some_of(done.held['invoice_id'].to_list(), 200)}.")
    row = {"period": period, "invoices_issued": len(totals), "issued_idr": sum(totals)}
    with warehouse.transaction():
        warehouse.save_outputs({period: tables})
        warehouse.add_issued(done.new, entry.run_id)
        write_entry(warehouse, entry, [row | {"note": " ".join(notes) or None}])
    # Before any page or line says that they are issued.
    warehouse.checkpoint()


def _chosen(
    warehouse: Warehouse, period: str, drafts: pl.DataFrame, selection: Selection
) -> pl.Series:
    """Say which of both funds' drafts are selected. A bank that is not known is an error."""

    def is_among(names: Sequence[str]) -> pl.Expr:
        return pl.col("bank_id").is_in([bank_of_period(warehouse, period, name) for name in names])

    is_chosen = ~is_among(selection.held)
    if selection.banks is not None:
        is_chosen &= is_among(selection.banks)
    if selection.fund:
        is_chosen &= pl.col("fund") == selection.fund
    return drafts.select(is_chosen).to_series()


def _date_of_issue(given: date | None, quarter: Quarter, due: date, timezone: str) -> date:
    """Return the date given, or else today's. It cannot be changed later, so a slip is refused."""
    today = datetime.now(ZoneInfo(timezone)).date()
    last = max(today, due)
    if given and not quarter.end <= given <= last:
        raise JaminError(
            f"Nothing was issued: the date of issue, {given}, must be from {quarter.end}, the day "
            f"of the invoices' last figures, to {last}. Correct it, or leave it out for today."
        )
    return given or today


def issue(
    request: Request,
    quarter: Quarter,
    accept_estimates: bool = False,
    selection: Selection | None = None,
    issued_on: date | None = None,
) -> Issued:
    """Issue all the selected drafts of a quarter or none, and publish them."""
    if not quarter.closes_half:
        raise JaminError(
            f"The invoices of {quarter} are estimates, which are not issued. Run and issue "
            f"{quarter.shift(1)}."
        )
    with open_published(request.space) as warehouse:
        entry, runs = begin_entry(warehouse, "issue"), period_runs(warehouse)
        if not (past := runs.get(quarter)):
            raise JaminError(
                f"{quarter} has not been run, so it has no drafts. First run jamin run --period "
                f"{quarter}."
            )
        stored = InvoiceTables._make(warehouse.read(name, past.period) for name in INVOICE_TABLES)
        drafts = stored.all_invoices().filter(status="draft")
        issued_before = len(stored.all_invoices()) - len(drafts)
        is_chosen = _chosen(warehouse, past.period, drafts, selection or Selection())
        chosen, held = drafts.filter(is_chosen), drafts.filter(~is_chosen)
        if chosen.is_empty():
            return Issued(no_invoices(), issued_before, held)
        if quarter in closed_periods(warehouse):
            raise JaminError(
                f"{quarter} is closed, so its drafts cannot be issued. First run jamin close "
                f"--period {quarter} --undo --reason TEXT."
            )
        settings = past.rules.for_quarter(quarter)
        if request.scheme not in (None, settings.billing.scheme):
            raise JaminError(
                f"The drafts of {quarter} are under {settings.billing.scheme}. First run jamin run "
                f"--period {quarter} --scheme {request.scheme}."
            )
        day = _date_of_issue(
            issued_on, quarter, chosen["due_date"][0], settings.operations.timezone
        )
        earlier = warehouse.issued()
        new = issuing.issue(
            stored.filter(pl.col("invoice_id").is_in(chosen["invoice_id"].implode())),
            _bills_today(request, warehouse, past, earlier, chosen),
            earlier,
            quarter,
            day,
            accept_estimates,
        )
        done = Issued(new, issued_before, held, quarter in billed_before_an_issue(warehouse, runs))
        _store(warehouse, entry, past.period, stored, done)
        publish(warehouse, request.space)
    return done

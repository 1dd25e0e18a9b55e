"""Closing a period, after which no command changes it, and reopening one."""

import json
from dataclasses import asdict, replace
from typing import NamedTuple

import polars as pl

from jamin.errors import JaminError
from jamin.flows.documents import read_pages, read_reports
from jamin.flows.earlier_runs import register_of_run
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.flows.scanning import intact_copy
from jamin.operations.periods import quarter_that_was_run
from jamin.operations.status import status
from jamin.periods import Quarter
from jamin.schemas.base import from_rows
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.schemas.runs import Closings
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.marks import marked_closed
from jamin.warehouse import archive
from jamin.warehouse.closed import (
    CLOSED_TABLES,
    ClosedVersion,
    Closing,
    closed_periods,
    write_closed,
)
from jamin.warehouse.register import stored_register
from jamin.warehouse.run_log import LogEntry, begin_entry, write_entry
from jamin.warehouse.runs import PeriodRun, period_runs
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


class Closed(NamedTuple):
    """A closing, its row of `runs`, and what the user should know of it."""

    closing: Closing
    # It is empty if the period was closed already.
    logged: pl.DataFrame
    drafts: int = 0
    is_out_of_date: bool = False
    # The quarter before, if it is published and could still be run again.
    open_before: Quarter | None = None


def _not_archived(files: pl.DataFrame, warehouse: Warehouse, space: Workspace) -> list[str]:
    """Mend the archive's copies of some files if need be, and list the rejected ones it lacks."""
    register, lacking = stored_register(warehouse), []
    for row in files.filter(~pl.col("is_withdrawn")).iter_rows(named=True):
        if not (path := intact_copy(register, space, row["checksum"])):
            lacking.append(row)
        elif path.parent != space.archive:
            archive.keep(space.archive, path, row["checksum"])
    if lost := [f"{r['name']} (archive/{r['checksum']})" for r in lacking if not r["is_rejected"]]:
        raise JaminError(
            f"The period could not be verified later, so it was not closed: the archive has lost "
            f"or altered {some_of(lost)}. Put that back from a backup; or bring the original, or "
            "withdraw it, and run the period again."
        )
    return [row["file_id"] for row in lacking]


def _version(warehouse: Warehouse, space: Workspace, run: PeriodRun) -> ClosedVersion:
    register = register_of_run(warehouse, run)
    is_unread = pl.col("file_id").is_in(_not_archived(register.files, warehouse, space))
    log = warehouse.read("run_log", run.period)
    logged = log.filter(pl.col("run_id") == (run.run_id or 0))
    # An earlier jamin's run has no rows of the tables that came later.
    stored = set(warehouse.read("digests", run.period)["name"])
    return ClosedVersion(
        run,
        next(logged.select("^.*_versions?$").iter_rows(named=True), {}),
        {name: warehouse.read(name, run.period) for name in CLOSED_TABLES if name in stored},
        log,
        marked_closed(
            read_reports(space.output, run.period), Language.of(json.loads(run.settings))
        ),
        read_pages(space.output, run.period),
        register,
        warehouse.input_rows("findings").filter(is_unread),
    )


def _commit(
    warehouse: Warehouse, space: Workspace, closing: Closing, entry: LogEntry, note: str | None
) -> pl.DataFrame:
    with warehouse.transaction():
        others = warehouse.read("closings").filter(pl.col("run_id") != closing.run_id)
        warehouse.overwrite("closings", pl.concat([others, from_rows(Closings, [asdict(closing)])]))
        logged = write_entry(warehouse, entry, [{"period": closing.period, "note": note}])
    # So that a copy of the warehouse's file alone has it.
    warehouse.checkpoint()
    publish(warehouse, space)
    return logged


def close(request: Request, period: str, by: str | None = None, note: str | None = None) -> Closed:
    """Lock a period as it is published, and keep a copy with the settings and inputs behind it."""
    with (space := request.space).locked():
        later_information = status(request, period).out_of_date if space.database.exists() else []
        with open_published(space) as warehouse:
            quarter, closed = quarter_that_was_run(warehouse, period), closed_periods(warehouse)
            if quarter in closed:
                return Closed(closed[quarter], warehouse.read("run_log").clear())
            entry, runs = begin_entry(warehouse, "close", by), period_runs(warehouse)
            version = _version(warehouse, space, runs[quarter])
            closing = Closing(entry.run_id, period, "", None)
            closing = replace(closing, checksum=write_closed(version, closing.paths(space)[1]))
            logged = _commit(warehouse, space, closing, entry, note)
    invoices = (version.tables.get(heads) for heads, _ in TABLES_OF_FUND.values())
    drafts = sum(len(rows.filter(status="draft")) for rows in invoices if rows is not None)
    before = quarter.shift(-1)
    open_before = before if before in runs and before not in closed else None
    return Closed(closing, logged, drafts, quarter in later_information, open_before)


def reopen(request: Request, period: str, reason: str | None, by: str | None = None) -> Closed:
    """Open a closed period again. Its closed version is kept, and unpacked in `output/`."""
    if not (reason and reason.strip()):
        raise JaminError(f"Reopening {period} needs a reason, which goes on record. Give one.")
    with open_published(request.space) as warehouse:
        closed = closed_periods(warehouse)
        if not (closing := closed.get(Quarter.parse(period))):
            which = f"These are: {some_of(list(closed)[::-1])}" if closed else "No period is"
            raise JaminError(f"{period} is not closed, so it cannot be reopened. {which}.")
        entry = begin_entry(warehouse, "reopen", by)
        closing = replace(closing, reopened_in=entry.run_id)
        return Closed(closing, _commit(warehouse, request.space, closing, entry, reason.strip()))

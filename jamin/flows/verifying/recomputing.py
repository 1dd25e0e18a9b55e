"""Working a closed period out again, on the inputs and settings of its time."""

import json
from contextlib import suppress

import polars as pl

from jamin.config.rules import Rules, flattened, rules_from_json
from jamin.digests import code_digest
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.errors import JaminError
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.input_rows import rows_in_use
from jamin.flows.graph.opening import Opening
from jamin.flows.graph.outputs import outputs_by_quarter
from jamin.flows.graph.record import wire_reading, wire_record
from jamin.flows.intake import input_findings
from jamin.flows.scanning import archived_source
from jamin.flows.verifying.alterations import (
    Differences,
    compared,
    files_to_read,
    in_stored_inputs,
    issued_rows,
)
from jamin.periods import Quarter
from jamin.progress import say
from jamin.schemas.base import key, tables_of, typed
from jamin.schemas.changes import BankMovements
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.reserves import ReserveMovements
from jamin.tasks.accounts.journal import Posted, balances_of, posted_later
from jamin.tasks.billing.issuing import SET_AT_ISSUE
from jamin.tasks.record.register import file_versions, files_as_read
from jamin.tasks.reporting.wording import counted
from jamin.tasks.reserving.roll_forward import provisions_opened_at
from jamin.warehouse.closed import ClosedVersion
from jamin.warehouse.store import Warehouse, as_read
from jamin.warehouse.workspace import Workspace

# Another processor may round the last digits of a fraction otherwise. Amounts must be equal.
_TOLERANCE = 1e-9


def _rules_of_its_time(version: ClosedVersion) -> Rules:
    """Return the run's settings, with the defaults of its time if an upgrade changed them."""
    rules, then = version.run.rules, flattened(json.loads(version.run.settings))
    now = flattened(json.loads(rules.for_quarter(version.run.quarter).model_dump_json()))
    for name in sorted(then.keys() & now.keys()):
        if (value := then[name]) != now[name]:
            for part in reversed(name.split(".")):
                value = {part: value}
            # A value that this jamin no longer takes shows as a difference in the results.
            with suppress(JaminError):
                rules = rules.overridden(value)
    return rules


def _issued_by_then(version: ClosedVersion, warehouse: Warehouse) -> InvoiceTables:
    later = warehouse.read("issue_runs").filter(pl.col("run_id") > (version.run.run_id or 0))
    return InvoiceTables._make(
        rows.join(later, on="invoice_id", how="anti", maintain_order="left")
        for rows in tables_of(warehouse.issued())
    )


def _as_issued(worked_out: pl.DataFrame, issued: pl.DataFrame) -> pl.DataFrame:
    """Copy in the columns that issuing set after the run."""
    on = [name for name in ("invoice_id", "line") if name in issued]
    at_issue = issued.select(*on, *(name for name in SET_AT_ISSUE if name in issued))
    return worked_out.update(at_issue, on=on, include_nulls=True)


def worked_out(
    version: ClosedVersion, warehouse: Warehouse, space: Workspace, run: Runner
) -> Differences:
    """Read the archived files again, and compute the period from them."""
    past, closed, register = version.run, version.tables, version.register
    rules, files = _rules_of_its_time(version), files_to_read(version)
    sources = [archived_source(row, space.archive / row["checksum"]) for row in files.to_dicts()]
    say(f"Reading {counted(len(sources), 'file')} from the archive.")
    read = wire_reading(run, sources, rules.latest).rows
    just_read = compute(read)
    if past.code == code_digest():
        yield from in_stored_inputs(just_read, files, warehouse)
    in_use, ids = files_as_read(register.files), files["file_id"].to_list()
    rows = rows_in_use(in_use, read, ids, versions=file_versions(register))
    record = wire_record(run, rows, rules.latest.ingest)
    findings = input_findings([version.unread_findings, just_read.findings], register, record)
    openings = {}
    if past.opening_layers:
        provisions = provisions_opened_at(
            typed(ReserveMovements, closed["reserve_movements"]),
            typed(BankMovements, closed["bank_movements"]),
        )
        rules_before = rules_from_json(past.opening_layers)
        openings[past.quarter] = Opening(provisions, rules_before, bool(past.is_opening_restated))
    posted = {past.quarter: posted_later(past.quarter)}
    if len(trial := closed.get("trial_balance", pl.DataFrame())):
        before = Quarter.of(trial["entries_from"][0]).shift(-1)
        posted[past.quarter] = Posted(before, balances_of(trial, "opening_idr"))
    say(f"Working {past.period} out again.")
    history = wire_history(run, record, rules, [past.quarter])
    issued = _issued_by_then(version, warehouse)
    (outputs,) = outputs_by_quarter(history, [past.quarter], issued, findings, openings, posted)
    again = {name: as_read(name, outputs.tables[name]) for name in closed}
    again |= {name: _as_issued(again[name], rows) for name, rows in issued_rows(closed).items()}
    if past.code != code_digest():
        closed = {
            name: _as_far_as_filled(rows, key(OUTPUTS[name])) for name, rows in closed.items()
        }
    yield from compared(closed, again, "worked out again", _TOLERANCE)


def _as_far_as_filled(rows: pl.DataFrame, kept: list[str]) -> pl.DataFrame:
    """Leave out the empty columns, which the jamin of that time may not have had."""
    return rows.select(
        column
        for column in rows
        if column.null_count() < len(rows) or not len(rows) or column.name in kept
    )

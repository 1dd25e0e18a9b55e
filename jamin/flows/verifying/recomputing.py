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
)
from jamin.progress import say
from jamin.schemas.base import tables_of, typed
from jamin.schemas.changes import BankMovements
from jamin.schemas.premiums import InvoiceTables
from jamin.schemas.reserves import ReserveMovements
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
    say(f"Working {past.period} out again.")
    history = wire_history(run, record, rules, [past.quarter])
    issued = _issued_by_then(version, warehouse)
    (outputs,) = outputs_by_quarter(history, [past.quarter], issued, findings, openings)
    again = {name: as_read(name, outputs.tables[name]) for name in closed}
    # Issuing, after the run, changed only these two columns of its drafts.
    issued_now = closed["invoices"].filter(status="issued")
    again["invoices"] = again["invoices"].update(
        issued_now.select("invoice_id", "status", "caveats_accepted"), on="invoice_id"
    )
    if past.code != code_digest():
        closed = {name: _as_far_as_filled(rows) for name, rows in closed.items()}
    yield from compared(closed, again, "worked out again", _TOLERANCE)


def _as_far_as_filled(rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out the empty columns, which the jamin of that time may not have had."""
    return rows.select(
        column for column in rows if column.null_count() < len(rows) or not len(rows)
    )

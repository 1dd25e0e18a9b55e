"""Taking files in: from the input paths and the warehouse to one record, and back again."""

from dataclasses import dataclass

import polars as pl

from jamin.config.settings import Ingest, Settings
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.flows.graph.input_rows import NO_INPUTS, rows_in_use
from jamin.flows.graph.record import RecordByYear, wire_reading, wire_record
from jamin.flows.stored_inputs import RecordSummary, save_summary, stored_register
from jamin.progress import say
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import InputFindings, Inputs
from jamin.tasks.reading.discovery import Source
from jamin.tasks.record.arrivals import (
    FileRegister,
    InputScan,
    current_findings,
    files_as_read,
    register_after,
)
from jamin.tasks.reporting.wording import counted
from jamin.warehouse import archive
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    """This run's files and the record with them in it. Neither is stored until the run commits."""

    record: RecordByYear
    summary: RecordSummary
    # About every input in use, whatever its date.
    findings: Frame[InputFindings]
    found: list[Source]
    found_ids: set[str]
    register: FileRegister
    # The files that this run read, and their rows.
    read_ids: list[str]
    new_rows: Inputs


def stored_record(run: Runner, warehouse: Warehouse, limits: Ingest) -> RecordByYear:
    """Wire the record of the inputs now in use, without looking for new ones.

    Its rows are read as they are needed, so the warehouse must stay open.
    """
    files = files_as_read(stored_register(warehouse))
    return wire_record(run, rows_in_use(files, NO_INPUTS, [], warehouse), limits)


def take_in(run: Runner, warehouse: Warehouse, scan: InputScan, settings: Settings) -> Intake:
    """Read the files that are new or changed, and build the record from them and those stored."""
    say(f"Found {counted(len(scan.found), 'file')}, and will read {len(scan.unread):,}.")
    read = wire_reading(run, scan.unread, settings)
    register, found_ids = register_after(scan, compute(read.outcomes))
    read_ids = sorted({source.file_id for source in scan.unread} & set(register.files["file_id"]))
    # This keeps them in memory, so that they are unpacked once for all the years.
    just_read = compute(read.rows)
    rows = rows_in_use(files_as_read(register), read.rows, read_ids, warehouse)
    record = wire_record(run, rows, settings.ingest)

    was_read = pl.col("file_id").is_in(read_ids)
    stored_findings = warehouse.input_rows("findings").filter(~was_read)
    from_reading = pl.concat([stored_findings, just_read.findings.filter(was_read)])
    from_files = current_findings(from_reading, register, found_ids)
    findings = typed(InputFindings, pl.concat([from_files, compute(record.findings)]))
    errors = typed(InputFindings, findings.filter(severity="error"))
    summary = compute(
        RecordSummary(record.quarter_digests, record.banks.aliases, record.banks.payments, errors)
    )
    return Intake(record, summary, findings, scan.found, found_ids, register, read_ids, read.rows)


def archive_intake(intake: Intake, workspace: Workspace) -> None:
    """Copy into the archive each file that it does not have yet."""
    for source in intake.found:
        if not source.fault:
            archive.keep(workspace.archive, source.path, source.checksum)


def save_intake(intake: Intake, warehouse: Warehouse) -> None:
    """Store the rows that were read, the record's summary and the register of files."""
    if intake.read_ids:
        was_read = pl.col("file_id").is_in(intake.read_ids)
        for kind, rows in intake.new_rows._asdict().items():
            new = compute(rows).filter(was_read)
            warehouse.replace(f"input_{kind}", "file_id", intake.read_ids, new)
    save_summary(warehouse, intake.summary, intake.register)
    before, files = stored_register(warehouse), intake.register.files
    if not files.equals(before.files):
        warehouse.replace("files", "file_id", files["file_id"].to_list(), files)
    moved = dict(intake.register.sightings.items() - before.sightings.items())
    sightings = pl.DataFrame({"path": list(moved), "file_id": list(moved.values())})
    warehouse.replace("sightings", "path", list(moved), sightings)

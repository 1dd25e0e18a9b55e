"""Taking files in: from the input paths and the warehouse to one record, and back again."""

from dataclasses import dataclass

import polars as pl

from jamin.config.settings import Ingest, Settings
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.flows.earlier_runs import with_digests
from jamin.flows.graph.input_rows import NO_INPUTS, rows_in_use
from jamin.flows.graph.record import RecordByYear, wire_reading, wire_record
from jamin.flows.stored_inputs import RecordSummary, save_summary
from jamin.progress import say
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import InputFindings, Inputs
from jamin.schemas.record import QuarterDigests
from jamin.schemas.register import FileRegister
from jamin.tasks.record.arrivals import InputScan, register_after
from jamin.tasks.record.register import current_findings, file_versions, files_as_read
from jamin.tasks.reporting.wording import counted
from jamin.warehouse import archive
from jamin.warehouse.register import save_register, stored_register
from jamin.warehouse.runs import PeriodRunsByQuarter, period_runs, save_period_runs
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    """This run's files and the record with them in it. Neither is stored until the run commits."""

    record: RecordByYear
    summary: RecordSummary
    # About every input in use, whatever its date.
    findings: Frame[InputFindings]
    scan: InputScan
    register: FileRegister
    # The files that this run read, and their rows.
    read_ids: list[str]
    new_rows: Inputs
    # How each period had been run before this run.
    runs: PeriodRunsByQuarter


def stored_record(run: Runner, warehouse: Warehouse, limits: Ingest) -> RecordByYear:
    """Wire the record of the inputs now in use, without looking for new ones.

    Its rows are read as they are needed, so the warehouse must stay open.
    """
    register = stored_register(warehouse)
    files, versions = files_as_read(register.files), file_versions(register)
    return wire_record(run, rows_in_use(files, NO_INPUTS, [], warehouse, versions), limits)


def input_findings(
    from_reading: list[pl.DataFrame], register: FileRegister, record: RecordByYear
) -> Frame[InputFindings]:
    """Gather the findings from reading the files that still hold, and those from joining them."""
    from_files = current_findings(pl.concat(from_reading), register.files)
    return typed(InputFindings, pl.concat([from_files, compute(record.findings)]))


def _reading_plan(scan: InputScan) -> str:
    """Say how many of the files found will be read, and how many archived ones."""
    found = {source.file_id for source in scan.sources}
    archived = sum(source.file_id not in found for source in scan.unread)
    at_hand = len(scan.unread) - archived
    plan = f"Found {counted(len(scan.found), 'file')}, and will read {at_hand:,}."
    if archived:
        plan += f" It will read {counted(archived, 'earlier file')} from the archive."
    return plan


def take_in(run: Runner, warehouse: Warehouse, scan: InputScan, settings: Settings) -> Intake:
    """Read the files that are new or changed, and build the record from them and those stored."""
    say(_reading_plan(scan))
    read = wire_reading(run, scan.unread, settings)
    register = register_after(scan, compute(read.outcomes))
    read_ids = sorted({source.file_id for source in scan.unread} & set(register.files["file_id"]))
    # This keeps them in memory, so that they are unpacked once for all the years.
    just_read = compute(read.rows)
    files = files_as_read(register.files)
    rows = rows_in_use(files, read.rows, read_ids, warehouse, file_versions(register))
    record = wire_record(run, rows, settings.ingest)

    was_read = pl.col("file_id").is_in(read_ids)
    stored_findings = warehouse.input_rows("findings").filter(~was_read)
    from_reading = [stored_findings, just_read.findings.filter(was_read)]
    findings = input_findings(from_reading, register, record)
    errors = typed(InputFindings, findings.filter(severity="error"))
    banks = record.banks
    short_parts = banks.aliases, banks.payments, banks.adjustments, banks.lifespans
    summary = compute(RecordSummary(record.quarter_digests, *short_parts, errors))

    def digests_of(then: pl.DataFrame, is_read_alike: bool) -> Frame[QuarterDigests]:
        if is_read_alike:
            then = then.update(register.files.select("file_id", "name", "reader"), on="file_id")
        ids = read_ids if is_read_alike else []
        rows_then = rows_in_use(files_as_read(then), read.rows, ids, warehouse)
        return compute(wire_record(run, rows_then, settings.ingest).quarter_digests)

    runs = with_digests(warehouse, settings, digests_of)
    return Intake(record, summary, findings, scan, register, read_ids, read.rows, runs)


def archive_intake(intake: Intake, workspace: Workspace) -> None:
    """Copy into the archive each file that it lacks, or holds damaged."""
    sources = {s.checksum: s for s in (*intake.scan.unread, *intake.scan.sources) if not s.fault}
    for checksum, source in sources.items():
        archive.keep(workspace.archive, source.path, checksum)


def save_intake(intake: Intake, warehouse: Warehouse, run_id: int) -> None:
    """Store the rows that were read, the record's summary and the register of files."""
    if intake.read_ids:
        was_read = pl.col("file_id").is_in(intake.read_ids)
        for kind, rows in intake.new_rows._asdict().items():
            new = compute(rows).filter(was_read)
            warehouse.replace(f"input_{kind}", "file_id", intake.read_ids, new)
    save_summary(warehouse, intake.summary, intake.register)
    save_register(warehouse, intake.register, run_id)
    if intake.runs != period_runs(warehouse):
        save_period_runs(warehouse, list(intake.runs.values()))

"""From the input paths and the warehouse to one record, and back into the warehouse."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.config.settings import Settings
from jamin.digests import code_digest, digest
from jamin.flows.stages import Runner
from jamin.flows.terminal import tell
from jamin.schemas.base import Tables
from jamin.schemas.inputs import INPUTS
from jamin.tasks.ingest import arrivals
from jamin.tasks.ingest.arrivals import Register
from jamin.tasks.ingest.discovery import Source, discover, read_files
from jamin.tasks.ingest.record import build_record
from jamin.warehouse import archive
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    """Nothing of it is stored until `save_intake`."""

    record: Tables
    # About every input in use, whatever its date.
    findings: pl.DataFrame
    found: list[Source]
    present: set[str]
    register: Register
    read_ids: list[str]
    new_rows: Tables


def stored_register(warehouse: Warehouse) -> Register:
    return Register(warehouse.read("files"), dict(warehouse.read("sightings").iter_rows()))


def record_of(run: Runner, inputs: Tables, in_use: pl.DataFrame) -> Tables:
    return run(
        build_record, {kind: rows for kind, rows in inputs.items() if kind != "findings"}, in_use
    )


def take_in(
    run: Runner, warehouse: Warehouse, workspace: Workspace, roots: list[Path], settings: Settings
) -> Intake:
    found = discover(roots, workspace.own_paths, settings.ingest)
    register, inputs = stored_register(warehouse), warehouse.inputs()
    reader = digest(code_digest(), settings.ingest, settings.labels)
    unread = arrivals.needing_reading(found, register, reader, workspace.archive)
    tell(f"Reading {len(unread):,} new or changed files; {len(found):,} were found")
    read = run(read_files, unread, settings.ingest, settings.labels) if unread else None
    register, present = arrivals.registered(
        register, found, unread, read["files"] if read else pl.DataFrame(), reader
    )
    read_ids = sorted({source.file_id for source in unread} & set(register.files["file_id"]))
    inputs = arrivals.with_rows(inputs, read, read_ids) if read else inputs
    record = record_of(run, inputs, arrivals.in_use(register))
    findings = pl.concat(
        [arrivals.standing_findings(inputs["findings"], register, present), record["findings"]]
    )
    new_rows = {kind: inputs[kind].filter(pl.col("file_id").is_in(read_ids)) for kind in INPUTS}
    return Intake(record, findings, found, present, register, read_ids, new_rows)


def archive_intake(intake: Intake, workspace: Workspace) -> None:
    for source in intake.found:
        if not source.fault:
            archive.keep(workspace.archive, source.path, source.checksum)


def save_intake(intake: Intake, warehouse: Warehouse) -> None:
    """The rows leave `intake`, which frees their memory."""
    for kind in INPUTS:
        rows = intake.new_rows.pop(kind)
        warehouse.replace(f"input_{kind}", "file_id", intake.read_ids, rows)
    before, files = stored_register(warehouse), intake.register.files
    if not files.equals(before.files):
        warehouse.replace("files", "file_id", files["file_id"].to_list(), files)
    moved = dict(intake.register.sightings.items() - before.sightings.items())
    warehouse.replace(
        "sightings",
        "path",
        list(moved),
        pl.DataFrame({"path": list(moved), "file_id": list(moved.values())}),
    )

"""From the input paths and the warehouse to one record, and back into the warehouse."""

from dataclasses import dataclass

import polars as pl

from jamin.config.settings import Ingest, Settings
from jamin.flows import graph
from jamin.flows.rows import NO_INPUTS, rows_in_use
from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.progress import say
from jamin.flows.runtime.runner import Runner
from jamin.flows.stored import Outline, save_outline, stored_register
from jamin.flows.yearbook import Yearbook
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import InputFindings, Inputs
from jamin.tasks.reading.discovery import Source
from jamin.tasks.record import arrivals
from jamin.tasks.record.arrivals import Offer, Register, reading_marks
from jamin.warehouse import archive
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Intake:
    """This run's files and the record with them in it. Neither is stored until the run commits."""

    record: Yearbook
    outline: Outline
    # About every input in use, whatever its date.
    findings: Frame[InputFindings]
    found: list[Source]
    present: set[str]
    register: Register
    read_ids: list[str]
    new_rows: Inputs


def stored_record(run: Runner, warehouse: Warehouse, limits: Ingest) -> Yearbook:
    """The record of the inputs now in use, without looking for new ones.

    Its rows are read as they are needed, so the warehouse must stay open.
    """
    files = reading_marks(stored_register(warehouse))
    return graph.record(run, rows_in_use(files, NO_INPUTS, [], warehouse), limits)


def take_in(run: Runner, warehouse: Warehouse, offer: Offer, settings: Settings) -> Intake:
    say(f"Reading {len(offer.unread):,} new or changed files; {len(offer.found):,} were found")
    read = graph.read(run, offer.unread, settings)
    register, present = arrivals.registered(offer, value(read.outcomes))
    read_ids = sorted({source.file_id for source in offer.unread} & set(register.files["file_id"]))
    # Held here, so that it is unpacked once for all the years.
    just_read = value(read.rows)
    rows = rows_in_use(reading_marks(register), read.rows, read_ids, warehouse)
    record, is_read = graph.record(run, rows, settings.ingest), pl.col("file_id").is_in(read_ids)
    of_reading = [
        warehouse.input_rows("findings").filter(~is_read),
        just_read.findings.filter(is_read),
    ]
    of_files = arrivals.standing_findings(pl.concat(of_reading), register, present)
    findings = typed(InputFindings, pl.concat([of_files, value(record.findings)]))
    errors = typed(InputFindings, findings.filter(severity="error"))
    outline = value(Outline(record.marks, record.banks.aliases, record.banks.payments, errors))
    return Intake(record, outline, findings, offer.found, present, register, read_ids, read.rows)


def archive_intake(intake: Intake, workspace: Workspace) -> None:
    for source in intake.found:
        if not source.fault:
            archive.keep(workspace.archive, source.path, source.checksum)


def save_intake(intake: Intake, warehouse: Warehouse) -> None:
    is_read = pl.col("file_id").is_in(intake.read_ids)
    for kind, rows in intake.new_rows._asdict().items() if intake.read_ids else ():
        warehouse.replace(f"input_{kind}", "file_id", intake.read_ids, value(rows).filter(is_read))
    save_outline(warehouse, intake.outline, intake.register)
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

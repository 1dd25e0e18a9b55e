"""What the warehouse knows of the inputs. Nothing here loads the stages, so it answers quickly."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from jamin.config.settings import Settings
from jamin.digests import code_digest, digest
from jamin.periods import Quarter
from jamin.schemas.base import Frame, tables_of
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Aliases, Payments, QuarterDigests
from jamin.tasks.reading.discovery import discover
from jamin.tasks.record.arrivals import FileRegister, InputScan, needing_reading
from jamin.tasks.record.quarter_digests import digest_up_to
from jamin.warehouse.runs import out_of_date
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace

# The row of `run_inputs` that says for which files the summary was stored.
_SUMMARY_ROW = "record"
_SUMMARY_TABLES = ("record_marks", "record_aliases", "record_payments", "record_errors")


class RecordSummary(NamedTuple):
    """The short parts of the record, which a run stores for `status` and `explain`."""

    quarter_digests: Frame[QuarterDigests]
    aliases: Frame[Aliases]
    payments: Frame[Payments]
    errors: Frame[InputFindings]


def stored_register(warehouse: Warehouse) -> FileRegister:
    """Read the register of every input file that was ever brought."""
    return FileRegister(warehouse.read("files"), dict(warehouse.read("sightings").iter_rows()))


def scan_inputs(
    warehouse: Warehouse, workspace: Workspace, roots: list[Path], settings: Settings
) -> InputScan:
    """Find and checksum the files under the input paths, and decide which must be read."""
    found = discover(roots, workspace.own_paths, settings.ingest)
    register = stored_register(warehouse)
    reader = digest(code_digest(), settings.ingest, settings.labels)
    unread = needing_reading(found, register, reader, workspace.archive, workspace.recognised)
    return InputScan(register, found, unread, reader)


def _register_digest(register: FileRegister) -> str:
    return digest(register.files, sorted(set(register.sightings.values())))


def save_summary(warehouse: Warehouse, summary: RecordSummary, register: FileRegister) -> None:
    """Store the record's summary, with a digest of the files that it comes from."""
    for table, rows in zip(_SUMMARY_TABLES, tables_of(summary), strict=True):
        warehouse.overwrite(table, rows)
    state = pl.DataFrame({"period": [_SUMMARY_ROW], "mark": [_register_digest(register)]})
    if not state.equals(warehouse.read("run_inputs", _SUMMARY_ROW)):
        warehouse.replace("run_inputs", "period", [_SUMMARY_ROW], state)


def stored_summary(warehouse: Warehouse, register: FileRegister) -> RecordSummary | None:
    """Read the record's summary, or return None if it was stored for other files than these."""
    if _register_digest(register) not in warehouse.read("run_inputs", _SUMMARY_ROW)["mark"]:
        return None
    return RecordSummary._make(map(warehouse.read, _SUMMARY_TABLES))


def restated_periods(
    warehouse: Warehouse, summary: RecordSummary, register: FileRegister
) -> list[Quarter]:
    """List the periods whose figures have changed since they were run."""
    digests = summary.quarter_digests
    return out_of_date(warehouse, lambda q: digest_up_to(digests, q), register.last_arrival)

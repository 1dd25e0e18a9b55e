"""Files read and joined as a run would join them, with no workspace."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from jamin.config.settings import Settings
from jamin.engine.runner import Runner
from jamin.errors import JaminError
from jamin.flows.graph.input_rows import rows_in_use
from jamin.flows.graph.record import RecordByYear, wire_record
from jamin.schemas.base import typed
from jamin.schemas.inputs import FilesRead, InputFindings
from jamin.schemas.record import Record
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.batches import read_files, read_source
from jamin.tasks.reading.discovery import discover, source_at


def read_alone(path: Path, settings: Settings, recognised: Path | None = None) -> Reading:
    """Read one file, without validating or joining it."""
    if not path.is_file():
        raise JaminError(f"{path}: there is no such file. Check the path.")
    source = replace(source_at(path, path.name, settings.ingest), recognised=recognised)
    return read_source(source, settings.ingest, settings.labels)


def record_of(read: FilesRead, settings: Settings) -> RecordByYear:
    """Wire the record of some files that have been read, as if one run had brought them all."""
    in_use = read.outcomes.select("file_id", arrival=pl.lit(1, pl.Int64))
    rows = rows_in_use(in_use, read.rows, in_use["file_id"].to_list())
    return wire_record(Runner(), rows, settings.ingest)


def join_files(read: FilesRead, settings: Settings) -> Record:
    """Compute the record of some files, with the findings from both reading and joining them."""
    record = record_of(read, settings).compute_all()
    # These speak of banks that other files, not given here, may well name.
    from_joining = record.findings.filter(~pl.col("code").is_in(["unknown_bank", "unknown_parent"]))
    return record._replace(
        findings=typed(InputFindings, pl.concat([read.rows.findings, from_joining]))
    )


def read_together(paths: list[Path], settings: Settings) -> Record:
    """Read files and folders, and join them into a record."""
    return join_files(read_paths(paths, settings), settings)


def read_paths(paths: list[Path], settings: Settings, recognised: Path | None = None) -> FilesRead:
    """Read and validate files and folders. `recognised` is the folder for the text of scans."""
    for path in paths:
        if not path.exists():
            raise JaminError(f"{path}: there is no such file or folder. Check the path.")
    found = [
        replace(source, recognised=recognised) for source in discover(paths, set(), settings.ingest)
    ]
    return read_files(found, settings.ingest, settings.labels)

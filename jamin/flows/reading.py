"""Files read and joined as a run would join them, with no workspace."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from jamin.config.settings import Settings
from jamin.errors import JaminError
from jamin.flows import graph
from jamin.flows.rows import rows_in_use
from jamin.flows.runtime.runner import Runner
from jamin.flows.yearbook import Yearbook
from jamin.schemas.base import typed
from jamin.schemas.inputs import FilesRead, InputFindings
from jamin.schemas.record import Record
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.batches import read_files, read_source
from jamin.tasks.reading.discovery import discover, source_at


def read_alone(path: Path, settings: Settings, recognised: Path | None = None) -> Reading:
    if not path.is_file():
        raise JaminError(f"{path}: there is no such file. Check the path.")
    source = replace(source_at(path, path.name, settings.ingest), recognised=recognised)
    return read_source(source, settings.ingest, settings.labels)


def yearbook(read: FilesRead, settings: Settings) -> Yearbook:
    in_use = read.outcomes.select("file_id", arrival=pl.lit(1, pl.Int64), is_superseded=False)
    rows = rows_in_use(in_use, read.rows, in_use["file_id"].to_list())
    return graph.record(Runner(), rows, settings.ingest)


def joined(read: FilesRead, settings: Settings) -> Record:
    """Its findings are those of reading the files as well as those of joining them."""
    record = yearbook(read, settings).whole()
    # These speak of banks that other files, not given here, may well name.
    of_joining = record.findings.filter(~pl.col("code").is_in(["unknown_bank", "unknown_parent"]))
    return record._replace(
        findings=typed(InputFindings, pl.concat([read.rows.findings, of_joining]))
    )


def read_together(paths: list[Path], settings: Settings) -> Record:
    return joined(read_paths(paths, settings), settings)


def read_paths(paths: list[Path], settings: Settings, recognised: Path | None = None) -> FilesRead:
    """`recognised` is the folder that keeps the text of scans, if there is a workspace."""
    for path in paths:
        if not path.exists():
            raise JaminError(f"{path}: there is no such file or folder. Check the path.")
    found = [
        replace(source, recognised=recognised) for source in discover(paths, set(), settings.ingest)
    ]
    return read_files(found, settings.ingest, settings.labels)

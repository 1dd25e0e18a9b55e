"""Read many files, a batch at a time, on every core."""

import hashlib
import multiprocessing
from collections.abc import Iterable, Iterator
from functools import partial

import loky
import polars as pl

from jamin.config.settings import Ingest, Labels
from jamin.errors import TemporaryError
from jamin.progress import count
from jamin.schemas.base import dtypes, tables_of, typed
from jamin.schemas.inputs import FileOutcomes, FilesRead, Inputs
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.discovery import Source
from jamin.tasks.reading.files import read_file
from jamin.tasks.reading.screening import screen

# Files are read and validated in batches. Starting a process costs as much as some 80 files.
_BATCH, _BATCHES_A_WORKER = 40, 2


def read_source(source: Source, limits: Ingest, labels: Labels) -> Reading:
    """Read one file from disk, after checking that it has not changed since it was found."""
    reading = Reading(source.name, limits, labels, root=source.root, recognised=source.recognised)
    if source.fault:
        reading.note("error", *source.fault)
        return reading
    data = source.path.read_bytes()
    if hashlib.sha256(data).hexdigest() != source.checksum:
        raise TemporaryError(f"{source.path} changed during the run. Run again once it is saved.")
    read_file(data, reading)
    return reading


def screened(readings: dict[str, Reading]) -> FilesRead:
    """Validate some readings, given by file id. Return their valid rows and each file's outcome."""
    rows = [
        (
            file_id,
            reading.depends_on_name,
            not reading.frames and any(f.severity == "error" for f in reading.findings),
        )
        for file_id, reading in readings.items()
    ]
    outcomes = pl.DataFrame(rows, dtypes(FileOutcomes), orient="row")
    return FilesRead(screen(readings), typed(FileOutcomes, outcomes))


def _read_batch(limits: Ingest, labels: Labels, sources: Iterable[Source]) -> FilesRead:
    return screened({source.file_id: read_source(source, limits, labels) for source in sources})


def read_files(sources: list[Source], limits: Ingest, labels: Labels) -> FilesRead:
    """Read and validate files. Return every input table's rows, and each file's outcome."""
    distinct = list({source.file_id: source for source in sources}.values())
    batches = [distinct[at : at + _BATCH] for at in range(0, len(distinct) or 1, _BATCH)]
    read = partial(_read_batch, limits, labels)

    def on_progress(done: int) -> None:
        count("Reading files", done, len(distinct))

    def counted(batch: list[Source], before: int) -> Iterator[Source]:
        for done, source in enumerate(batch, before + 1):
            yield source
            on_progress(done)

    on_progress(0)
    workers = min(loky.cpu_count(), len(batches) // _BATCHES_A_WORKER)
    # A daemonic process, such as a Dask worker, may not start others.
    if workers < 2 or multiprocessing.current_process().daemon:
        parts = [read(counted(batch, at * _BATCH)) for at, batch in enumerate(batches)]
    else:
        # Unlike the standard library's, loky's workers do not run the caller's script again.
        with loky.ProcessPoolExecutor(workers, timeout=30, env={"POLARS_MAX_THREADS": "1"}) as pool:
            try:
                parts = []
                for part in pool.map(read, batches):
                    parts.append(part)
                    on_progress(min(len(parts) * _BATCH, len(distinct)))
            except loky.BrokenProcessPool as error:
                raise TemporaryError(
                    "A process that was reading files was killed, perhaps for lack of memory. "
                    "Run again, or bring the files in smaller lots."
                ) from error
    by_kind = zip(*(tables_of(part.rows) for part in parts), strict=True)
    return FilesRead(
        Inputs._make(pl.concat(tables, rechunk=len(parts) > 1) for tables in by_kind),
        typed(FileOutcomes, pl.concat(part.outcomes for part in parts)),
    )

"""Find the files under the input paths, and read those that need it."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from jamin.config.settings import Ingest, Labels
from jamin.digests import digest, file_checksum
from jamin.errors import PassingFault
from jamin.schemas.base import Tables
from jamin.tasks.ingest.files import is_clutter, read_file
from jamin.tasks.ingest.reading import Reading, too_large
from jamin.tasks.ingest.screening import screen


@dataclass(frozen=True)
class Source:
    """A file on disk. One with a `fault` cannot be read at all, and is not archived."""

    name: str
    checksum: str
    path: Path = field(compare=False)
    fault: tuple[str, str] | None = None

    @property
    def file_id(self) -> str:
        return f"{self.checksum}:{self.name.rsplit('/', 1)[-1]}"


def storable(path: str) -> str:
    """A path in which bytes that are not UTF-8 have been made visible."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")


def source_at(path: Path, name: str, limits: Ingest) -> Source:
    name = storable(name)
    try:
        if not path.is_file():
            fault = (
                "unreadable",
                "It is not an ordinary file or an open folder. Copy the file itself here.",
            )
        elif path.stat().st_size > limits.max_file_mb << 20:
            refusal = too_large("Its size", "max_file_mb", limits.max_file_mb)
            fault = refusal.code, str(refusal)
        else:
            return Source(name, file_checksum(path), path)
    except OSError as error:
        fault = "unreadable", f"It cannot be opened ({error.strerror}). Check its permissions."
    return Source(name, digest(name, fault), path, fault)


def _walk(path: Path, skipped: set[Path]) -> Iterator[Path]:
    """Folders join `skipped` as they are entered, so a link cannot lead round in a circle."""
    if not (path.is_dir() and os.access(path, os.R_OK | os.X_OK)):
        yield path
        return
    skipped.add(path.resolve())
    for child in sorted(path.iterdir()):
        if not is_clutter(child.name) and Path(os.path.realpath(child)) not in skipped:
            yield from _walk(child, skipped)


def discover(roots: list[Path], skipped: set[Path], limits: Ingest) -> list[Source]:
    """Each file is named by its path within the input that holds it."""
    sources = []
    for root in roots:
        sources += [
            source_at(
                path, path.name if path == root else path.relative_to(root).as_posix(), limits
            )
            for path in _walk(root, set(skipped))
        ]
    return sorted(sources, key=lambda source: (source.name, source.checksum))


def read_source(source: Source, limits: Ingest, labels: Labels) -> Reading:
    reading = Reading(source.name, limits, labels)
    if source.fault:
        reading.note("error", *source.fault)
        return reading
    data = source.path.read_bytes()
    if hashlib.sha256(data).hexdigest() != source.checksum:
        raise PassingFault(f"{source.path} changed during the run. Run again once it is saved.")
    read_file(data, reading)
    return reading


def read_files(sources: list[Source], limits: Ingest, labels: Labels) -> Tables:
    """Every input table from these files, validated, and `files`, which says how each fared."""
    readings = {source.file_id: read_source(source, limits, labels) for source in sources}
    fared = [
        (
            file_id,
            reading.depends_on_name,
            not reading.frames and any(f.severity == "error" for f in reading.findings),
        )
        for file_id, reading in readings.items()
    ]
    schema = {"file_id": pl.String, "depends_on_name": pl.Boolean, "is_rejected": pl.Boolean}
    return screen(readings) | {"files": pl.DataFrame(fared, schema, orient="row")}

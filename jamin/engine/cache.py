"""Stage results on disk. Each cache key has a file: a checksum, then a zip of Arrow tables."""

import io
import os
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import polars as pl

from jamin.atomic import move_over
from jamin.digests import digest
from jamin.schemas.base import Tables


def _checksum(content: bytes | memoryview) -> bytes:
    # A zip's own checksums leave out its names and comments, which hold the tables' digests.
    return zlib.crc32(content).to_bytes(4)


class Entry:
    """One stage's result in the cache. A table is read only if it is needed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        content = path.read_bytes()
        if content[:4] != _checksum(memoryview(content)[4:]):
            raise zipfile.BadZipFile("the entry fails its checksum")
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self._digests = {member.filename: member.comment for member in archive.infolist()}

    def digest(self, name: str) -> str:
        """Return a table's digest, without reading the table."""
        return self._digests[f"{name}.arrow"].decode()

    def table(self, name: str) -> pl.DataFrame:
        """Read a table from disk."""
        with zipfile.ZipFile(self._path) as archive:
            return pl.read_ipc(archive.read(f"{name}.arrow")).rechunk()


def pack(tables: Tables) -> bytes:
    """Return the content of an entry that holds these tables, each with its digest."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, table in tables.items():
            member = zipfile.ZipInfo(f"{name}.arrow")
            member.comment = digest(table).encode()
            table.write_ipc(rows := io.BytesIO(), compression="zstd")
            archive.writestr(member, rows.getbuffer())
    return _checksum(content.getbuffer()) + content.getbuffer()


def fetch(folder: Path, key: str, counts_as_use: bool = True) -> Entry | None:
    """Return a key's entry, or None if there is none or it is damaged."""
    try:
        entry = Entry(folder / key)
        if counts_as_use:
            os.utime(folder / key)
    except (OSError, zipfile.BadZipFile):
        return None
    return entry


def store(folder: Path, key: str, content: bytes) -> Entry:
    """Write what `pack` gave as a key's entry."""
    folder.mkdir(parents=True, exist_ok=True)
    (draft := folder / f"{uuid4().hex}.partial").write_bytes(content)
    move_over(draft, folder / key)
    return Entry(folder / key)


def prune(folder: Path, megabytes: int) -> None:
    """Drop the entries used longest ago, until the rest fit."""
    room = megabytes << 20
    with suppress(FileNotFoundError):
        for entry in sorted(os.scandir(folder), key=lambda entry: -entry.stat().st_mtime):
            room -= entry.stat().st_size
            if room < 0 and entry.is_file():
                # Windows cannot delete a file that is being read. The next run will.
                with suppress(PermissionError):
                    Path(entry).unlink()

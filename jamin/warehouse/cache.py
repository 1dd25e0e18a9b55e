"""Stage results on disk: one zip file of Arrow tables for each key."""

import io
import os
import zipfile
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import polars as pl

from jamin.digests import digest
from jamin.schemas.base import Tables
from jamin.warehouse.atomic import move_over


class Entry:
    """Each table is read only if it is needed; its digest is known without that."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with zipfile.ZipFile(path) as archive:
            if archive.testzip():
                raise zipfile.BadZipFile("a table fails its checksum")
            self._digests = {member.filename: member.comment for member in archive.infolist()}

    @staticmethod
    def pack(tables: Tables) -> bytes:
        with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
            for name, table in tables.items():
                member = zipfile.ZipInfo(f"{name}.arrow")
                member.comment = digest(table).encode()
                table.write_ipc(rows := io.BytesIO(), compression="zstd")
                archive.writestr(member, rows.getbuffer())
        return content.getvalue()

    def digest(self, name: str) -> str:
        return self._digests[f"{name}.arrow"].decode()

    def table(self, name: str) -> pl.DataFrame:
        with zipfile.ZipFile(self._path) as archive:
            return pl.read_ipc(archive.read(f"{name}.arrow")).rechunk()


def fetch(folder: Path, key: str, marks_use: bool = True) -> Entry | None:
    """None where there is no entry, or a kill or a full disk cut it short."""
    try:
        entry = Entry(folder / key)
        if marks_use:
            os.utime(folder / key)
    except (OSError, zipfile.BadZipFile):
        return None
    return entry


def keep(folder: Path, key: str, content: bytes) -> Entry:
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

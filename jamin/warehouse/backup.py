"""A verified copy of all that a workspace cannot make again. The copy is itself a workspace."""

import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import duckdb

from jamin.atomic import sync_folder, write_text
from jamin.digests import file_checksum
from jamin.errors import JaminError, TemporaryError
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.warehouse.closed import closings
from jamin.warehouse.formats import connect, log_of, stored_format
from jamin.warehouse.store import Warehouse, require_warehouse
from jamin.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Backup:
    """A verified backup: where it is, and how many files and issued invoices it holds."""

    folder: Path
    files: int
    issued_invoices: int
    # Inputs and closed versions that the workspace itself has lost, or holds altered.
    damaged: list[str]


def _contents(database: Path) -> dict[str, tuple[int, int]]:
    """Return each table's count and hash of rows. Reading them has DuckDB check every block."""
    with connect(database, read_only=True) as connection:
        try:
            return {
                name: connection.table(name)
                .aggregate("count(*), sum(hash(*COLUMNS(*)))")
                .fetchall()[0]
                for (name,) in connection.sql("SHOW TABLES").fetchall()
            }
        except duckdb.Error as error:
            raise JaminError(
                f"{database} is damaged, so no backup was made: {str(error).splitlines()[0]}. "
                "Restore an earlier backup."
            ) from error


def _copy(source: Path, copy: Path, above: tuple[Path, ...] = ()) -> None:
    """Copy a file or folder, and verify it. A link is copied as what it points to."""
    if source.is_dir() and (real := source.resolve()) not in above:
        if copy.is_relative_to(real):
            raise JaminError(f"{source} leads to the backup's own folder. Back up elsewhere.")
        copy.mkdir()
        for entry in source.iterdir():
            _copy(entry, copy / entry.name, (*above, real))
        sync_folder(copy)
    elif source.is_file():
        shutil.copyfile(source, copy)
        with copy.open("rb+") as file:
            os.fsync(file.fileno())
        if file_checksum(copy) != file_checksum(source):
            raise TemporaryError(
                f"{source} changed while it was copied, so no backup was made. Try again once it "
                "is saved."
            )


def _fill(space: Workspace, copy: Workspace, target: Path) -> Backup:
    stored_format(space.database)
    contents = _contents(space.database)
    for part in (
        space.database,
        log_of(space.database),
        space.archive,
        space.closed,
        space.settings,
        space.inbox,
    ):
        _copy(part, copy.root / part.name)
    # The log of a killed command is taken in here, so that the workspace itself is only read.
    with connect(copy.database) as connection:
        connection.execute("CHECKPOINT")
        stored = Warehouse(connection, is_writable=False)
        inputs = stored.read("files").select("checksum", "name", "is_rejected").rows()
        closed = closings(stored)
    if log_of(copy.database).exists() or _contents(copy.database) != contents:
        raise TemporaryError(
            f"The copy of {space.database} differs from it, so no backup was made. Check the disk, "
            "and try again."
        )
    sums = {path: file_checksum(path) for path in sorted(copy.root.rglob("*")) if path.is_file()}
    write_text(
        copy.root / "SHA256SUMS",
        "".join(f"{sums[path]}  {path.relative_to(copy.root).as_posix()}\n" for path in sums),
    )
    damaged = [
        f"{name} (archive/{checksum})"
        for checksum, name, is_rejected in sorted(inputs)
        # A file that could not be opened was never archived.
        if sums.get(copy.archive / checksum, checksum if is_rejected else None) != checksum
    ]
    damaged += [f"{copy.closed.name}/{c.name}.zip" for c in closed if not c.intact_zip(copy)]
    issued = sum(contents.get(f"issued_{heads}", (0, 0))[0] for heads, _ in TABLES_OF_FUND.values())
    return Backup(target, len(sums), issued, damaged)


def _refuse_existing(target: Path) -> None:
    if os.path.lexists(target):
        raise JaminError(f"{target} exists, and a backup never overwrites. Name a new folder.")


def back_up(space: Workspace, target: Path) -> Backup:
    """Copy a workspace to the new folder `target`, which appears whole or not at all."""
    require_warehouse(space)
    _refuse_existing(target)
    if (target := target.resolve()).is_relative_to(space.root):
        raise JaminError(
            f"{target} is inside the workspace, and would be lost with it. Name a folder outside "
            f"{space.root}."
        )
    with space.locked():
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(".partial", f".{target.name}.", target.parent))
        try:
            backup = _fill(space, Workspace(draft), target)
            _refuse_existing(target)
            draft.rename(target)
            sync_folder(target.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return backup

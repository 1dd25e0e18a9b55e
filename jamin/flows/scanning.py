"""Finding the input files, and setting them beside the register, wherever the workspace now is."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from jamin.config.settings import Settings
from jamin.digests import code_digest, digest, file_checksum
from jamin.errors import JaminError
from jamin.schemas.base import conform, from_rows
from jamin.schemas.register import FileRegister, Sightings, Versions
from jamin.tasks.reading.discovery import Source, discover
from jamin.tasks.record.arrivals import InputScan, needing_reading, recognised
from jamin.warehouse import archive
from jamin.warehouse.register import stored_register
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace


def _relocated(register: FileRegister, space: Workspace, found: set[str]) -> pl.DataFrame:
    """Return the sightings, with the paths of files that have moved along with the workspace."""
    rows = register.sightings.join(register.files.select("file_id", "arrival"), on="file_id")
    sightings = {}
    for row in rows.sort("arrival", "path").iter_rows(named=True):
        if (path := row["path"]) not in found and Path(path).is_absolute():
            if row["workspace"]:
                moved = space.moved_along(path, row["workspace"])
            else:
                # An earlier jamin stored absolute paths only, and not where the workspace was.
                path = space.location(Path(path))
                moved = "inbox/" + path.rpartition("/inbox/")[2]
            path = moved if moved in found and path not in found else path
        sightings[path] = row | {"path": path}
    return from_rows(Sightings, list(sightings.values()))


def _with_earlier_versions(register: FileRegister) -> FileRegister:
    """Join by their names the versions of files that an earlier jamin took in."""
    sightings = register.sightings.filter(pl.col("workspace").is_null(), pl.col("series").is_null())
    saved_over = register.files.join(register.sightings, on="file_id", how="anti").join(
        register.versions, on="file_id", how="anti"
    )
    if sightings.is_empty() or saved_over.is_empty():
        return register
    base_name = pl.col("path").str.split("/").list.last()
    pairs = saved_over.select("name", earlier="file_id").join(
        sightings, left_on=pl.col("name").str.split("/").list.last(), right_on=base_name
    )
    pairs = pairs.filter(pl.col("path").str.ends_with(pl.col("name"))).filter(
        pl.len().over("earlier") == 1
    )
    series = pl.format("0 {}", "path")
    versions = pl.concat(pairs.select(series=series, file_id=id_) for id_ in ("earlier", "file_id"))
    is_joined = pl.col("path").is_in(pairs["path"].implode())
    return FileRegister(
        register.files,
        register.sightings.with_columns(series=pl.when(is_joined).then(series).otherwise("series")),
        pl.concat([register.versions, conform(Versions, versions.unique())]),
    )


def _vacated(
    register: FileRegister, space: Workspace, roots: list[Path], found: set[str]
) -> set[str]:
    """Find the paths left empty: within this run's inputs, or those of the last run."""
    searched = tuple(f"{space.location(root)}/".removeprefix("./") for root in roots)
    last_found = register.found_ids
    there = register.sightings.filter(~pl.col("is_gone").fill_null(False))
    return {
        path
        for path, file_id in there.select("path", "file_id").iter_rows()
        if path not in found
        and (path.startswith(searched) or file_id in last_found)
        and not os.path.lexists(space.root / path)
    }


def intact_copy(register: FileRegister, space: Workspace, checksum: str) -> Path | None:
    """Find an input's bytes: in the archive, or else wherever it was last seen."""
    if archive.is_intact(space.archive, checksum):
        return space.archive / checksum
    seen = register.sightings.filter(pl.col("file_id").str.starts_with(checksum))
    paths = (space.root / path for path in seen["path"])
    return next(
        (path for path in paths if path.is_file() and file_checksum(path) == checksum), None
    )


def archived_source(row: dict[str, Any], path: Path) -> Source:
    """Describe a row of the register as a file to read from `path`."""
    return Source(
        row["name"], row["checksum"], path, root=row["root"] or "", known_as=row["file_id"]
    )


def _from_archive(
    rows: list[dict[str, Any]], register: FileRegister, space: Workspace
) -> tuple[list[Source], list[Source]]:
    """Return the inputs that can be read again though they were not found, and those lost."""
    readable, lost = [], []
    for row in rows:
        copy = space.archive / row["checksum"]
        if path := intact_copy(register, space, row["checksum"]):
            readable.append(archived_source(row, path))
        elif row["is_rejected"]:
            continue
        elif copy.exists():
            raise JaminError(
                f"{row['name']} must be read again, since jamin or the reading settings have "
                f"changed, but its copy in {copy} is damaged. Put the original back in the inbox, "
                f"or take that copy from a backup, or run jamin withdraw {row['checksum'][:12]}"
            )
        else:
            lost.append(archived_source(row, copy))
    return readable, lost


def scan_inputs(
    warehouse: Warehouse, space: Workspace, roots: list[Path], settings: Settings
) -> InputScan:
    """Find and checksum the files under the input paths, and decide which must be read."""
    sources = discover(roots, space.own_paths, settings.ingest)
    found = [(space.location(source.path), source) for source in sources]
    paths, register = {path for path, _ in found}, stored_register(warehouse)
    register = register._replace(sightings=_relocated(register, space, paths))
    register = _with_earlier_versions(register)
    found = recognised(found, register)
    reader = digest(code_digest(), settings.ingest, settings.labels)
    at_hand, elsewhere = needing_reading(found, register, reader, settings.ingest)
    archived, lost = _from_archive(elsewhere, register, space)
    unread = [replace(source, recognised=space.recognised) for source in at_hand + archived]
    unread.sort(key=lambda source: (source.name, source.checksum))
    vacated = _vacated(register, space, roots, paths)
    return InputScan(register, found, vacated, str(space.root), unread, reader, lost)

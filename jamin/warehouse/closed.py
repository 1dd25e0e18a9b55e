"""The closed version of a period: one zip file of its tables, documents, settings and inputs.

The zip is written under a hidden name, and the commit that records its checksum closes the period.
So a kill leaves the period wholly open or wholly closed. Publishing gives the zip its own name.
"""

import io
import json
import shutil
import tarfile
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from jamin.atomic import draft_path, move_over, replacing, sync_folder
from jamin.digests import file_checksum
from jamin.periods import Quarter
from jamin.schemas.base import Tables, empty
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.schemas.register import FileRegister, Sightings
from jamin.warehouse.runs import PeriodRun
from jamin.warehouse.store import Warehouse, as_read
from jamin.warehouse.workspace import PAGE_FOLDERS, Workspace, page_folder

# A back-test looks at what happened after a period, so it is no part of the period's results.
CLOSED_TABLES = [name for name in OUTPUTS if name not in BACKTEST_TABLES]
# Pages alike compress far better as one member than each by itself.
_PAGES = "invoices.tar"


@dataclass(frozen=True)
class Closing:
    """A row of `Closings`, which describes the fields."""

    run_id: int
    period: str
    checksum: str
    reopened_in: int | None

    @property
    def name(self) -> str:
        """The closed version's name, such as 2023Q4-run7."""
        return f"{self.period}-run{self.run_id}"

    def paths(self, space: Workspace) -> tuple[Path, Path]:
        """Return the zip's path, and the hidden one that it has until it is published."""
        return space.closed / f"{self.name}.zip", space.closed / f".{self.name}.pending"

    def intact_zip(self, space: Workspace) -> Path | None:
        """Return the zip's path, or None if it is lost or altered."""
        there = (path for path in self.paths(space) if path.is_file())
        return next((path for path in there if file_checksum(path) == self.checksum), None)


def closings(warehouse: Warehouse) -> list[Closing]:
    """Read every closing, in order, with those that were reopened."""
    return [Closing(**row) for row in warehouse.read("closings").iter_rows(named=True)]


def closed_periods(warehouse: Warehouse) -> dict[Quarter, Closing]:
    """Read which quarters are closed now, in order."""
    standing = {Quarter.parse(c.period): c for c in closings(warehouse) if not c.reopened_in}
    return dict(sorted(standing.items()))


@dataclass(frozen=True)
class ClosedVersion:
    """All that is kept of a period when it is closed."""

    run: PeriodRun
    # Of jamin, its code and its libraries, when the period was run.
    versions: dict[str, Any]
    tables: Tables
    # Its rows of `runs`, up to the close.
    log: pl.DataFrame
    # The report and the workbook by file name, and the pages of invoices and statements.
    reports: dict[str, bytes]
    pages: dict[str, bytes]
    register: FileRegister
    # The findings about files that could not be archived, and so cannot be read again.
    unread_findings: pl.DataFrame


def write_closed(version: ClosedVersion, path: Path) -> str:
    """Write a closed version as a zip file, and return its checksum."""
    frames = {f"{name}.parquet": rows for name, rows in version.tables.items()} | {
        "runs.parquet": version.log,
        "inputs/files.parquet": version.register.files,
        "inputs/versions.parquet": version.register.versions,
        "inputs/unread_findings.parquet": version.unread_findings,
    }
    with tarfile.open(fileobj=(pages := io.BytesIO()), mode="w") as tar:
        for name, page in version.pages.items():
            member = tarfile.TarInfo(f"{page_folder(name)}/{name}")
            member.size = len(page)
            tar.addfile(member, io.BytesIO(page))
    about = {"versions": version.versions, "run": asdict(version.run)}
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as closed:
        for name, rows in frames.items():
            rows.write_parquet(content := io.BytesIO())
            closed.writestr(name, content.getbuffer())
        for name, report in version.reports.items():
            closed.writestr(name, report)
        closed.writestr(_PAGES, pages.getbuffer())
        closed.writestr("settings.json", json.dumps(json.loads(version.run.settings), indent=1))
        closed.writestr("run.json", json.dumps(about, indent=1))
    return file_checksum(path)


def _members(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as closed:
        members = {name: closed.read(name) for name in closed.namelist()}
    with tarfile.open(fileobj=io.BytesIO(members.pop(_PAGES))) as tar:
        return members | {m.name: page.read() for m in tar if (page := tar.extractfile(m))}


def read_closed(path: Path) -> ClosedVersion:
    """Read what `write_closed` wrote."""
    members = _members(path)
    about = json.loads(members["run.json"])
    frames = {
        name.removesuffix(".parquet"): pl.read_parquet(content)
        for name, content in members.items()
        if name.endswith(".parquet")
    }
    files, versions = frames["inputs/files"], frames["inputs/versions"]
    return ClosedVersion(
        PeriodRun(**about["run"]),
        about["versions"],
        {name: as_read(name, frames[name]) for name in CLOSED_TABLES if name in frames},
        frames["runs"],
        {name: content for name, content in members.items() if name.startswith("report-")},
        {
            Path(name).name: page
            for name, page in members.items()
            if Path(name).parent.name in PAGE_FOLDERS
        },
        FileRegister(as_read("files", files), empty(Sightings), as_read("file_versions", versions)),
        as_read("input_findings", frames["inputs/unread_findings"]),
    )


def publish_closings(warehouse: Warehouse, space: Workspace) -> list[dict[str, Any]]:
    """Give each zip its own name, and unpack those of reopened periods. Describe them all."""
    every = closings(warehouse)
    for closing in every:
        path, pending = closing.paths(space)
        if pending.exists():
            move_over(pending, path)
            sync_folder(space.closed)
        folder = space.output / "reopened" / closing.name
        if closing.reopened_in and not folder.exists() and closing.intact_zip(space):
            shutil.rmtree(draft := draft_path(folder), ignore_errors=True)
            for name, content in _members(path).items():
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(content)
            draft.rename(folder)
    # What a close that was killed before its commit has left.
    for pattern in (".*.pending", ".*.partial"):
        for unfinished in space.closed.glob(pattern):
            unfinished.unlink()
    return [asdict(closing) for closing in every]

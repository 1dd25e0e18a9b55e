"""Which files are new, which are renamed or copied, and which are new versions of others.

What arrives last wins, so the order matters. A file arrives when its content appears at a path,
unless it only moved there. docs/inputs.md gives the rules with examples.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from jamin.config.settings import Ingest
from jamin.schemas.base import from_rows
from jamin.schemas.register import FileRegister, Files, Sightings, Versions
from jamin.tasks.reading.base import options_for
from jamin.tasks.reading.discovery import Source

Rows = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class InputScan:
    """The files that a run finds, beside the register as the last run left it."""

    register: FileRegister
    # Each file, after its path as `Sightings` has it.
    found: list[tuple[str, Source]]
    # The paths of the register that have been left empty since the last run.
    vacated: set[str]
    workspace: str
    unread: list[Source]
    # A digest of how files are read.
    reader: str
    # The inputs that should be read again, but that the archive has lost.
    lost: list[Source]

    @property
    def sources(self) -> list[Source]:
        """The files found."""
        return [source for _, source in self.found]


def _by(column: str, table: pl.DataFrame) -> Rows:
    return {row[column]: row for row in table.iter_rows(named=True)}


def _originals(files: pl.DataFrame) -> dict[str, str]:
    """Map each checksum to the input that any later file with that checksum is a copy of."""
    portable = files.filter(~pl.col("depends_on_name"), ~pl.col("is_rejected"))
    return dict(
        portable.sort("arrival", "name", descending=True).select("checksum", "file_id").iter_rows()
    )


def recognised(found: list[tuple[str, Source]], register: FileRegister) -> list[tuple[str, Source]]:
    """Give each file that is a known input under another name that input's identity."""
    known, originals = set(register.files["file_id"]), _originals(register.files)
    last_seen = dict(register.sightings.select("path", "file_id").iter_rows())

    def known_as(path: str, source: Source) -> str:
        if last_seen.get(path, "").startswith(source.checksum):
            return str(last_seen[path])
        return "" if source.file_id in known else originals.get(source.checksum, "")

    return [(path, replace(source, known_as=known_as(path, source))) for path, source in found]


def needing_reading(
    found: list[tuple[str, Source]], register: FileRegister, reader: str, limits: Ingest
) -> tuple[list[Source], list[dict[str, Any]]]:
    """List the files found that must be read, and the register's rows of others that must be.

    Those are new files, renamed ones, and the ones that other code or settings read.
    """
    files, copies = _by("file_id", register.files), defaultdict(list)
    seen = set(register.sightings.select("path", "file_id").iter_rows())
    for path, source in found:
        copies[source.file_id].append((source, (path, source.file_id) not in seen))
    unread = [sources[0][0] for file_id, sources in copies.items() if file_id not in files]
    elsewhere = []
    for file_id, row in files.items():
        if row["is_withdrawn"]:
            continue
        sources = copies.get(file_id, [])
        # A new copy to which other options apply arrives last, and so is read under them.
        restating = [
            source
            for source, is_new in sources
            if is_new and options_for(source.name, limits) != options_for(row["name"], limits)
        ]
        stayed = [
            source
            for source, _ in sources
            if source.name == row["name"]
            and (source.root == row["root"] or not row["depends_on_name"])
        ]
        chosen = [*restating, *stayed, *(source for source, _ in sources)][:1]
        if row["reader"] != reader or (chosen and (restating or not stayed)):
            unread += chosen
            elsewhere += [] if chosen else [row]
    return unread, elsewhere


def _with_outcomes(scan: InputScan, outcomes: pl.DataFrame) -> tuple[Rows, dict[str, str]]:
    """Return the register's files with those just read, and the input that each new copy is."""
    files, fared = _by("file_id", scan.register.files), _by("file_id", outcomes)
    originals, copies = dict[str, str](), {}
    for source in scan.unread:
        row = fared[source.file_id] | {
            "reader": scan.reader,
            "name": source.name,
            "root": source.root,
        }
        if source.file_id in files:
            files[source.file_id] |= row
        elif source.checksum in originals:
            copies[source.file_id] = originals[source.checksum]
        else:
            files[source.file_id] = row | {"checksum": source.checksum, "is_withdrawn": False}
            if not (row["depends_on_name"] or row["is_rejected"]):
                originals[source.checksum] = source.file_id
    return files, copies


class _Changes:
    """What has changed at each path since the last run: the arrivals, and the new versions."""

    def __init__(self, scan: InputScan, files: Rows, now: dict[str, str]) -> None:
        self.sightings = _by("path", scan.register.sightings)
        self.versions = {
            (row["series"], row["file_id"]): row for row in scan.register.versions.to_dicts()
        }
        # Known content that has come back, with its former `arrival`.
        self.brought_again: dict[str, int] = {}
        # Known content that has been saved over another version.
        self.restored: set[str] = set()
        self._files, self._scan = files, scan
        self._before = {path: dict(row) for path, row in self.sightings.items()}
        self._left = {
            files[row["file_id"]]["checksum"]: path
            for path, row in self._before.items()
            if not row["is_gone"]
            and (path in scan.vacated or now.get(path, row["file_id"]) != row["file_id"])
        }
        for path in scan.vacated:
            self.sightings[path]["is_gone"] = True
        for path, file_id in now.items():
            self._note(path, file_id)

    def _note(self, path: str, file_id: str) -> None:
        before, arrival = self._before.get(path, {}), self._files[file_id].get("arrival")
        series, replaced = before.get("series"), before.get("file_id", file_id)
        related = {file_id, replaced}
        if not before or before["is_gone"] or replaced != file_id:
            origin = self._left.get(self._files[file_id]["checksum"])
            moved = self._before[origin] if origin else {}
            takes_later_place = arrival and self._files[replaced]["arrival"] > arrival
            if replaced != file_id and (takes_later_place or not moved):
                self.restored.add(file_id)
            elif moved and not arrival:
                # It is told by its name, so under a new one it is a new input.
                self.brought_again[file_id] = self._files[moved["file_id"]]["arrival"]
            elif arrival and not moved:
                self.brought_again[file_id] = arrival
            if origin in self._scan.vacated:
                # A file takes its earlier versions with it.
                related.add(moved["file_id"])
                related |= {version for of, version in self.versions if of == moved["series"]}
                self.sightings[origin]["series"] = None
                if moved["file_id"] != file_id:
                    self.sightings[origin]["file_id"] = file_id
        if len(related) > 1:
            series = series or f"{self._scan.register.last_arrival + 1} {path}"
            for version in related:
                self.versions.setdefault((series, version), {"series": series, "file_id": version})
        self.sightings[path] = {
            "path": path,
            "file_id": file_id,
            "workspace": self._scan.workspace,
            "is_gone": False,
            "series": series,
        }


def _number_arrivals(files: Rows, changes: _Changes, last: int) -> None:
    """Put what has come back after all else, in its former order, and what is new after that."""
    again = changes.brought_again
    stayed = [row.get("arrival", 0) for file_id, row in files.items() if file_id not in again]
    is_on_top = min(again.values(), default=0) > max(stayed, default=0)
    former = [] if is_on_top else sorted(set(again.values()))
    places = {was: last + at for at, was in enumerate(former, 1)}
    for file_id, row in files.items():
        if file_id in changes.restored or not (file_id in again or "arrival" in row):
            row |= {"arrival": last + len(former) + 1, "retired": None}
        elif file_id in again:
            row["arrival"] = places.get(again[file_id], again[file_id])


def register_after(scan: InputScan, outcomes: pl.DataFrame) -> FileRegister:
    """Return the register after this run. `outcomes` say how each file that was read fared."""
    files, copies = _with_outcomes(scan, outcomes)
    found = [(path, copies.get(s.file_id, s.file_id), s.fault) for path, s in scan.found]
    # A file that cannot be opened for a while is no new version of itself.
    changes = _Changes(scan, files, {path: file_id for path, file_id, fault in found if not fault})
    _number_arrivals(files, changes, scan.register.last_arrival)
    found_ids = {file_id for _, file_id, _ in found}
    at_some_path = {row["file_id"] for row in changes.sightings.values()}
    for file_id, row in files.items():
        row |= {"is_found": file_id in found_ids, "is_superseded": file_id not in at_some_path}
    return FileRegister(
        from_rows(Files, list(files.values())),
        from_rows(Sightings, list(changes.sightings.values())),
        from_rows(Versions, list(changes.versions.values())),
    )

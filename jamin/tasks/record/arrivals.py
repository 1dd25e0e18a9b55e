"""Which inputs are new, which are copies, which restate others, and which are in use."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from jamin.config.names import DEMO_PREFIX
from jamin.errors import JaminError
from jamin.schemas.base import Frame, from_rows, typed
from jamin.schemas.inputs import Files
from jamin.schemas.record import FilesInUse
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.reading.discovery import Source, storable


@dataclass(frozen=True)
class FileRegister:
    """The inputs ever brought, and the `file_id` last seen at each path."""

    files: pl.DataFrame
    sightings: dict[str, str]

    @property
    def last_arrival(self) -> int:
        """The number of the last run that brought a file, or 0."""
        return max(self.files["arrival"], default=0)


def _originals(files: pl.DataFrame) -> dict[str, str]:
    """Map each checksum to the input that any later file with that checksum is a copy of."""
    portable = files.filter(~pl.col("depends_on_name"), ~pl.col("is_rejected"))
    return dict(
        portable.sort("arrival", "name", descending=True).select("checksum", "file_id").iter_rows()
    )


def _moved(found: list[Source], register: FileRegister) -> list[Source]:
    """List the files now in another folder whose folder matters, as for a report with no name."""
    named = register.files.filter("depends_on_name").select("file_id", "name", "root")
    places = {file_id: (name, root) for file_id, name, root in named.iter_rows()}
    stayed = {s.file_id for s in found if places.get(s.file_id) == (s.name, s.root)}
    return [s for s in found if s.file_id in places and s.file_id not in stayed]


def needing_reading(
    found: list[Source], register: FileRegister, reader: str, archive: Path, recognised: Path
) -> list[Source]:
    """List the files to read: new and moved ones, and those that other code or settings read."""
    known, originals = set(register.files["file_id"]), _originals(register.files)
    fresh = [s for s in found if s.file_id not in known and s.checksum not in originals]
    at_hand = {source.checksum: source.path for source in found if not source.fault}
    outdated = register.files.filter(pl.col("reader") != reader).select("name", "checksum", "root")
    again = [
        Source(name, checksum, at_hand.get(checksum, archive / checksum), root=root or "")
        for name, checksum, root in outdated.iter_rows()
    ]
    unread = [*(s for s in again if s.path.is_file()), *reversed(fresh + _moved(found, register))]
    once_each = {s.file_id: replace(s, recognised=recognised) for s in unread}
    return sorted(once_each.values(), key=lambda s: (s.name, s.checksum))


@dataclass(frozen=True)
class InputScan:
    """The files `found` in a run, and those `unread`. `reader` digests how files are read."""

    register: FileRegister
    found: list[Source]
    unread: list[Source]
    reader: str


def register_after(scan: InputScan, file_outcomes: pl.DataFrame) -> tuple[FileRegister, set[str]]:
    """Return the register after this run, and the ids of the inputs found in it."""
    register, found, read, reader = scan.register, scan.found, scan.unread, scan.reader
    rows: dict[str, dict[str, Any]] = {
        row["file_id"]: row for row in register.files.iter_rows(named=True)
    }
    arrival = register.last_arrival + 1
    outcomes = {row["file_id"]: row for row in file_outcomes.iter_rows(named=True)}
    originals = _originals(register.files)
    for source in read:
        outcome = outcomes[source.file_id] | {
            "reader": reader,
            "name": source.name,
            "root": source.root,
        }
        if source.file_id in rows:
            rows[source.file_id] |= outcome
        elif source.checksum not in originals:
            rows[source.file_id] = outcome | {
                "checksum": source.checksum,
                "arrival": arrival,
                "is_withdrawn": False,
            }
            if not (outcome["depends_on_name"] or outcome["is_rejected"]):
                originals[source.checksum] = source.file_id
    seen = {
        storable(str(s.path.absolute())): s.file_id if s.file_id in rows else originals[s.checksum]
        for s in found
    }
    for path, file_id in seen.items():
        # Undoing an edit to a file brings its old version back as the newest arrival.
        if register.sightings.get(path, file_id) != file_id:
            rows[file_id]["arrival"] = arrival
    return FileRegister(from_rows(Files, list(rows.values())), register.sightings | seen), set(
        seen.values()
    )


def in_use(register: FileRegister) -> Frame[FilesInUse]:
    """Return the `arrival` of each input that counts, and whether an edit took its place."""
    is_superseded = ~pl.col("file_id").is_in(list(register.sightings.values()))
    counted = register.files.filter(~pl.col("is_withdrawn"))
    return typed(FilesInUse, counted.select("file_id", "arrival", is_superseded=is_superseded))


def _demo_among_real(names: pl.Series) -> list[Finding]:
    of_demo = names.filter(names.str.contains(f"(^|/){DEMO_PREFIX}"))
    message = (
        "The demo's banks are being assessed together with yours. Use a new workspace, or remove "
        "this file with jamin withdraw."
    )
    is_mixed = len(of_demo) < len(names)
    return [Finding("warning", "demo_data", message, name) for name in of_demo if is_mixed]


def current_findings(
    findings: pl.DataFrame, register: FileRegister, present: set[str]
) -> pl.DataFrame:
    """Keep the findings that still hold.

    A rejected file is reported while it is among the inputs, and a bad row until its file is
    replaced.
    """
    is_present = pl.col("file_id").is_in(list(present))
    current = register.files.join(in_use(register), on="file_id").filter(
        is_present | ~(pl.col("is_rejected") | pl.col("is_superseded"))
    )
    skipped = [
        Finding(
            "notice",
            "withdrawn",
            "It was withdrawn, and is not used. jamin withdraw --undo restores it.",
            name,
        )
        for name in register.files.filter(is_present, "is_withdrawn")["name"]
    ]
    return pl.concat(
        [
            findings.join(current, on="file_id", how="semi"),
            findings_table(skipped + _demo_among_real(current["name"])),
        ]
    ).sort(pl.all())


def find_file(text: str, checksum: str | None, files: pl.DataFrame) -> pl.DataFrame:
    """Find the input that a path, a name or the start of a checksum stands for."""
    base_name = pl.col("file_id").str.slice(65) == storable(Path(text).name)
    has_content = pl.col("checksum").eq_missing(checksum)
    by_start = pl.col("checksum").str.starts_with(storable(text)) & (len(text) >= 8)
    for test in (
        has_content & base_name,
        has_content,
        pl.col("name") == storable(text),
        base_name,
        by_start,
    ):
        matches = files.filter(test)
        if matches["checksum"].n_unique() > 1:
            versions = matches.sort("arrival").select(
                pl.format(
                    "  {}  {}, arrival {}", pl.col("checksum").str.head(12), "name", "arrival"
                )
            )
            raise JaminError(
                f"{text} stands for several inputs. Name one by its checksum:",
                *versions.to_series(),
            )
        if len(matches):
            return matches
    raise JaminError(
        f"{text} was never ingested here. output/manifest.json lists the inputs, by name and "
        "checksum."
    )


def files_as_read(register: FileRegister) -> pl.DataFrame:
    """Return `in_use` with each file's name and `reader`, which stand for its rows in a key."""
    return in_use(register).join(
        register.files.select("file_id", "name", "root", "reader"), on="file_id"
    )

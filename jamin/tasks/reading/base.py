"""What a reader is given and what it returns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import polars as pl

from jamin.config.settings import FileOptions, Ingest, Labels
from jamin.schemas.base import dtypes
from jamin.schemas.inputs import INPUTS
from jamin.tasks.findings import Finding


class Unreadable(Exception):
    """The error that sets a whole file aside.

    Its message gives the place, the cause and the remedy.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def too_large(what: str, setting: str, limit: int) -> Unreadable:
    """Return the error for something that is over a limit under [ingest] in jamin.toml."""
    return Unreadable(
        "too_large",
        f"{what} is over the limit ingest.{setting} = {limit}. Split it, or raise that.",
    )


def how_to_state(option: str, value: str, file_name: str) -> str:
    """Return the clause that tells a user how to set an option for one file."""
    return (
        f'put {option} = "{value}" under [ingest.files."{file_name}"] in jamin.toml '
        f"(with jamin read: --{option} {value})"
    )


def options_for(name: str, limits: Ingest) -> FileOptions:
    """Return the options under [ingest.files] whose pattern fits a file's path or a part of it.

    Where several patterns set one option, the last wins.
    """
    names = {name.lower(), *name.lower().split("/")}
    stated: dict[str, Any] = {}
    for pattern, options in limits.files.items():
        if any(part == pattern.lower() or fnmatch(part, pattern.lower()) for part in names):
            stated |= options.model_dump(exclude_none=True)
    return FileOptions(**stated)


@dataclass
class Reading:
    """One file's rows by kind of table, and the findings about it, as a reader collects them."""

    name: str
    limits: Ingest
    labels: Labels
    frames: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    # A price file is told by its name, so the same bytes under another name are another input.
    depends_on_name: bool = False
    # The name of the folder in which `name` starts.
    root: str = ""
    # The folder that keeps the text of scans, if there is a workspace.
    recognised: Path | None = None

    @property
    def base_name(self) -> str:
        """The file's name without its folders."""
        return self.name.rsplit("/", 1)[-1]

    @property
    def options(self) -> FileOptions:
        """What the user states about this file."""
        return options_for(self.name, self.limits)

    def how_to_state(self, option: str, value: str) -> str:
        """Return the clause that tells a user how to set an option for this file."""
        return how_to_state(option, value, self.base_name)

    def add(self, kind: str, frame: pl.DataFrame) -> None:
        """Add rows to one kind of input table, each labelled with this file's name."""
        self.frames.setdefault(kind, []).append(frame.with_columns(file=pl.lit(self.name)))

    def add_statements(self, rows: Sequence[Mapping[str, Any]]) -> None:
        """Add rows to the statements table. An amount too large to store refuses the file."""
        try:
            frame = pl.DataFrame(rows, schema=dtypes(INPUTS["statements"]))
        except (OverflowError, pl.exceptions.ComputeError) as error:
            raise Unreadable("unit", "An amount is impossibly large. Check the unit.") from error
        self.add("statements", frame)

    def note(self, severity: str, code: str, message: str, day: date | None = None) -> None:
        """Record a finding about this file."""
        self.findings.append(Finding(severity, code, message, self.name, date=day))

    def note_once(self, severity: str, code: str, message: str, day: date | None = None) -> None:
        """Note a finding, unless another column of the same statement has just given it."""
        if Finding(severity, code, message, self.name, date=day) not in self.findings[-50:]:
            self.note(severity, code, message, day)


def words(text: str) -> str:
    """Return the text in lower case, with single spaces and no accents or punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", plain.casefold()).strip()


def is_clutter(path: str) -> bool:
    """Say whether a path is a hidden file, an Office lock file or a file manager's leftover."""
    parts = re.split(r"[/\\]", path)
    return any(
        (part.startswith((".", "~$")) and part not in (".", ".."))
        or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
        for part in parts
    )

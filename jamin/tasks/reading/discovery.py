"""Find the files under the input paths."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from jamin.config.settings import Ingest
from jamin.digests import digest, file_checksum
from jamin.tasks.reading.base import is_clutter, too_large
from jamin.text import storable


@dataclass(frozen=True)
class Source:
    """A file on disk. One with a `fault` cannot be read at all, and is not archived."""

    name: str
    checksum: str
    path: Path = field(compare=False)
    fault: tuple[str, str] | None = None
    # The name of the folder in which `name` starts, which may be a bank's code or ticker.
    root: str = ""
    # The folder that keeps the text of scans, if there is a workspace.
    recognised: Path | None = field(default=None, compare=False)
    # The input that it is, if that was first seen under another name.
    known_as: str = ""

    @property
    def file_id(self) -> str:
        """The input's identity: its checksum and its name without folders, joined by a colon."""
        return self.known_as or f"{self.checksum}:{self.name.rsplit('/', 1)[-1]}"


def source_at(path: Path, name: str, limits: Ingest) -> Source:
    """Describe the file at `path`, with its checksum or the reason that it cannot be read."""
    root = storable(Path(os.path.abspath(path)).parents[name.count("/")].name)  # noqa: PTH100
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
            return Source(name, file_checksum(path), path, root=root)
    except OSError as error:
        fault = "unreadable", f"It cannot be opened ({error.strerror}). Check its permissions."
    return Source(name, digest(name, fault), path, fault)


def _walk(path: Path, skipped: set[Path]) -> Iterator[Path]:
    """Yield each file under a path, and each folder that cannot be listed.

    Folders join `skipped` as they are entered, so a link cannot lead round in a circle.
    """
    try:
        children = sorted(path.iterdir()) if path.is_dir() and os.access(path, os.X_OK) else None
    except PermissionError:
        # On Windows, only trying tells whether a folder may be listed.
        children = None
    if children is None:
        yield path
        return
    skipped.add(path.resolve())
    for child in children:
        if not is_clutter(child.name) and Path(os.path.realpath(child)) not in skipped:
            yield from _walk(child, skipped)


def discover(roots: list[Path], skipped: set[Path], limits: Ingest) -> list[Source]:
    """List the files under `roots` in order of name, without clutter or the paths in `skipped`.

    Each file is named by its path within the input that holds it.
    """
    sources = []
    for root in roots:
        sources += [
            source_at(
                path, path.name if path == root else path.relative_to(root).as_posix(), limits
            )
            for path in _walk(root, set(skipped))
        ]
    return sorted(sources, key=lambda source: (source.name, source.checksum))

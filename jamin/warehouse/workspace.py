"""Where things are in a workspace, and the lock that keeps it to one command at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from jamin.config.names import STATEMENT_PREFIX
from jamin.errors import TemporaryError
from jamin.text import storable

PAGE_FOLDERS = ("invoices", "statements")


def page_folder(name: str) -> str:
    """Return the one of `PAGE_FOLDERS`, under `output/`, that holds a page with this file name."""
    return "statements" if name.startswith(STATEMENT_PREFIX) else "invoices"


class Workspace:
    """The paths of a workspace's files and folders."""

    def __init__(self, root: str | Path) -> None:
        self.root = Path(root).resolve()
        self.settings = self.root / "jamin.toml"
        self.inbox = self.root / "inbox"
        self.templates = self.root / "templates"
        self.database = self.root / "warehouse.duckdb"
        self.archive = self.root / "archive"
        # A zip file for each time that a period was closed.
        self.closed = self.root / "closed-periods"
        self.output = self.root / "output"
        # Everything under here can be deleted while no command runs.
        self.state = self.root / ".jamin"
        self.cache = self.state / "cache"
        # The text of scans. Only its own libraries change it, so it is apart from the cache.
        self.recognised = self.state / "recognised"
        # Prefect's history of runs. Scripts read the server's secret here, so the name stays.
        self.prefect = self.state / "prefect-serve"

    @property
    def own_paths(self) -> set[Path]:
        """The paths that are never inputs, even when the workspace lies inside an input folder."""
        log = self.database.with_suffix(".duckdb.wal")
        folders = {self.templates, self.archive, self.closed, self.output}
        return {self.settings, self.database, log, *folders}

    def location(self, path: Path) -> str:
        """Name a path so that it stays the same wherever the workspace moves, if it lies within."""
        given = Path(os.path.abspath(path))  # noqa: PTH100
        if not given.is_relative_to(self.root):
            given = Path(os.path.realpath(given.parent), given.name)
        within = given.relative_to(self.root) if given.is_relative_to(self.root) else given
        return storable(within.as_posix())

    def moved_along(self, location: str, old_root: str) -> str:
        """Return where a `location` would be, had it moved with the workspace from `old_root`."""
        # On Windows, no relative path leads to another drive.
        with suppress(ValueError):
            if Path(location).is_absolute() and old_root != str(self.root):
                return self.location(self.root / os.path.relpath(location, old_root))
        return location

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the workspace for the block, or raise if another command does.

        Blocks may nest. The system frees the lock when its process ends, however that happens.
        """
        self.state.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.state / "lock", is_singleton=True)
        try:
            lock.acquire(timeout=0)
        except Timeout as error:
            raise TemporaryError(
                f"{self.root}: another jamin command is using this workspace. Try again when it "
                "ends."
            ) from error
        try:
            yield
        finally:
            lock.release()

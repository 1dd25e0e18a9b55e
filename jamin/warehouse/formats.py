"""The warehouse's format: its version, its numbered migrations, and its tables."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import duckdb

from jamin.atomic import replacing
from jamin.errors import JaminError, TemporaryError

_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    # Tables only pass through DuckDB, which would otherwise keep them all in memory.
    "memory_limit": "128MB",
    "threads": 2,
    # The default moves with the library, and an older DuckDB could then not open a new warehouse.
    "storage_compatibility_version": "v2.0.0",
}
# How DuckDB words these on Linux, within one process, and on Windows.
_IN_USE = r"\block\b|different configuration|file handle conflict|another process|already open"
_DAMAGED = r"enough bytes|all bytes from|corrupt|checksum|not a valid duckdb|deserializ"
HOW_TO_RESTORE = (
    "Restore the workspace: copy the latest folder made by jamin backup to a new one, and run "
    "jamin run there."
)


def migrations() -> list[str]:
    """List the SQL scripts that make format 1, 2 and so on."""
    folder = files("jamin.warehouse").joinpath("migrations")
    return [
        sql.read_text(encoding="utf-8")
        for sql in sorted(folder.iterdir(), key=lambda sql: sql.name)
    ]


def log_of(path: Path) -> Path:
    """Return the file in which DuckDB keeps a commit until a checkpoint moves it into `path`."""
    return path.with_name(f"{path.name}.wal")


def explained(path: Path, error: duckdb.Error, is_opening: bool = False) -> JaminError:
    """Turn DuckDB's error about a warehouse into one that gives the remedy."""
    cause = str(error).splitlines()[0].rstrip(".")
    # The path itself may hold any word.
    words = str(error).replace(str(path), "").lower()
    if re.search(_IN_USE, words):
        return TemporaryError(
            f"{path} is open in another program, or in another connection of this one. Close it "
            "there; BI tools and notebooks should read the Parquet files in output/."
        )
    if re.search(_DAMAGED, words):
        return JaminError(f"{path} is damaged or cut short: {cause}. {HOW_TO_RESTORE}")
    if "permission denied" in words or "access is denied" in words:
        return JaminError(f"{path} cannot be opened: {cause}. Check its permissions.")
    if is_opening and "space" not in words:
        return JaminError(
            f"{path} cannot be opened: {cause}. If a newer jamin wrote it, upgrade. Otherwise it "
            f"is damaged. {HOW_TO_RESTORE}"
        )
    return TemporaryError(
        f"{path} could not be written, and is as it was: {cause}. Check the room on the disk, and "
        "run again."
    )


def connect(path: Path, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """Open a DuckDB file under jamin's settings, or say why it cannot be opened."""
    if any("\ud800" <= character <= "\udfff" for character in str(path)):
        raise JaminError(
            f"{path.parent}: DuckDB cannot open this path, since it is not text in the locale's "
            "encoding. Set PYTHONUTF8=1, or rename the folder."
        )
    # Hidden, so that what a kill leaves there is never taken for an input.
    config = _CONFIG | {"temp_directory": str(path.with_name(".duckdb-spill"))}
    try:
        return duckdb.connect(path, read_only, config)
    except duckdb.Error as error:
        raise explained(path, error, is_opening=True) from error


def stored_format(path: Path) -> int:
    """Return a warehouse's format, or 0 if there is none. A newer one is refused, untouched."""
    if not path.exists():
        return 0
    with connect(path, read_only=True) as connection:
        try:
            version: int = connection.sql("SELECT max(version) FROM jamin_format").fetchall()[0][0]
        except duckdb.CatalogException as error:
            raise JaminError(
                f"{path} is not a jamin warehouse. Use another --workspace."
            ) from error
        except duckdb.Error as error:
            raise explained(path, error, is_opening=True) from error
    if version > len(migrations()):
        raise JaminError(
            f"{path} is in format {version}, and this jamin knows formats up to "
            f"{len(migrations())}. Upgrade jamin; the workspace was not changed."
        )
    return version


def _migrate(connection: duckdb.DuckDBPyConnection, version: int) -> None:
    connection.begin()
    for number, sql in list(enumerate(migrations(), 1))[version:]:
        connection.execute(sql)
        connection.execute("UPDATE jamin_format SET version = ?", [number])
    connection.commit()


def open_current(path: Path) -> duckdb.DuckDBPyConnection:
    """Open the warehouse, making it or migrating it to the current format first."""
    # DuckDB takes what follows a question mark for a URL's query when it names its log.
    if "?" in str(path):
        raise JaminError(
            f"{path.parent}: DuckDB cannot write in a path that has a question mark. Rename the "
            "folder."
        )
    version = stored_format(path)
    if not version:
        with replacing(path) as draft:
            log_of(draft).unlink(missing_ok=True)
            with connect(draft) as connection:
                _migrate(connection, 0)
                connection.execute("CHECKPOINT")
    elif version < len(migrations()):
        with connect(path) as connection:
            _migrate(connection, version)
    return connect(path)


def open_read_only(path: Path) -> duckdb.DuckDBPyConnection:
    """Open a warehouse to read. No migration yet renames or retypes, so any format will do."""
    stored_format(path)
    return connect(path, read_only=True)


def open_empty() -> duckdb.DuckDBPyConnection:
    """Open an empty warehouse in memory."""
    _migrate(connection := duckdb.connect(config=_CONFIG), 0)
    return connection

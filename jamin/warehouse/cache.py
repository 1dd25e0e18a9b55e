"""Housekeeping of the files in which Prefect keeps stage results."""

import os
from contextlib import suppress
from pathlib import Path


def check_entry(path: Path) -> None:
    """Mark an entry as just used, or remove it if a kill or a full disk cut it short.

    An entry is one JSON object that ends in base64 text, so only a whole one ends like this.
    """
    with suppress(FileNotFoundError):
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 4, 0))
            is_whole = file.read() == b'\\n"}'
        if is_whole:
            os.utime(path)
        else:
            path.unlink()


def prune(folder: Path, megabytes: int) -> None:
    """Drop the entries used longest ago, until the rest fit."""
    room = megabytes << 20
    with suppress(FileNotFoundError):
        for entry in sorted(os.scandir(folder), key=lambda entry: -entry.stat().st_mtime):
            room -= entry.stat().st_size
            if room < 0 and entry.is_file():
                Path(entry).unlink()

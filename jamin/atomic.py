"""Writing files that a reader sees whole or not at all."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def draft_path(path: Path) -> Path:
    """Return the hidden path beside `path` at which it is written until it is complete."""
    return path.with_name(f".{path.name}.partial")


def move_over(draft: Path, path: Path) -> None:
    """Put a finished file in the place of `path`.

    Windows refuses while either file is open, as it often is for a moment to a virus scanner.
    """
    for pause in (0.05, 0.2, 0.75, 2) if sys.platform == "win32" else ():
        try:
            draft.replace(path)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    draft.replace(path)


def sync_folder(folder: Path) -> None:
    """Put a folder's list of names on disk, so that a power cut cannot undo a renaming in it."""
    # Windows cannot open a folder, and some network drives cannot sync one.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to. It takes the place of `path` once it is complete and on disk."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_path(path)
    try:
        draft.unlink(missing_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        move_over(draft, path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write a UTF-8 text file whole."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_private(path: Path, text: str) -> bool:
    """Write a file that only this user can read. Return False on a disk with no permissions."""
    with replacing(path) as draft:
        draft.touch(0o600, exist_ok=False)
        if sys.platform == "win32":
            # Windows ignores the mode. S-1-3-4 stands for the file's owner.
            icacls = Path(os.environ["SYSTEMROOT"], "System32", "icacls.exe")
            command = [str(icacls), str(draft), "/inheritance:r", "/grant:r", "*S-1-3-4:F"]
            is_private = subprocess.run(command, capture_output=True).returncode == 0
        else:
            is_private = not draft.stat().st_mode & 0o077
        draft.write_text(text, encoding="utf-8")
    return is_private

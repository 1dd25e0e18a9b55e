"""A copy of every input under its checksum, since agencies revise their files without notice."""

import shutil
from pathlib import Path

from jamin.atomic import replacing
from jamin.digests import file_checksum
from jamin.errors import TemporaryError


def is_intact(archive: Path, checksum: str) -> bool:
    """Say whether the archive has an input, unaltered."""
    return (archive / checksum).is_file() and file_checksum(archive / checksum) == checksum


def keep(archive: Path, source: Path, checksum: str) -> None:
    """Copy an input into the archive, unless it is there already. A damaged copy is mended."""
    if is_intact(archive, checksum):
        return
    with replacing(archive / checksum) as copy:
        shutil.copyfile(source, copy)
        if file_checksum(copy) != checksum:
            raise TemporaryError(f"{source} changed during the run. Run again once it is saved.")

"""A copy of every input under its checksum, since agencies revise their files without notice."""

import shutil
from pathlib import Path

from jamin.atomic import replacing
from jamin.digests import file_checksum
from jamin.errors import TemporaryError


def keep(archive: Path, source: Path, checksum: str) -> None:
    """Copy an input into the archive, unless its content is there already."""
    if (archive / checksum).exists():
        return
    with replacing(archive / checksum) as copy:
        shutil.copyfile(source, copy)
        if file_checksum(copy) != checksum:
            raise TemporaryError(f"{source} changed during the run. Run again once it is saved.")

"""The register of input files: what was brought, where it was seen, and what replaced it."""

from typing import ClassVar, NamedTuple

import polars as pl

from jamin.schemas.base import Table, column


class Files(Table):
    """One row an input ever brought. Each version of a file is an input of its own."""

    __key__: ClassVar[tuple[str, ...]] = ("file_id",)
    file_id: str = column("Its checksum, and its first name without folders.")
    checksum: str = column("SHA-256 of its bytes, and its name in the archive.")
    name: str = column("The name under which it was last read.")
    root: str = column("The folder in which its name starts.", optional=True)
    arrival: int = column("Its place in the order in which inputs came, from 1.", ge=1)
    reader: str = column("A digest of the code and settings that read it.")
    depends_on_name: bool = column("The same bytes under another name are another input.")
    is_rejected: bool = column("Nothing could be read from it.")
    is_withdrawn: bool = column("It is kept, and not used.")
    is_found: bool = column("It was among the last run's inputs.", optional=True)
    is_superseded: bool = column("It has been saved over, wherever it lay.", optional=True)
    retired: str = column(
        "The tables, between spaces, whose rows count no more where a later version drops them.",
        optional=True,
    )


class FileChanges(Files):
    """One row a command and input that it changed, as the input then stood."""

    __key__ = ("run_id", "file_id")
    run_id: int = column("The command; 0 for what an earlier jamin left.")


class Sightings(Table):
    """One row a path at which an input was seen."""

    __key__ = ("path",)
    path: str = column("From the workspace if it lies within it, and otherwise absolute.")
    file_id: str = column("The input last seen there.")
    workspace: str = column("For an absolute path, where the workspace then was.", optional=True)
    is_gone: bool = column("A later run found nothing there.", optional=True)
    series: str = column("Its rows in `Versions`, once it has been saved again.", optional=True)


class Versions(Table):
    """One row a version of a file that has been saved more than once."""

    __key__ = ("series", "file_id")
    series: str = column("A name that all the file's versions share.")
    file_id: str = column("The version.")
    run_id: int = column("The command that first saw it, once stored.", optional=True)


class FileRegister(NamedTuple):
    """The tables `Files`, `Sightings` and `Versions`."""

    files: pl.DataFrame
    sightings: pl.DataFrame
    versions: pl.DataFrame

    @property
    def last_arrival(self) -> int:
        """The `arrival` of the input that came last, or 0."""
        return max(self.files["arrival"], default=0)

    @property
    def found_ids(self) -> set[str]:
        """The inputs that the last run found."""
        return set(self.files.filter("is_found")["file_id"])

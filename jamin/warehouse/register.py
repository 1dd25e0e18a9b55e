"""Storing the register of input files, with its history, so that any run's inputs are known."""

import polars as pl

from jamin.schemas.base import conform, empty
from jamin.schemas.register import FileRegister, Files, Sightings
from jamin.warehouse.store import Warehouse


def _completed(files: pl.DataFrame, sightings: pl.DataFrame) -> pl.DataFrame:
    """Fill in what an earlier jamin did not store."""
    is_at_a_path = pl.col("file_id").is_in(sightings["file_id"].implode())
    return files.with_columns(
        pl.col("is_found").fill_null(is_at_a_path), pl.col("is_superseded").fill_null(~is_at_a_path)
    )


def stored_register(warehouse: Warehouse) -> FileRegister:
    """Read the register of every input file that was ever brought."""
    sightings = warehouse.read("sightings")
    files = _completed(warehouse.read("files"), sightings)
    return FileRegister(files, sightings, warehouse.read("file_versions"))


def register_at(warehouse: Warehouse, run_id: int) -> FileRegister:
    """Read the files and versions as they stood after a command; with 0, before the first."""
    changes, by_then = warehouse.read("file_changes"), pl.col("run_id") <= run_id
    files = stored_register(warehouse).files if changes.is_empty() else changes.filter(by_then)
    return FileRegister(
        conform(Files, files.unique("file_id", keep="last")),
        empty(Sightings),
        warehouse.read("file_versions").filter(by_then),
    )


def save_register(warehouse: Warehouse, register: FileRegister, run_id: int) -> None:
    """Store the register, and add what has changed in it to its history."""
    before = stored_register(warehouse)
    if warehouse.read("file_changes").is_empty():
        warehouse.append("file_changes", before.files.with_columns(run_id=0))
    # Every upgrade changes `reader`, which tells nothing of a run's inputs.
    compared = [name for name in register.files.columns if name != "reader"]
    changed = register.files.join(before.files, on=compared, how="anti", nulls_equal=True)
    warehouse.append("file_changes", changed.with_columns(run_id=run_id))
    new_versions = register.versions.filter(pl.col("run_id").is_null())
    warehouse.append("file_versions", new_versions.with_columns(run_id=run_id))
    warehouse.overwrite("files", register.files)
    warehouse.overwrite("sightings", register.sightings)

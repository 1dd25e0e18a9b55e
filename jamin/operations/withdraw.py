"""Withdrawing an input file that was ingested by mistake."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from jamin.digests import file_checksum
from jamin.errors import JaminError
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.schemas.register import FileRegister
from jamin.tasks.record.register import files_changed, find_file
from jamin.tasks.record.versions import DROPPABLE
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.register import save_register, stored_register
from jamin.warehouse.run_log import begin_entry, write_entry
from jamin.warehouse.runs import period_runs


class Withdrawal(NamedTuple):
    """The file's rows in the register of inputs, and the periods that stay until run again."""

    files: pl.DataFrame
    # The table whose dropped rows were retired, if it was not the whole file.
    table: str | None
    # The file's earlier versions that are in use, the latest first.
    earlier: pl.DataFrame
    open_periods: list[Quarter]
    # False if the file was already as asked.
    is_change: bool


def _other_versions(register: FileRegister, files: pl.DataFrame) -> pl.DataFrame:
    series = register.versions.join(files, on="file_id", how="semi").select("series")
    members = register.versions.join(series, on="series").join(files, on="file_id", how="anti")
    others = register.files.join(members, on="file_id", how="semi")
    return others.filter(~pl.col("is_rejected")).sort("arrival", descending=True)


def _with_retired(files: pl.DataFrame, table: str, undo: bool) -> pl.DataFrame:
    before = (set((tables or "").split()) for tables in files["retired"])
    now = [" ".join(sorted(old - {table} if undo else old | {table})) or None for old in before]
    return files.with_columns(retired=pl.Series(now, dtype=pl.String))


def withdraw(request: Request, file: str, undo: bool = False) -> Withdrawal:
    """Stop using an input, or use it again. Name it by path, name or the start of its checksum.

    With a table's name after that, such as `:events`, only those of its rows in that table are
    retired which the file's later versions have dropped.
    """
    start, colon, end = file.rpartition(":")
    file, table = (start, end) if colon and end in DROPPABLE else (file, None)
    on_disk = [path for path in (Path(file), request.space.inbox / file) if path.is_file()]
    with open_published(request.space) as warehouse:
        entry, register = begin_entry(warehouse, "withdraw"), stored_register(warehouse)
        found = find_file(file, file_checksum(on_disk[0]) if on_disk else None, register.files)
        others, is_later = _other_versions(register, found), pl.col("arrival") > found["arrival"][0]
        if table and not undo and others.filter(is_later).is_empty():
            raise JaminError(
                f"{file} has no later version that could have dropped its {table}. Give the "
                "checksum from the warning, or leave out the colon to withdraw the whole file."
            )
        files = (
            _with_retired(found, table, undo)
            if table
            else found.with_columns(is_withdrawn=not undo)
        )
        if is_change := not files.equals(found):
            rest = register.files.join(files, on="file_id", how="anti")
            changed = register._replace(files=pl.concat([rest, files]).sort("file_id"))
            with warehouse.transaction():
                save_register(warehouse, changed, entry.run_id)
                described = ", ".join(files_changed(register.files, changed))
                write_entry(warehouse, entry, [{"files_changed": described}])
            publish(warehouse, request.space)
        open_periods = sorted(period_runs(warehouse).keys() - closed_periods(warehouse).keys())
    earlier = others.filter(~is_later, ~pl.col("is_withdrawn"))
    return Withdrawal(files, table, earlier, open_periods, is_change)

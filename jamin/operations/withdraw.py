"""Withdrawing an input file that was ingested by mistake."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from jamin.digests import file_checksum
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.tasks.record.arrivals import find_file
from jamin.warehouse.runs import periods_run


class Withdrawal(NamedTuple):
    """The file's rows in the register of inputs, and the periods that stay until run again."""

    files: pl.DataFrame
    published: list[Quarter]
    # False if the file was already as asked.
    is_change: bool


def withdraw(request: Request, file: str, undo: bool = False) -> Withdrawal:
    """Stop using an input, or use it again. Name it by path, name or the start of its checksum."""
    on_disk = [path for path in (Path(file), request.space.inbox / file) if path.is_file()]
    with open_published(request.space) as warehouse:
        checksum = file_checksum(on_disk[0]) if on_disk else None
        files = find_file(file, checksum, warehouse.read("files"))
        is_change = (files["is_withdrawn"] == undo).any()
        files = files.with_columns(is_withdrawn=not undo)
        with warehouse.transaction():
            warehouse.replace("files", "file_id", files["file_id"].to_list(), files)
        publish(warehouse, request.space)
        return Withdrawal(files, periods_run(warehouse), is_change)

"""What the warehouse knows of the inputs. Nothing here loads the stages, so it answers quickly."""

from typing import NamedTuple

import polars as pl

from jamin.digests import digest, lasting_digest
from jamin.schemas.base import Frame, tables_of
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Adjustments, Aliases, Lifespans, Payments, QuarterDigests
from jamin.schemas.register import FileRegister
from jamin.warehouse.store import Warehouse

# The row of `run_inputs` that says for which files the summary was stored.
_SUMMARY_ROW = "summary"
_SUMMARY_TABLES = (
    "record_marks",
    "record_aliases",
    "record_payments",
    "record_adjustments",
    "record_lifespans",
    "record_errors",
)


class RecordSummary(NamedTuple):
    """The short parts of the record, which a run stores for `status` and `explain`."""

    quarter_digests: Frame[QuarterDigests]
    aliases: Frame[Aliases]
    payments: Frame[Payments]
    adjustments: Frame[Adjustments]
    lifespans: Frame[Lifespans]
    errors: Frame[InputFindings]


def register_digest(register: FileRegister) -> str:
    """Return a digest of all in the register that bears on the rows in force."""
    tables = register.files.drop("is_found"), register.versions.drop("run_id")
    return digest([lasting_digest(rows) for rows in tables])


def save_summary(warehouse: Warehouse, summary: RecordSummary, register: FileRegister) -> None:
    """Store the record's summary, with a digest of the files that it comes from."""
    for table, rows in zip(_SUMMARY_TABLES, tables_of(summary), strict=True):
        warehouse.overwrite(table, rows)
    state = pl.DataFrame({"period": [_SUMMARY_ROW], "mark": [register_digest(register)]})
    warehouse.overwrite("run_inputs", state)


def stored_summary(warehouse: Warehouse, register: FileRegister) -> RecordSummary | None:
    """Read the record's summary, or return None if it was stored for other files than these."""
    if register_digest(register) not in warehouse.read("run_inputs", _SUMMARY_ROW)["mark"]:
        return None
    return RecordSummary._make(map(warehouse.read, _SUMMARY_TABLES))

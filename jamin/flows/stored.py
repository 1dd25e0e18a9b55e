"""What the warehouse already knows. Nothing here loads the stages, so the answers are quick."""

from pathlib import Path
from typing import NamedTuple

import polars as pl

from jamin.config.settings import Settings
from jamin.digests import code_digest, digest
from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Aliases, Marks, Payments
from jamin.tasks.findings import some_of
from jamin.tasks.reading.discovery import discover
from jamin.tasks.record.arrivals import Offer, Register, needing_reading
from jamin.warehouse.store import Warehouse
from jamin.warehouse.workspace import Workspace

_KEY = "record"


class Outline(NamedTuple):
    """The short parts of the record."""

    marks: Frame[Marks]
    aliases: Frame[Aliases]
    payments: Frame[Payments]
    errors: Frame[InputFindings]


def stored_register(warehouse: Warehouse) -> Register:
    return Register(warehouse.read("files"), dict(warehouse.read("sightings").iter_rows()))


def offered(
    warehouse: Warehouse, workspace: Workspace, roots: list[Path], settings: Settings
) -> Offer:
    found, register = (
        discover(roots, workspace.own_paths, settings.ingest),
        stored_register(warehouse),
    )
    reader = digest(code_digest(), settings.ingest, settings.labels)
    return Offer(
        register,
        found,
        needing_reading(found, register, reader, workspace.archive, workspace.recognised),
        reader,
    )


def _state_of(register: Register) -> str:
    return digest(register.files, sorted(set(register.sightings.values())))


def save_outline(warehouse: Warehouse, outline: Outline, register: Register) -> None:
    for name, rows in outline._asdict().items():
        warehouse.overwrite(f"record_{name}", rows)
    state = pl.DataFrame({"period": [_KEY], "mark": [_state_of(register)]})
    if not state.equals(warehouse.read("run_inputs", _KEY)):
        warehouse.replace("run_inputs", "period", [_KEY], state)


def stored_outline(warehouse: Warehouse, register: Register) -> Outline | None:
    """None if it was stored for other files than those of `register`."""
    if _state_of(register) not in warehouse.read("run_inputs", _KEY)["mark"]:
        return None
    return Outline._make(warehouse.read(f"record_{name}") for name in Outline._fields)


def period_meant(asked: str | None, periods: list[Quarter]) -> Quarter:
    """By default, the latest that was run."""
    if not periods:
        raise JaminError("No period has been run in this workspace. Run jamin run first.")
    quarter = Quarter.parse(asked) if asked else periods[-1]
    if quarter not in periods:
        raise JaminError(
            f"{quarter} has not been run. Run jamin run --period {quarter}, or choose from "
            f"{some_of(periods[::-1])}."
        )
    return quarter

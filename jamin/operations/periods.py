"""Which quarter a command means."""

import polars as pl

from jamin.errors import JaminError
from jamin.periods import Quarter
from jamin.tasks.bank_names import name_key
from jamin.tasks.findings import some_of
from jamin.tasks.record.identity import find_bank
from jamin.warehouse.runs import period_runs
from jamin.warehouse.store import Warehouse


def quarter_that_was_run(warehouse: Warehouse, period: str | None) -> Quarter:
    """Return the quarter named, which must have been run, or else the latest that was."""
    if not (quarters := list(period_runs(warehouse))):
        raise JaminError("No period has been run in this workspace. Run jamin run first.")
    quarter = Quarter.parse(period) if period else quarters[-1]
    if quarter not in quarters:
        raise JaminError(
            f"{quarter} has not been run. Run jamin run --period {quarter}, or choose from "
            f"{some_of(quarters[::-1])}."
        )
    return quarter


def bank_of_period(warehouse: Warehouse, period: str, name: str) -> str:
    """Return the bank that a user's code, ticker or name stands for in a period's results."""
    banks = warehouse.read("banks", period)
    # Today's aliases lack a bank that has left the inputs, and the first release stored none.
    keys = ("bank_id", "ticker", pl.col("name").map_elements(name_key, pl.String))
    own = [banks.select(alias=key, bank_id="bank_id").drop_nulls() for key in keys]
    aliases = pl.concat([warehouse.read("record_aliases"), *own]).unique(maintain_order=True)
    return find_bank(name, aliases, banks)

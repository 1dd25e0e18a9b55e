"""The table `runs`: who did what, when, and what the headline figures then were."""

import getpass
import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import polars as pl

from jamin import __version__
from jamin.digests import code_digest, library_versions
from jamin.periods import Quarter
from jamin.schemas.base import from_rows, validate
from jamin.schemas.runs import Runs
from jamin.text import storable
from jamin.warehouse.store import Warehouse

Row = dict[str, Any]


@dataclass(frozen=True)
class LogEntry:
    """What all the rows of one command share."""

    run_id: int
    command: str
    started_at: datetime
    user: str
    login: str


def _login() -> str:
    try:
        return storable(getpass.getuser())
    except (KeyError, OSError, ImportError):
        # A container may run under a number that has no name.
        return "unknown"


def begin_entry(warehouse: Warehouse, command: str, by: str | None = None) -> LogEntry:
    """Give a command its number, and note the time. Nothing is stored yet."""
    run_id, login = max(warehouse.read("run_log")["run_id"], default=0) + 1, _login()
    return LogEntry(run_id, command, datetime.now(UTC), storable(by or "").strip() or login, login)


def versions() -> Row:
    """Return the versions of jamin, its code and its libraries, as `Runs` has them."""
    libraries = ", ".join(map(" ".join, library_versions().items()))
    return {
        "jamin_version": __version__,
        "code_version": code_digest(),
        "library_versions": libraries,
    }


def headline_figures(warehouse: Warehouse) -> dict[str, Row]:
    """Read the premium, provision and verdict of each period that has been run."""
    schemes = [
        (period, json.loads(settings)["billing"]["scheme"])
        for period, settings in warehouse.read("runs").select("period", "settings").iter_rows()
    ]
    rows = pl.DataFrame(schemes, {"period": pl.String, "scheme": pl.String}, orient="row")
    premiums = warehouse.read("scheme_comparison").select(
        "period", "scheme", premium_idr="revenue_idr"
    )
    reserves = warehouse.read("loss_reserves").filter("is_headline")
    rows = (
        rows.join(premiums, on=["period", "scheme"], how="left")
        .join(reserves.select("period", "basis", "provision_idr"), on="period", how="left")
        .join(warehouse.read("fund_verdicts").select("period", "verdict"), on="period", how="left")
    )
    return {row["period"]: row for row in rows.iter_rows(named=True)}


def write_entry(warehouse: Warehouse, entry: LogEntry, rows: list[Row]) -> pl.DataFrame:
    """Add a command's rows, with the headline figures of those that name a `period`."""
    figures, shared = headline_figures(warehouse), vars(entry) | versions()
    dated = [
        row | figures[period] | {"period_end": Quarter.parse(period).end}
        if (period := row.get("period"))
        else row
        for row in rows
    ]
    table = validate(Runs, from_rows(Runs, [shared | row for row in dated]))
    warehouse.append("run_log", table)
    return table

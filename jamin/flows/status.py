"""Where a quarter stands, counting the files that wait in the inbox. Nothing is stored."""

import json
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.flows.request import Request
from jamin.flows.stored import Outline, offered, stored_outline
from jamin.periods import Quarter
from jamin.schemas.base import PERIOD_COLUMNS, empty
from jamin.schemas.inputs import FileOutcomes
from jamin.tasks.billing.issued import unpaid_invoices
from jamin.tasks.findings import rejections
from jamin.tasks.record.arrivals import Offer, Register, registered
from jamin.tasks.record.marks import mark_of, quarters_filed
from jamin.warehouse.runs import out_of_date, periods_run, under_other_settings
from jamin.warehouse.store import Warehouse, open_to_read


@dataclass(frozen=True)
class Status:
    quarter: Quarter
    settings: Settings
    readiness: dict[str, Any]
    filings: pl.DataFrame
    waiting_files: list[str]
    rejected: pl.DataFrame
    is_run: bool
    # The periods whose figures, or whose settings, have changed since they were run.
    restated: list[Quarter]
    reconfigured: list[Quarter]
    invoices: pl.DataFrame
    overdue: pl.DataFrame
    has_payments: bool


class _Seen(NamedTuple):
    outline: Outline
    register: Register
    present: set[str]
    quarter: Quarter
    readiness: pl.DataFrame
    filings: pl.DataFrame


def _quarter(period: str | None, outline: Outline, today: date) -> Quarter:
    latest = max(quarters_filed(outline.marks), default=Quarter.of(today).shift(-1))
    return Quarter.parse(period) if period else latest


def _as_stored(
    warehouse: Warehouse, offer: Offer, rules: Rules, period: str | None, today: date
) -> _Seen | None:
    """None unless the quarter has been run on just these files and thresholds."""
    if offer.unread:
        return None
    register, present = registered(offer, empty(FileOutcomes))
    if not (outline := stored_outline(warehouse, register)):
        return None
    quarter = _quarter(period, outline, today)
    readiness, filings = (warehouse.read(name, str(quarter)) for name in ("readiness", "filings"))
    if readiness.is_empty() or quarter in out_of_date(
        warehouse, partial(mark_of, outline.marks), register.last_arrival
    ):
        return None
    (as_run,) = warehouse.read("runs", str(quarter))["settings"]
    if json.loads(as_run)["readiness"] != rules.for_quarter(quarter).readiness.model_dump():
        return None
    return _Seen(
        outline,
        register,
        present,
        quarter,
        readiness.drop(PERIOD_COLUMNS),
        filings.drop(PERIOD_COLUMNS),
    )


def _worked_out(
    warehouse: Warehouse, offer: Offer, rules: Rules, period: str | None, today: date, cache: Path
) -> _Seen:
    # The stages take a second to load.
    from jamin.flows import graph
    from jamin.flows.intake import take_in
    from jamin.flows.runtime.nodes import value
    from jamin.flows.runtime.runner import ReadingRunner

    intake = take_in(run := ReadingRunner(cache), warehouse, offer, rules.latest)
    quarter = _quarter(period, intake.outline, today)
    attended = value(graph.attendance(run, intake.record, rules, quarter))
    return _Seen(
        intake.outline,
        intake.register,
        intake.present,
        quarter,
        attended.readiness,
        attended.filings,
    )


def status(request: Request, period: str | None, today: date) -> Status:
    """By default, of the latest quarter with data."""
    rules, space = request.rules(), request.space
    with open_to_read(space) as warehouse:
        offer = offered(warehouse, space, request.roots, rules.latest)
        asked = warehouse, offer, rules, period, today
        outline, register, present, quarter, readiness, filings = _as_stored(*asked) or _worked_out(
            *asked, space.cache
        )
        is_new = ~pl.col("file_id").is_in(offer.register.files["file_id"].implode())
        return Status(
            quarter,
            rules.for_quarter(quarter),
            readiness.row(0, named=True),
            filings,
            register.files.filter(is_new, ~pl.col("is_rejected"))["name"].sort().to_list(),
            rejections(outline.errors, present, quarter).select("file", "code", "message"),
            quarter in periods_run(warehouse),
            out_of_date(warehouse, partial(mark_of, outline.marks), register.last_arrival),
            under_other_settings(warehouse, rules),
            warehouse.read("invoices", str(quarter)),
            unpaid_invoices(warehouse.issued(), outline.payments, outline.aliases, today),
            len(outline.payments) > 0,
        )

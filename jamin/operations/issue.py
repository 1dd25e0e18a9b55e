"""Issuing a period's draft invoices, after which they never change."""

from typing import NamedTuple

import polars as pl

from jamin.config.rules import Rules
from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner
from jamin.errors import JaminError
from jamin.flows.graph.billing import wire_billing
from jamin.flows.graph.history import wire_history
from jamin.flows.intake import stored_record
from jamin.flows.publishing import open_published, publish
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.schemas.base import Tables, conform, tables_of, validate
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import InvoiceTables
from jamin.tasks.billing import issuing
from jamin.tasks.billing.invoices import Bills
from jamin.tasks.billing.issuing import BILLING_TABLES
from jamin.warehouse.runs import rules_of_run
from jamin.warehouse.store import Warehouse


class Issued(NamedTuple):
    """The invoices issued now, and how many of the period's had been issued before."""

    invoices: pl.DataFrame
    earlier: int


def _bills_today(
    request: Request, warehouse: Warehouse, rules: Rules, quarter: Quarter, issued: InvoiceTables
) -> Bills:
    """Work the quarter's invoices out again from today's inputs, to compare with the drafts."""
    run = ReadOnlyRunner(request.space.cache)
    record = stored_record(run, warehouse, rules.latest.ingest)
    history = wire_history(run, record, rules, [quarter])
    return compute(wire_billing(history, [quarter], issued)[quarter.end.year])


def _store(warehouse: Warehouse, period: str, earlier: InvoiceTables, new: InvoiceTables) -> None:
    """Record the new invoices as issued, and put them in the place of the period's drafts."""
    pairs = zip(BILLING_TABLES, tables_of(earlier), tables_of(new), strict=True)
    tables: Tables = {
        name: conform(OUTPUTS[name], pl.concat([old.filter(period=period), rows]), dated=True)
        for name, old, rows in pairs
    }
    for name, rows in tables.items():
        validate(OUTPUTS[name], rows, dated=True)
    with warehouse.transaction():
        warehouse.save_outputs({period: tables})
        warehouse.add_issued(new)
    # Before any page or line says that they are issued.
    warehouse.checkpoint()


def issue(request: Request, quarter: Quarter, accept_estimates: bool = False) -> Issued:
    """Issue all of a quarter's draft invoices or none, and publish them."""
    if not quarter.closes_half:
        raise JaminError(
            f"The invoices of {quarter} are estimates, which are not issued. Run and issue "
            f"{quarter.shift(1)}."
        )
    with open_published(request.space) as warehouse:
        if not (rules := rules_of_run(warehouse, quarter)):
            raise JaminError(
                f"{quarter} has not been run, so it has no drafts. First run jamin run --period "
                f"{quarter}."
            )
        stored = InvoiceTables._make(warehouse.read(name, str(quarter)) for name in BILLING_TABLES)
        issued_before = len(stored.invoices.filter(status="issued"))
        if "draft" not in stored.invoices["status"]:
            return Issued(stored.invoices.clear(), issued_before)
        drafted_under = rules.for_quarter(quarter).billing.scheme
        if request.scheme not in (None, drafted_under):
            raise JaminError(
                f"The drafts of {quarter} are under {drafted_under}. First run jamin run --period "
                f"{quarter} --scheme {request.scheme}."
            )
        earlier = warehouse.issued()
        new = issuing.issue(
            stored,
            _bills_today(request, warehouse, rules, quarter, earlier),
            quarter,
            min(earlier.invoices["period"].unique(), default=None),
            accept_estimates,
        )
        _store(warehouse, str(quarter), earlier, new)
        publish(warehouse, request.space)
    return Issued(new.invoices, issued_before)

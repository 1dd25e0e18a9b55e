"""jamin issue"""

from argparse import Namespace

import polars as pl

from jamin.cli.terminal import show
from jamin.errors import JaminError
from jamin.flows import graph
from jamin.flows.assessment import history_for
from jamin.flows.intake import stored_record
from jamin.flows.publishing import publish, repaired
from jamin.flows.request import Request
from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.runner import ReadingRunner
from jamin.periods import Quarter
from jamin.schemas.base import conform, tables_of, validate
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import Invoiced
from jamin.tasks.billing.issuing import BILLING_TABLES, issue
from jamin.tasks.reporting.wording import counted, rupiah
from jamin.warehouse.runs import rules_of_run


def issue_period(request: Request, quarter: Quarter, accept_estimates: bool) -> list[str]:
    period = str(quarter)
    if not quarter.closes_half:
        raise JaminError(
            f"The invoices of {quarter} are estimates, which are not issued. Run and issue "
            f"{quarter.shift(1)}."
        )
    with repaired(request.space) as warehouse:
        rules = rules_of_run(warehouse, quarter)
        if not rules:
            raise JaminError(
                f"{quarter} has not been run, so it has no drafts. First run jamin run --period "
                f"{quarter}."
            )
        stored = Invoiced._make(warehouse.read(name, period) for name in BILLING_TABLES)
        if "draft" not in stored.invoices["status"]:
            return [
                f"{quarter} has no draft invoices; {len(stored.invoices):,} are already issued."
            ]
        drafted = rules.for_quarter(quarter).billing.scheme
        if request.scheme not in (None, drafted):
            raise JaminError(
                f"The drafts of {quarter} are under {drafted}. First run jamin run --period "
                f"{quarter} --scheme {request.scheme}."
            )
        before, run = warehouse.issued(), ReadingRunner(request.space.cache)
        past = history_for(
            run, stored_record(run, warehouse, rules.latest.ingest), rules, [quarter]
        )
        replayed = value(graph.billing(past, [quarter], before)[quarter.end.year])
        issued = issue(
            stored,
            replayed,
            quarter,
            min(before.invoices["period"].unique(), default=None),
            accept_estimates,
        )
        whole = {
            name: conform(
                OUTPUTS[name],
                pl.concat([old.filter(period=period), new]),
                dated=True,
            )
            for name, old, new in zip(
                BILLING_TABLES, tables_of(before), tables_of(issued), strict=True
            )
        }
        with warehouse.transaction():
            warehouse.save_outputs(
                {
                    period: {
                        name: validate(OUTPUTS[name], rows, dated=True)
                        for name, rows in whole.items()
                    }
                }
            )
            warehouse.add_issued(issued)
        # Before any page or line says that they are issued.
        warehouse.checkpoint()
        publish(warehouse, request.space)
    invoices = issued.invoices
    accepted = int(invoices["caveats_accepted"].sum())
    return [
        f"Issued {counted(len(invoices), 'invoice')} for {quarter.billed_half}, "
        f"{rupiah(sum(invoices['total_idr'].to_list()))} in all"
        + ", pro forma" * invoices["is_pro_forma"].any()
        + f"; {accepted:,} with accepted caveats" * (accepted > 0)
        + ".",
        f"To print: {request.space.output / 'invoices' / period}",
    ]


def main(request: Request, args: Namespace) -> int:
    show(issue_period(request, Quarter.parse(args.period), args.accept_estimates))
    return 0

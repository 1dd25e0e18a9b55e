"""jamin status"""

import json
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from jamin.cli.terminal import show
from jamin.errors import JaminError
from jamin.flows.request import Request
from jamin.flows.status import Status, status
from jamin.tasks.findings import some_of
from jamin.tasks.indicators.readiness import percent_reached, readiness_line
from jamin.tasks.reporting.wording import counted, percent, rupiah
from jamin.text import aligned

_MOST_LISTED = 10


def _invoices(found: Status) -> dict[str, dict[str, int]]:
    by_status = {
        name: found.invoices.filter(status=name) for name in ("estimate", "draft", "issued")
    }
    amounts = {name: rows["total_idr"] for name, rows in by_status.items()}
    return {
        name: {"invoices": len(of), "total_idr": sum(of.to_list())}
        for name, of in (amounts | {"overdue": found.overdue["unpaid_idr"]}).items()
    }


def _rows(found: Status) -> Iterator[tuple[str, str]]:
    ready, quarter = found.readiness, found.quarter
    has_statement = (found.filings["statement_date"] == quarter.end).sum()
    yield "Statements", f"{counted(int(has_statement), 'bank')} for {quarter.end}"
    if rated := (found.filings["rating_date"] == quarter.end).sum():
        yield "Ratings", counted(int(rated), "bank")
    share = ready["share_with_deposits"]
    yield (
        "Deposits",
        counted(ready["banks_with_deposits"], "bank")
        + ("" if share is None else f", holding {percent_reached(share)}")
        + "; enough to draft invoices" * (ready["can_invoice"] and quarter.closes_half),
    )
    yield "Files waiting", some_of(found.waiting_files) or "none"
    yield (
        "Rejected",
        counted(len(found.rejected), "file or row").replace("file or rows", "files or rows"),
    )
    is_stale = quarter in found.restated + found.reconfigured
    state = "out of date" if is_stale else "up to date" if found.is_run else "not run"
    yield "Results", f"{quarter} is {state}" + f"; run jamin run --period {quarter}" * is_stale
    for cause, quarters in {"figures": found.restated, "settings": found.reconfigured}.items():
        if quarters:
            yield "", f"{cause} have changed since these were run: {some_of(quarters[::-1])}"
    tallies = _invoices(found)
    overdue = tallies.pop("overdue")
    said = (
        f"{n['invoices']:,} {name}, {rupiah(n['total_idr'])}"
        for name, n in tallies.items()
        if n["invoices"]
    )
    yield f"Invoices, {quarter.billed_half}", "; ".join(said) or "none"
    unpaid = f"{counted(overdue['invoices'], 'invoice')}, {rupiah(overdue['total_idr'])}"
    caution = "; no payment is on record, so bring a payments table" * (not found.has_payments)
    yield "Overdue, any period", unpaid + caution if overdue["invoices"] else "none"


def _listed(
    title: str, head: list[str], rows: list[tuple[object, ...]], right: list[int]
) -> list[str]:
    more = [f"  and {len(rows) - _MOST_LISTED:,} more; --json has them all"] * (
        len(rows) > _MOST_LISTED
    )
    table = aligned([*[head] * bool(head), *rows[:_MOST_LISTED]], right, indent=2) if rows else []
    return ["", title, *table, *more] if rows else []


def _lines(found: Status, missing: pl.DataFrame) -> list[str]:
    absent: list[tuple[object, ...]] = [
        (
            row["name"] or row["bank_id"],
            percent(row["deposits_share"]) or "unknown",
            row["statement_date"] or "none",
            row["deposits_date"] or "none",
        )
        for row in missing.iter_rows(named=True)
    ]
    late: list[tuple[object, ...]] = [
        (number, due, rupiah(amount))
        for number, due, amount in found.overdue.select(
            "invoice_id", "due_date", "unpaid_idr"
        ).rows()
    ]
    return [
        readiness_line(found.readiness, found.quarter, found.settings.readiness),
        *aligned(list(_rows(found)), indent=2),
        *_listed(
            "Missing, largest first",
            ["", "Of deposits", "Last statement", "Last deposits"],
            absent,
            [1],
        ),
        *_listed("Rejected", [], found.rejected.select("file", "message").rows(), []),
        *_listed("Overdue", ["", "Due", "Unpaid"], late, [2]),
    ]


def main(request: Request, args: Namespace) -> int:
    if not (request.roots or request.space.database.exists()):
        raise JaminError(f"{request.space.root} has no inbox. Run jamin init, or give --workspace.")
    today = datetime.now(ZoneInfo(request.rules().latest.operations.timezone)).date()
    found = status(request, args.period, today)
    missing = found.filings.filter(~pl.col("has_filed")).sort(
        "deposits_idr", "bank_id", descending=[True, False], nulls_last=True
    )
    if not args.json:
        show(_lines(found, missing))
        return 0
    result = {
        "period": found.quarter,
        **found.readiness,
        "filed": found.filings.filter("has_filed").to_dicts(),
        "missing": missing.to_dicts(),
        "waiting_files": found.waiting_files,
        "rejected": found.rejected.to_dicts(),
        "is_run": found.is_run,
        "out_of_date": sorted({*found.restated, *found.reconfigured}),
        "invoices": _invoices(found),
        "overdue": found.overdue.to_dicts(),
    }
    show([json.dumps(result, default=str)])
    return 0

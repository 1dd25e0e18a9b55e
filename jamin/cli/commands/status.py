"""jamin status"""

import json
from argparse import Namespace
from collections.abc import Iterator, Sequence

from jamin.cli.terminal import show
from jamin.flows.request import Request
from jamin.operations.status import QuarterStatus, status
from jamin.tasks.findings import some_of
from jamin.tasks.indicators.readiness import percent_reached, readiness_line
from jamin.tasks.reporting.wording import counted, percent, rupiah
from jamin.text import aligned

_MOST_LISTED = 10
Rows = Iterator[tuple[str, str]]


def _filings(found: QuarterStatus) -> Rows:
    ready, day = found.readiness, found.quarter.end
    with_statement = int((found.filings["statement_date"] == day).sum())
    yield "Statements", f"Statements for {day} have come from {counted(with_statement, 'bank')}."
    if rated := int((found.filings["rating_date"] == day).sum()):
        yield "Ratings", f"There are ratings for {counted(rated, 'bank')}."
    deposits = f"Deposits are known for {counted(ready['banks_with_deposits'], 'bank')}"
    if (share := ready["share_with_deposits"]) is not None:
        deposits += f", holding {percent_reached(share)} of the total"
    if ready["can_invoice"] and found.quarter.closes_half:
        deposits += ". That is enough to draft invoices"
    yield "Deposits", f"{deposits}."
    waiting = f"The next run will take in {some_of(found.waiting_files)}."
    yield "Files", waiting if found.waiting_files else "No new file is waiting."
    if rejected := len(found.rejected):
        yield "", f"Some files or rows are rejected, with {counted(rejected, 'error')}."


def _results(found: QuarterStatus) -> Rows:
    quarter = found.quarter
    if quarter in found.closed:
        yield "Results", f"{quarter} is closed."
    elif quarter in found.out_of_date:
        yield "Results", f"{quarter} is out of date. Run {found.rerun}"
    else:
        yield "Results", f"{quarter} {'is up to date' if found.is_run else 'has not been run'}."
    if found.is_upgraded and quarter not in (*found.closed, *found.out_of_date):
        yield "", "It was run by another version of jamin, so a new run may differ."
    causes = {
        "figures": "The figures have changed since these were run",
        "settings": "The settings have changed since these were run",
        "opening": "These open at a provision or balances that have since been replaced",
        "invoices": "Earlier invoices have been issued since these were run",
    }
    for cause, quarters in found.changed.items():
        if still_open := [q for q in quarters[::-1] if q not in found.closed]:
            yield "", f"{causes[cause]}: {some_of(still_open)}."
    if found.is_output_damaged:
        yield "", "Some files in output/ are missing or damaged. The next run restores them."
    if found.closed:
        yield "Closed", f"These periods are closed: {some_of(found.closed[::-1])}."
    for cause, quarters in found.changed.items():
        if closed := [q for q in quarters[::-1] if q in found.closed]:
            later = "A later run of the quarter before" if cause == "opening" else f"Later {cause}"
            yield "", f"{later} would change {some_of(closed)}, if reopened and run again."


def _invoices(found: QuarterStatus) -> Rows:
    totals = found.invoice_totals
    overdue = totals.pop("overdue")
    kinds = [
        f"{counted(total['invoices'], f'{name} invoice')} for {rupiah(total['total_idr'])}"
        for name, total in totals.items()
        if total["invoices"]
    ]
    yield "Invoices", f"{found.quarter.billed_half} has {' and '.join(kinds) or 'no invoices'}."
    if not overdue["invoices"]:
        yield "Overdue", "No invoice of any period is overdue."
        return
    unpaid = (
        f"{rupiah(overdue['total_idr'])} is overdue on {counted(overdue['invoices'], 'invoice')}"
    )
    yield "Overdue", f"Over all periods, {unpaid}."
    if not found.has_payments:
        yield "", "No payment is on record, so bring a payments table."


def _listed(
    title: str, head: list[str], rows: Sequence[Sequence[object]], right: list[int]
) -> list[str]:
    """Lay out the first few rows of a list under its title, or nothing if it is empty."""
    if not rows:
        return []
    shown = [head, *rows[:_MOST_LISTED]] if head else rows[:_MOST_LISTED]
    lines = ["", title, *aligned(shown, right, indent=2)]
    if len(rows) > _MOST_LISTED:
        lines.append(f"  --json lists all {len(rows):,}.")
    return lines


def _lines(found: QuarterStatus) -> list[str]:
    missing = [
        (
            row["name"] or row["bank_id"],
            percent(row["deposits_share"]) or "unknown",
            row["statement_date"] or "none",
            row["deposits_date"] or "none",
        )
        for row in found.missing.iter_rows(named=True)
    ]
    overdue = [
        (
            row["invoice_id"] or f"Opening balance of {row['bank_id']}",
            row["due_date"],
            rupiah(row["unpaid_idr"]),
        )
        for row in found.overdue.iter_rows(named=True)
    ]
    missing_head = ["", "Share of deposits", "Last statement", "Last deposits"]
    return [
        readiness_line(found.readiness, found.quarter, found.settings.readiness),
        *aligned([*_filings(found), *_results(found), *_invoices(found)], indent=2),
        *_listed("Banks that have not filed, largest first", missing_head, missing, [1]),
        *_listed(
            "Rejected files and rows", [], found.rejected.select("file", "message").rows(), []
        ),
        *_listed("Overdue invoices", ["", "Due", "Unpaid"], overdue, [2]),
    ]


def _as_json(found: QuarterStatus) -> str:
    result = {
        "period": found.quarter,
        **found.readiness,
        "filed": found.filed.to_dicts(),
        "missing": found.missing.to_dicts(),
        "waiting_files": found.waiting_files,
        "rejected": found.rejected.to_dicts(),
        "is_run": found.is_run,
        "out_of_date": found.out_of_date,
        "closed": found.closed,
        "closed_out_of_date": found.closed_out_of_date,
        "invoices": found.invoice_totals,
        "overdue": found.overdue.to_dicts(),
    }
    return json.dumps(result, default=str)


def main(request: Request, args: Namespace) -> int:
    """Print where a quarter stands, as text or JSON."""
    found = status(request, args.period)
    show([_as_json(found)] if args.json else _lines(found))
    return 0

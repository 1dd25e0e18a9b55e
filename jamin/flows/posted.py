"""Where each period's journal takes up from those that are published."""

from jamin.periods import Quarter
from jamin.schemas.invoices import InvoiceTables
from jamin.tasks.accounts.journal import Posted, balances_of, posted_later
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.store import Warehouse


def _in_closed_journals(warehouse: Warehouse) -> set[Quarter]:
    """Find the quarters that had not been run when a later one, now closed, took their entries."""
    covered = set()
    for closed in closed_periods(warehouse):
        for start in warehouse.read("trial_balance", str(closed))["entries_from"].head(1):
            covered |= set(Quarter.of(start).through(closed.shift(-1)))
    return covered


def posted_balances(
    warehouse: Warehouse, quarters: list[Quarter], issued: InvoiceTables
) -> dict[Quarter, Posted]:
    """Read the balances that each of the `quarters` opens at, unless it follows another of them.

    They are those of the quarter before, if it is published. Once an invoice has been issued the
    journal may leave nothing out, so it then goes back to the last quarter that is.
    """
    kept = map(Quarter.parse, warehouse.read("digests").filter(name="trial_balance")["period"])
    first_issued = min(issued.all_invoices()["period"].unique(), default="9")
    known, covered = sorted({*kept, *quarters}, reverse=True), _in_closed_journals(warehouse)
    posted = {quarter: posted_later(quarter) for quarter in covered.intersection(quarters)}
    for quarter in set(quarters) - covered:
        for last in (q for q in known if q < quarter):
            if last in quarters or (last != quarter.shift(-1) and str(last) < first_issued):
                break
            trial_balance = warehouse.read("trial_balance", str(last))
            # After the first issue, an empty one left its entries to a later journal.
            if len(trial_balance) or str(last) <= first_issued:
                posted[quarter] = Posted(last, balances_of(trial_balance, "closing_idr"))
                break
    return posted

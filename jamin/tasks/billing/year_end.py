"""The ledgers at a year's end, written as a table for the next year to start from."""

from datetime import date

import polars as pl
from pydantic import TypeAdapter

from jamin.config.names import FUNDS
from jamin.periods import Half
from jamin.schemas.base import Frame, typed
from jamin.schemas.working import LedgerState
from jamin.tasks.accounts.postings import close_year
from jamin.tasks.accounts.subledger import Subledger
from jamin.tasks.billing.ledger import Ledger

_AS_JSON = TypeAdapter(Ledger)


def closing_state(ledgers: list[Ledger], year: int) -> Frame[LedgerState]:
    """Close the ledgers at the end of `year`, and return them as rows of JSON.

    A settled half-year is dropped, unless an issued invoice is for it or an earlier one.
    """
    for ledger in ledgers:
        first = ledger.first_issued
        keep_from = str(Half.parse(first).shift(-1)) if first else f"{year + 1}H1"
        kept = {
            period: {
                bank: charge
                for bank, charge in charges.items()
                if period >= keep_from or charge.owed not in (None, charge.billed)
            }
            for period, charges in ledger.charges.items()
        }
        ledger.charges = {period: charges for period, charges in kept.items() if charges}
        close_year(ledger.books, date(year, 12, 31))
    states = [_AS_JSON.dump_json(ledger, exclude_defaults=True).decode() for ledger in ledgers]
    return typed(LedgerState, pl.DataFrame({"state": states}))


def opening_ledgers(before: list[Frame[LedgerState]]) -> list[Ledger]:
    """Return each fund's ledger as the year `before` closed it, or new ones if there is none."""
    restored = [_AS_JSON.validate_json(text) for state in before for text in state["state"]]
    return restored or [Ledger(Subledger(fund)) for fund in FUNDS]

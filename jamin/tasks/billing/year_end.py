"""The ledger at a year's end, written as a table for the next year to start from."""

import json
from collections import Counter
from dataclasses import fields
from datetime import date
from operator import attrgetter
from typing import Any

import polars as pl

from jamin.periods import Half
from jamin.schemas.base import Frame, typed
from jamin.schemas.working import LedgerState
from jamin.tasks.billing.account import Account
from jamin.tasks.billing.charges import Base, Charge
from jamin.tasks.billing.fines import Demand, Payment
from jamin.tasks.billing.ledger import Ledger

_charge_values = attrgetter(*(field.name for field in fields(Charge)))


def _saved(account: Account, keep_from: str) -> dict[str, Any]:
    return {
        "bank_id": account.bank_id,
        "charges": [
            _charge_values(charge)
            for charge in account.charges.values()
            if charge.period >= keep_from or charge.owed not in (None, charge.billed)
        ],
        "demands": {
            p: (d.total, d.finable, d.premium, d.due_date) for p, d in account.demands.items()
        },
        **{name: getattr(account, name) for name in ("payments", "fined", "credited", "issued")},
        "carried_credit": account.carried_credit,
    }


def closing_state(ledger: Ledger, year: int) -> Frame[LedgerState]:
    """Return the ledger at the end of `year`, as rows of JSON.

    A settled half-year is dropped, unless an issued invoice is for it or an earlier one.
    """
    keep_from = str(ledger.first_issued.shift(-1)) if ledger.first_issued else f"{year + 1}H1"
    header = {
        "first_issued": ledger.first_issued,
        "first_fined": ledger.first_fined,
        "heirs": ledger.heirs,
        "ever_charged": sorted(ledger.ever_charged),
        "unissued": ledger.unissued,
    }
    parts = [
        header,
        *(_saved(account, keep_from) for _, account in sorted(ledger.accounts.items())),
    ]
    encode = json.JSONEncoder(default=str).encode
    return typed(LedgerState, pl.DataFrame({"state": list(map(encode, parts))}))


def restore_state(ledger: Ledger, state: Frame[LedgerState]) -> None:
    """Load into `ledger` the state that `closing_state` wrote."""
    header, *accounts = map(json.loads, state["state"])
    ledger.first_issued = header["first_issued"] and Half.parse(header["first_issued"])
    ledger.first_fined, ledger.heirs = header["first_fined"], header["heirs"]
    ledger.ever_charged, ledger.unissued = (
        set(header["ever_charged"]),
        list(map(tuple, header["unissued"])),
    )
    rules = {str(half): tariff.billing for half, tariff in ledger.tariffs.items()}
    for saved in accounts:
        ledger.accounts[saved["bank_id"]] = Account(
            saved["bank_id"],
            {
                (bank, period): Charge(bank, period, scheme, rate, Base(*base), *rest)
                for bank, period, scheme, rate, base, *rest in saved["charges"]
            },
            {
                period: Demand(date.fromisoformat(due), rules[period], *amounts)
                for period, (*amounts, due) in saved["demands"].items()
            },
            {
                period: [Payment(date.fromisoformat(day), *rest) for day, *rest in paid]
                for period, paid in saved["payments"].items()
            },
            Counter(saved["fined"]),
            Counter(saved["credited"]),
            saved["carried_credit"],
            Counter(saved["issued"]),
        )

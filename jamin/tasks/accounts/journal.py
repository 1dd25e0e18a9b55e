"""A quarter's journal and trial balance, for the general ledger.

The journal opens at the balances last published. Whatever else has changed before its own entries,
such as a payment that was reported late, is one entry of the kind restatement.
"""

from datetime import timedelta
from typing import Any, NamedTuple

import polars as pl

from jamin.config.billing import AccountNames
from jamin.config.names import Basis
from jamin.periods import Quarter
from jamin.schemas.accounts import RESERVE_SIDES, Journal, TrialBalance
from jamin.schemas.base import Frame, conform, dtypes, empty
from jamin.schemas.reserves import LossReserves, ReserveMovements
from jamin.schemas.working import AccountBalances, Postings
from jamin.tasks.accounts.postings import BALANCE_BANK, BALANCE_KEY

_KEY = ["fund", *BALANCE_KEY]
_RESERVE_ACCOUNTS = [key for sides in RESERVE_SIDES.values() for key in sides]


class Posted(NamedTuple):
    """The balances at which an earlier command closed the journal of a `quarter`."""

    quarter: Quarter
    balances: Frame[AccountBalances]


def posted_later(quarter: Quarter) -> Posted:
    """Say that a later journal has all of a quarter's entries, so that it gets none of its own."""
    return Posted(quarter, empty(AccountBalances))


class Books(NamedTuple):
    """The result of `journal`."""

    journal: Frame[Journal]
    trial_balance: Frame[TrialBalance]


def _reserve_postings(steps: list[tuple[str, int, int]], quarter: Quarter) -> pl.DataFrame:
    """Post steps, each a name with its change in the provision and in the claims."""
    amounts = [
        (kind, step, amount)
        for step, *both in steps
        for kind, amount in zip(RESERVE_SIDES, both, strict=True)
        if amount
    ]
    rows: list[dict[str, Any]] = [
        {"fund": "guarantee", "entry": entry, "entry_date": quarter.end, "kind": kind}
        | {"account_key": key, "amount_idr": signed, "note": step}
        for entry, (kind, step, amount) in enumerate(amounts)
        for key, signed in zip(RESERVE_SIDES[kind], (amount, -amount), strict=True)
    ]
    return pl.DataFrame(rows, dtypes(Postings)).drop("period_end")


def _totals(*parts: pl.DataFrame) -> pl.DataFrame:
    rows = pl.concat(p.select("fund", "account_key", BALANCE_BANK, "amount_idr") for p in parts)
    return rows.group_by(_KEY).agg(pl.sum("amount_idr")).filter(pl.col("amount_idr") != 0)


def _negated(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(-pl.col("amount_idr"))


def _reserve_steps(
    movements: Frame[ReserveMovements], before: Frame[LossReserves], basis: Basis
) -> list[tuple[str, int, int]]:
    """List the roll-forward's steps from its opening on, with any change of the headline basis."""
    rows = movements.filter(pl.col("movement") != "closing", basis=basis)
    steps = rows.select("movement", "amount_idr", "claims_idr").fill_null(0).rows()
    (_, provision, claims), *steps = steps or [("opening", 0, 0)]
    other = before.filter("is_headline", pl.col("basis") != basis).fill_null(0)
    for had, held in other.select("provision_idr", "claims_idr").iter_rows():
        return [("opening", had, held), ("change_of_basis", provision - had, claims - held), *steps]
    return [("opening", provision, claims), *steps]


def journal(
    postings: Frame[Postings],
    balances: Frame[AccountBalances],
    movements: Frame[ReserveMovements],
    reserves_before: Frame[LossReserves],
    posted: Posted | None,
    quarter: Quarter,
    basis: Basis,
    names: AccountNames,
) -> Books:
    """Join the banks' entries to the reserve's, on the headline `basis`.

    `balances` are those of the banks' entries at the quarter's end. Unless something is `posted`,
    the journal opens at last quarter's balances as they are worked out today.
    """
    before = posted.quarter if posted else quarter.shift(-1)
    if before == quarter:
        return Books(empty(Journal), empty(TrialBalance))
    of_banks = postings.filter(pl.col("entry_date") > before.end)
    opened, *steps = _reserve_steps(movements, reserves_before, basis)
    if posted and before < quarter.shift(-1):
        had, held = (
            -posted.balances.filter(account_key=key)["amount_idr"].sum() for key in RESERVE_SIDES
        )
        steps.insert(0, ("quarters_not_run", opened[1] - int(had), opened[2] - int(held)))
        opened = "opening", int(had), int(held)
    of_reserve = _reserve_postings(steps, quarter)
    reworked = _totals(balances, _negated(of_banks), _reserve_postings([opened], quarter))
    opening = _totals(posted.balances) if posted else reworked
    restated = (
        _totals(reworked, _negated(opening))
        .sort(_KEY)
        .with_columns(
            entry=pl.col("account_key").is_in(_RESERVE_ACCOUNTS).cast(pl.Int64),
            entry_date=quarter.end,
            kind=pl.lit("restatement"),
            note=pl.lit(f"Earlier changes that the journal of {before} does not have"),
        )
    )
    parts = [rows.with_columns(part=at) for at, rows in enumerate([of_banks, of_reserve, restated])]
    amount, entry = pl.col("amount_idr"), ["entry_date", "part", "fund", "entry"]
    number = pl.struct(entry).rle_id() + 1
    name = pl.col("account_key").replace(names.model_dump())
    account = name.str.replace_all("{fund}", pl.col("fund"), literal=True)
    lines = (
        pl.concat(parts, how="diagonal")
        .sort(*entry, amount < 0, maintain_order=True)
        .with_columns(
            account=account,
            entry_id=pl.lit(f"{quarter}-") + number.cast(pl.String).str.zfill(6),
            line=pl.int_range(1, pl.len() + 1).over(entry),
            debit_idr=amount.clip(0),
            credit_idr=(-amount).clip(0),
        )
    )
    moved = lines.select("fund", "account_key", BALANCE_BANK, "debit_idr", "credit_idr")
    trial = (
        pl.concat([opening.rename({"amount_idr": "opening_idr"}), moved], how="diagonal")
        .group_by(_KEY)
        .sum()
        .with_columns(
            account=account,
            entries_from=before.end + timedelta(1),
            closing_idr=pl.col("opening_idr") + pl.col("debit_idr") - pl.col("credit_idr"),
        )
    )
    return Books(conform(Journal, lines), conform(TrialBalance, trial))


def balances_of(trial_balance: pl.DataFrame, column: str) -> Frame[AccountBalances]:
    """Return a stored trial balance's `opening_idr` or `closing_idr`, as `journal` takes them."""
    return conform(AccountBalances, trial_balance.select(*_KEY, amount_idr=column))

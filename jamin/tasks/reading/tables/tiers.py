"""The reader of deposit tiers: amounts and numbers of accounts, by size of account."""

from typing import Any

import polars as pl

from jamin.tasks.reading.cells.units import stated_unit
from jamin.tasks.reading.tables.columns import Columns, Frames
from jamin.tasks.reading.tables.identifiers import kind_of
from jamin.tasks.reading.tables.tier_labels import bounds, owners
from jamin.tasks.reading.tables.totals import TOTAL
from jamin.tasks.reading.tables.unread import note_unused, refuse_unread

# Published amounts and numbers of accounts are rounded, and may be of different months.
_SLACK = 0.05
# A table whose bounds all lie below this is in thousands or millions.
_LEAST_HIGHEST_BOUND = 50_000_000
_UNITS = "Check each column's unit, and state it in the header, as in Nominal (Rp juta)"


def _fault(tiers: list[dict[str, Any]]) -> str | None:
    """Say what is wrong with one distribution, whose tiers are in rising order."""
    uppers = [tier["up_to_idr"] for tier in tiers]
    if len(set(uppers)) < len(uppers):
        return "two tiers of this date have the same up_to_idr, or more than one has none"
    if uppers[-1] is not None:
        return "this date has no top tier. Add one with a blank up_to_idr, and 0 if it is empty"
    if len(uppers) < 2 or uppers[-2] < _LEAST_HIGHEST_BOUND:
        return f"no tier of this date reaches Rp{_LEAST_HIGHEST_BOUND:,}. {_UNITS}"
    if not any(tier["amount_idr"] for tier in tiers):
        return "the tiers of this date hold no deposits"
    for low, tier in zip([0, *uppers], tiers, strict=False):
        high, amount, accounts = tier["up_to_idr"], tier["amount_idr"], tier["accounts"]
        most = accounts * (float("inf") if high is None else high) if accounts else 0
        if min(low, amount, accounts) < 0 or high == 0:
            return "a tier of this date has a negative figure, or an up_to_idr of 0"
        if (tier["above"] or 0) > (1 + _SLACK) * low:
            return f"this date has no tier from Rp{low:,} to Rp{tier['above']:,}. Add it"
        if not (1 - _SLACK) * accounts * low <= amount <= (1 + _SLACK) * most:
            size = f"above Rp{low:,}" + ("" if high is None else f" and up to Rp{high:,}")
            return f"{accounts:,} accounts {size} cannot hold Rp{amount:,}. {_UNITS}"
    return None


def _check_distributions(frame: pl.DataFrame, table: Columns) -> None:
    """Set aside each distribution with any fault. Its other tiers alone would give false shares."""
    faults, whose = (
        table.layout.faults,
        frame.drop("up_to_idr", "above", "amount_idr", "accounts").columns,
    )
    rows = frame.with_columns(table.body["index"]).sort("up_to_idr", nulls_last=True)
    # A row whose date could not be read may belong to any of them.
    unplaced = rows.filter(pl.col("period_end").is_null())["index"].to_list()
    owner_columns = [name for name in whose if name != "period_end"]
    has_owner = pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in owner_columns))
    is_merged = False
    # Merged cells name the owner on one row only, and leave the others looking like the system's.
    for is_owned in (True, False):
        for _, tiers in rows.filter(has_owner == is_owned).group_by(whose):
            why: str | None
            if broken := [index for index in tiers["index"] if index in faults] or unplaced:
                why = f"another tier of its table is faulty ({table.layout.place(broken[0])})"
            else:
                why = _fault(tiers.to_dicts())
            if is_merged and not is_owned:
                why = "it does not say whose it is, beside faulty tiers that do. Fill that in"
            is_merged |= is_owned and why is not None
            for index in tiers["index"] if why else ():
                faults.setdefault(index, str(why))


def read_deposit_tiers(table: Columns) -> Frames:
    """Read a table of deposit tiers. Rows that name no bank are the whole system's."""
    refuse_unread(table, "kind", kind_of)
    is_total = table.text("up_to_idr").str.contains(TOTAL).fill_null(False)
    table.body = table.layout.body = table.body.filter(~is_total)
    limits = bounds(table)
    (amount,) = table.amounts([table.first("amount_idr", "customer_deposits_idr")])
    unit = stated_unit(table.layout.headers["accounts"]) or 1
    accounts = (table.required(table.number("accounts"), "accounts") * unit).round(6)
    table.set_aside(accounts % 1 != 0, "its number of accounts is not a whole number")
    columns = [
        *owners(table),
        table.required(table.period_ends(), "period_end"),
        *limits,
        table.required(amount, "amount_idr"),
        table.required(accounts.cast(pl.Int64, strict=False), "accounts"),
    ]
    _check_distributions(frame := pl.DataFrame(columns), table)
    note_unused(table)
    return {"deposit_tiers": frame.drop("above")}

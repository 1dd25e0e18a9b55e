"""The payments and adjustments of all files, with each one counted once.

One file's amounts of a day add up. A later file's take their place.
"""

from collections.abc import Iterator

import polars as pl

from jamin.periods import Half
from jamin.schemas.base import Frame, conform
from jamin.schemas.record import Adjustments, Payments
from jamin.tasks.findings import Finding, some_of
from jamin.tasks.record.merging import merge

_ACCOUNT = ["bank_id", "fund"]


def _given_again(
    summed: pl.DataFrame, counted: pl.DataFrame, noun: str, key: list[str], day: str
) -> Iterator[Finding]:
    """Report the amounts that do not count, since another file gives that bank and day."""
    stands = counted.select(*key, later="file", later_id="file_id", kept="parts")
    lost = summed.join(stands, on=key, nulls_equal=True).filter(
        pl.col("file_id") != pl.col("later_id")
    )
    is_copy = pl.col("parts").list.set_difference("kept").list.len() == 0
    is_copy |= pl.col("amount_idr") == pl.col("kept").list.sum()
    groups = lost.sort(key).group_by("file", "later", "later_id", is_copy, maintain_order=True)
    for (file, later, file_id, are_copies), rows in groups:
        given = rows.select("bank_id", day, "amount_idr").rows()
        listed = some_of([f"Rp{amount:,} of {bank} on {dated}" for bank, dated, amount in given])
        if are_copies:
            severity, code, fact = "notice", "given_again", "again, and they count once"
        else:
            severity, code, fact = "warning", "replaced", "as other amounts, which replace them"
        message = (
            f"{later} gives these {noun}s of {file} {fact}: {listed}. If there really were two on "
            f"a day, list both in {later}."
        )
        banks, last = sorted({row[0] for row in given}), max(row[1] for row in given)
        yield Finding(severity, f"{noun}_{code}", message, later, None, last, file_id, banks)


def _merged(
    rows: pl.DataFrame, noun: str, keys: list[str], notes: tuple[str, ...] = ()
) -> tuple[pl.DataFrame, list[Finding]]:
    """Merge rows into one an account, billing period and `keys`, of which the first is the day."""
    day, whole_key = keys[0], [*_ACCOUNT, "billing_period", *keys]
    summed = (
        rows.with_columns(pl.col("fund").fill_null("guarantee"))
        .group_by(*whole_key, "file_id", "file", "rank", "arrival")
        .agg(
            pl.col("amount_idr").sum(),
            pl.col("place").min(),
            *(
                pl.col(n).drop_nulls().unique().sort().str.join("; ").replace("", None)
                for n in notes
            ),
            parts=pl.col("amount_idr"),
            is_repeated=pl.len() > pl.col("amount_idr").n_unique(),
        )
    )
    _, winners, findings = merge(summed, whole_key, ["amount_idr"], day)
    counted = winners.drop_nulls("amount_idr").sort(whole_key)
    findings += _given_again(summed, counted, noun, whole_key, day)
    # One file may name the billing period, and another leave it out.
    alike = [*_ACCOUNT, *keys, "amount_idr"]
    is_named_once = pl.col("billing_period").is_null() & (pl.len().over(alike) > 1)
    repeats = pl.concat([summed.filter("is_repeated"), counted.filter(is_named_once)])
    findings += [
        Finding(
            "warning",
            f"repeated_{noun}",
            f"The same {noun} is given twice for {dated}, and both were counted. If one is a "
            "copy, remove it.",
            file,
            bank,
            dated,
        )
        for file, bank, dated in repeats.select("file", "bank_id", day).rows()
    ]
    return counted, findings


def merged_payments(rows: pl.DataFrame) -> tuple[Frame[Payments], list[Finding]]:
    """Merge the payments of identified banks, and return them with the findings."""
    counted, findings = _merged(rows, "payment", ["paid_on"])
    return conform(Payments, counted), findings


def _several_advances(adjustments: pl.DataFrame) -> list[Finding]:
    """Warn where a half-year has more than one advance_billed, of which billing takes the last."""
    advances, findings = adjustments.filter(adjustment="advance_billed").sort("date"), []
    earlier: dict[tuple[str, str, str], int] = {}
    for row in advances.iter_rows(named=True):
        period = row["billing_period"] or str(Half.of(row["date"]))
        if (key := (row["bank_id"], row["fund"], period)) in earlier:
            message = (
                f"A half-year has one advance, so the advance_billed of Rp{row['amount_idr']:,} "
                f"for {period} replaces that of Rp{earlier[key]:,}. If both were billed, give "
                "their sum in the later row."
            )
            about = row["file"], row["bank_id"], row["date"]
            findings.append(Finding("warning", "adjustment_replaced", message, *about))
        earlier[key] = row["amount_idr"]
    return findings


def merged_adjustments(rows: pl.DataFrame) -> tuple[Frame[Adjustments], list[Finding]]:
    """Merge the adjustments of identified banks, and return them with the findings."""
    counted, findings = _merged(
        rows, "adjustment", ["date", "adjustment"], ("reason", "approved_by")
    )
    return conform(Adjustments, counted), findings + _several_advances(counted)

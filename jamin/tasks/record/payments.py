"""The payments and adjustments of all files, with each one counted once.

One file's amounts of a day add up. Another file's are the same amounts, said again.
"""

import polars as pl

from jamin.schemas.base import Frame, conform
from jamin.schemas.record import Adjustments, Payments
from jamin.tasks.findings import Finding
from jamin.tasks.record.merging import merge

_ACCOUNT = ["bank_id", "fund"]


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
            is_repeated=pl.len() > pl.col("amount_idr").n_unique(),
        )
    )
    _, winners, findings = merge(summed, whole_key, ["amount_idr"], day)
    counted = winners.drop_nulls("amount_idr").sort(whole_key)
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


def merged_adjustments(rows: pl.DataFrame) -> tuple[Frame[Adjustments], list[Finding]]:
    """Merge the adjustments of identified banks, and return them with the findings."""
    counted, findings = _merged(
        rows, "adjustment", ["date", "adjustment"], ("reason", "approved_by")
    )
    return conform(Adjustments, counted), findings

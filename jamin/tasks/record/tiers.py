"""The deposit tiers of all files. A distribution is taken whole, from the file that came last."""

import polars as pl

from jamin.schemas.base import Frame, conform
from jamin.schemas.record import DepositTiers
from jamin.tasks.findings import Finding, some_of

_DISTRIBUTION = ["bank_id", "kind", "period_end"]


def merged_tiers(rows: pl.DataFrame) -> tuple[Frame[DepositTiers], list[Finding]]:
    """Keep one distribution a date for each bank, and for the system's banks of each kind.

    A row of the system has no `bank_id`, and is of commercial banks unless it gives a `kind`.
    """
    if rows.is_empty():
        return conform(DepositTiers, rows), []
    of_system = pl.when(pl.col("bank_id").is_null()).then(pl.col("kind").fill_null("commercial"))
    latest = rows.with_columns(kind=of_system).filter(
        pl.col("arrival") == pl.col("arrival").max().over(_DISTRIBUTION)
    )
    kept, findings = [], []
    for (bank, _, day), given in latest.sort("file", "file_id").group_by(
        _DISTRIBUTION, maintain_order=True
    ):
        versions = [
            conform(DepositTiers, tiers).unique().sort("up_to_idr", nulls_last=True)
            for _, tiers in given.group_by("file_id")
        ]
        if all(v.equals(versions[0]) and v["up_to_idr"].is_unique().all() for v in versions):
            kept.append(versions[0])
            continue
        message = (
            f"The deposit tiers at {day} are given differently, in "
            f"{some_of(given['file'].unique().sort().to_list())}. None of them was used: withdraw "
            "the wrong file, or bring the right tiers in a later run."
        )
        file, file_id = given["file"][0], given["file_id"][0]
        findings.append(Finding("error", "conflict", message, file, bank, day, file_id))
    tiers = pl.concat([conform(DepositTiers, rows.clear()), *kept])
    return conform(DepositTiers, tiers.sort(*_DISTRIBUTION, maintain_order=True)), findings

"""Who is insured at a quarter's end, and on what deposits, however long ago they last filed."""

from datetime import date

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Scores
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import Lifespans
from jamin.schemas.working import Balances, Bases, Insured, LastDeposits
from jamin.tasks.frames import last_known, up_to


def _holder(
    bank: str, filed_on: dict[str, date], mergers: dict[str, tuple[date, str]]
) -> str | None:
    """The bank that holds `bank`'s deposits now; None if a successor's balance includes them."""
    passed = {bank}
    while bank in mergers:
        merged_on, bank = mergers[bank]
        if bank in passed or filed_on.get(bank, date.min) >= merged_on:
            return None
        passed.add(bank)
    return bank


def last_deposits(
    balances: Frame[Balances], bases: Frame[Bases], lifespans: Frame[Lifespans], quarter: Quarter
) -> Frame[LastDeposits]:
    """Return each unmerged bank's last `deposits_idr`, `deposits_date` and given `insured_share`.

    A merged bank's deposits are added to its successor's until the successor files again. The
    quarter's premium `bases` may know of more, such as a merged bank that its successor left out.
    """
    rows = up_to(balances, quarter).select("bank_id", "period_end", "deposits_idr", "insured_idr")
    given = rows.drop_nulls("insured_idr").filter(pl.col("deposits_idr") > 0)
    shares = last_known(given, quarter).select(
        "bank_id", insured_share=(pl.col("insured_idr") / pl.col("deposits_idr")).clip(0, 1)
    )
    last = last_known(rows, quarter)
    merged = lifespans.drop_nulls("successor_id").select("bank_id", "ended_on", "successor_id")
    mergers = {bank: (day, successor) for bank, day, successor in merged.iter_rows()}
    filed_on = dict(last.select("bank_id", "period_end").iter_rows())
    holders = pl.Series([_holder(bank, filed_on, mergers) for bank in filed_on], dtype=pl.String)
    return typed(
        LastDeposits,
        last.with_columns(bank_id=holders)
        .drop_nulls("bank_id")
        .group_by("bank_id")
        .agg(pl.col("deposits_idr").sum(), deposits_date=pl.col("period_end").max())
        .join(bases.select("bank_id", "latest_idr"), on="bank_id", how="left")
        .select("bank_id", pl.max_horizontal("deposits_idr", "latest_idr"), "deposits_date")
        .join(shares, on="bank_id", how="left")
        .sort("bank_id"),
    )


def insured_banks(
    banks: Frame[Banks], last_scores: Frame[Scores], deposits: Frame[LastDeposits], ungraded: int
) -> Frame[Insured]:
    """Return every bank that no event has ended and that ever had figures, with its last grade."""
    grades = last_scores.select("bank_id", "grade", "grade_source", "graded_on")
    return typed(
        Insured,
        banks.filter("is_insured")
        .select("bank_id", "kind", has_stopped_filing=~pl.col("is_assessed"))
        .join(grades, on="bank_id", how="left")
        .join(deposits, on="bank_id", how="left")
        .filter(pl.any_horizontal(pl.col("grade", "deposits_idr").is_not_null()))
        .with_columns(
            pl.col("grade").fill_null(ungraded), pl.col("grade_source").fill_null("default")
        )
        .sort("bank_id"),
    )

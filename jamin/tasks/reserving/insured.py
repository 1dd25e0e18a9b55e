"""Who is insured at a quarter's end, and on what deposits, however long ago they last filed."""

from datetime import date
from typing import NamedTuple

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Indicators, Scores
from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.working import Balances, Bases, Insured, LastDeposits, Parts
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.frames import last_known, up_to
from jamin.tasks.precedence.deposits import is_in_group_on, with_group_shares, with_old_interbank
from jamin.tasks.precedence.mergers import (
    Mergers,
    filing_dates,
    holder_of,
    is_in_later_balance,
    parts_of,
)


def _totals(
    last: pl.DataFrame, dates: dict[str, date], bases: Frame[Bases], mergers: Mergers
) -> pl.DataFrame:
    """Each unmerged bank's last deposits, with those of merged banks that its balance lacks.

    The quarter's premium `bases` may know of more, such as a bank that its successor left out.
    """
    included = [bank for bank in mergers if is_in_later_balance(bank, dates, mergers)]
    holders = {bank: holder_of(bank, mergers) for bank in mergers}
    return (
        last.filter(~pl.col("bank_id").is_in(included))
        .group_by(pl.col("bank_id").replace(holders))
        .agg(pl.col("deposits_idr").sum(), pl.col("deposits_date").max())
        .join(bases.select("bank_id", "latest_idr"), on="bank_id", how="left")
        .select("bank_id", pl.max_horizontal("deposits_idr", "latest_idr"), "deposits_date")
    )


def last_deposits(
    balances: Frame[Balances],
    bases: Frame[Bases],
    banks: Frame[Banks],
    lifespans: Frame[Lifespans],
    ratios: Frame[Indicators],
    last_scores: Frame[Scores],
    quarter: Quarter,
) -> Frame[LastDeposits]:
    """Return the last deposits of each unmerged bank, in parts where a merger is not yet filed."""
    rows = with_old_interbank(up_to(balances, quarter))
    last = last_known(rows, quarter).select("bank_id", "deposits_idr", deposits_date="period_end")
    given = rows.drop_nulls("insured_idr").filter(pl.col("deposits_idr") > 0)
    shares = last_known(given, quarter).select(
        "bank_id",
        insured_share=(pl.col("insured_idr") / pl.col("deposits_idr")).clip(0, 1),
        is_group_share="is_group_share",
        share_date="period_end",
    )
    merged = lifespans.drop_nulls("successor_id").select("bank_id", "ended_on", "successor_id")
    mergers = {bank: (day, successor) for bank, day, successor in merged.iter_rows()}
    filed = [
        ratios.select("bank_id", day="capital_date"),
        last_scores.filter(grade_source="supplied").select("bank_id", day="graded_on"),
    ]
    capital_dates = dict(pl.concat(filed).drop_nulls().sort("day").iter_rows())
    dates = filing_dates(last, capital_dates, mergers)
    parts = parts_of(_totals(last, dates.balance, bases, mergers), last, dates, mergers)
    # A subsidiary is in its group's insured deposits if it was open on their date.
    parents = (
        banks.select("bank_id", "parent_id")
        .drop_nulls()
        .join(lifespans.select("bank_id", "event", "ended_on"), on="bank_id", how="left")
        .join(shares.select("share_date", parent_id="bank_id"), on="parent_id", how="left")
        .filter(is_in_group_on("share_date"))
    )
    shared = with_group_shares(
        parts.join(shares, on="bank_id", how="left"),
        dict(parents.select("bank_id", "parent_id").iter_rows()),
    )
    holders = banks.select(
        "is_insured", holder_id="bank_id", has_stopped_filing=~pl.col("is_assessed")
    )
    return typed(
        LastDeposits,
        shared.drop("is_group_share", "share_date")
        .join(banks.select("bank_id", "kind", "ticker"), on="bank_id")
        .join(holders, on="holder_id")
        .sort("bank_id"),
    )


class InsuredBanks(NamedTuple):
    """The result of `insured_banks`: the banks, the parts that their losses are worked out by."""

    whole: Frame[Insured]
    parts: Frame[Parts]
    findings: Frame[InputFindings]


def insured_banks(
    banks: Frame[Banks], last_scores: Frame[Scores], deposits: Frame[LastDeposits], ungraded: int
) -> InsuredBanks:
    """Return every bank that no event has ended and that ever had figures, with its last grade."""
    grades = last_scores.select("bank_id", "grade", "grade_source", "graded_on")
    graded_only = (
        banks.filter("is_insured")
        .join(grades, on="bank_id", how="semi")
        .join(deposits, on="bank_id", how="anti")
        .select(
            "bank_id",
            "kind",
            "ticker",
            holder_id="bank_id",
            has_stopped_filing=~pl.col("is_assessed"),
        )
    )
    parts = (
        pl.concat([deposits.filter("is_insured"), graded_only], how="diagonal")
        .drop("is_insured")
        .join(grades, on="bank_id", how="left")
        .with_columns(
            pl.col("grade").fill_null(ungraded), pl.col("grade_source").fill_null("default")
        )
        .sort("bank_id")
    )
    is_own, amount = pl.col("bank_id") == pl.col("holder_id"), pl.col("deposits_idr")
    whole = parts.with_columns(
        pl.when(amount.is_not_null()).then(amount.sum().over("holder_id")),
        pl.col("deposits_date").max().over("holder_id"),
    ).filter(is_own)
    waiting = parts.filter(~is_own)["holder_id"].unique().sort().to_list()
    message = (
        "These successors have given no CAR, balance sheet or rating since a merger, so the merged "
        f"banks' deposits keep their own risk in the reserve: {some_of(waiting)}."
    )
    findings = [Finding("notice", "merger_not_filed", message, banks=waiting)] if waiting else []
    return InsuredBanks(typed(Insured, whole), typed(Parts, parts), findings_table(findings))

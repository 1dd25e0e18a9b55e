"""Month-end deposits, and the half-year averages that premiums are charged on."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.frames import dated

# An average of up to six balances is a whole number of sixtieths of a rupiah, so it is kept exact.
PARTS = 60


@dataclass(frozen=True)
class BaseRules:
    carry_quarters: int
    successor_takes_over: bool


def balances(statements: pl.DataFrame) -> pl.DataFrame:
    """One row a bank and month end: the bank's own deposits, else its group's."""
    given = statements.drop_nulls("customer_deposits_idr").select(
        "bank_id",
        "period_end",
        "source_files",
        deposits_idr=pl.col("customer_deposits_idr")
        + pl.col("interbank_deposits_idr").fill_null(0),
        insured_idr="insured_deposits_idr",
        is_group=pl.col("scope") == "consolidated",
        lacks_interbank=pl.col("interbank_deposits_idr").is_null(),
    )
    ordered = given.sort("period_end", "bank_id", "is_group")
    return ordered.unique(["period_end", "bank_id"], keep="first", maintain_order=True)


def heirs(lives: pl.DataFrame, day: date) -> dict[str, str]:
    """For each bank merged by `day`, the bank that holds its business then."""
    mergers = lives.filter(pl.col("ended_on") <= day).drop_nulls("successor_id")
    successors: dict[str, str] = dict(mergers.select("bank_id", "successor_id").iter_rows())
    found = {}
    for bank in successors:
        chain = [bank]
        while chain[-1] in successors and successors[chain[-1]] not in chain:
            chain.append(successors[chain[-1]])
        if chain[-1] not in successors:
            found[bank] = chain[-1]
    return found


def _averages(recent: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """Each bank's average over the half-year so far, or else its last balance."""
    in_half = pl.col("period_end") >= quarter.half.start
    is_last = pl.col("bank_id").is_last_distinct()
    own_in_half = recent.filter(in_half, ~pl.col("is_group"))["bank_id"].implode()
    rows = recent.filter(
        in_half | is_last, ~(pl.col("is_group") & pl.col("bank_id").is_in(own_in_half))
    )
    averages = rows.group_by("bank_id").agg(
        pl.col("is_group", "lacks_interbank").any(),
        sixtieths=pl.col("deposits_idr").cast(pl.Int128).sum(),
        balances=in_half.sum().cast(pl.Int64),
        dates=pl.col("period_end"),
        source_files=pl.col("source_files").unique(maintain_order=True).str.join("; "),
        latest_idr=pl.col("deposits_idr").last(),
    )
    insured = recent.drop_nulls("insured_idr").filter(is_last, pl.col("deposits_idr") > 0)
    shares = insured.select("bank_id", insured_share=pl.col("insured_idr") / pl.col("deposits_idr"))
    return averages.join(shares, on="bank_id", how="left").with_columns(
        pl.col("sixtieths") * (PARTS // pl.col("dates").list.len()).cast(pl.Int128),
        payer_id="bank_id",
    )


def _taken_over(
    row: dict[str, Any],
    heir_dates: list[date],
    filed: dict[date, int],
    merged_on: date,
    half_start: date,
) -> dict[str, Any]:
    """A merged bank adds to its heir's balances on the dates when they did not yet include it."""
    if not heir_dates or heir_dates[-1] < min(merged_on, half_start):
        return row

    def outside_heir(day: date) -> int:
        if day >= merged_on:
            return filed.get(day, 0)
        return filed[max((known for known in filed if known <= day), default=min(filed))]

    amounts = [outside_heir(day) for day in heir_dates]
    latest = filed[max(filed)] if amounts[-1] else 0
    return row | {"sixtieths": sum(amounts) * PARTS // len(amounts), "latest_idr": latest}


def _holdings(
    series: pl.DataFrame, lives: pl.DataFrame, quarter: Quarter, rules: BaseRules
) -> pl.DataFrame:
    since = min(quarter.shift(-rules.carry_quarters - 1).end, quarter.half.shift(-1).end)
    recent = series.filter(pl.col("period_end").is_between(since, quarter.end, closed="right"))
    rows = _averages(recent, quarter)
    heir_of = heirs(lives, quarter.end) if rules.successor_takes_over else {}
    is_merged = pl.col("bank_id").is_in(list(heir_of))
    if heir_of and len(merged := rows.filter(is_merged)):
        involved = rows.filter(pl.col("bank_id").is_in(list(heir_of.values())))
        dates = dict(involved.select("bank_id", "dates").iter_rows())
        ended = dict(lives.select("bank_id", "ended_on").iter_rows())
        filings = recent.filter(is_merged).partition_by("bank_id", as_dict=True)
        taken = []
        for row in merged.iter_rows(named=True):
            bank = row["bank_id"]
            filed = dict(filings[bank,].select("period_end", "deposits_idr").iter_rows())
            share = _taken_over(
                row, dates.get(heir_of[bank], []), filed, ended[bank], quarter.half.start
            )
            taken.append(share | {"payer_id": heir_of[bank]})
        rows = pl.concat([rows.filter(~is_merged), pl.DataFrame(taken, schema=rows.schema)])
    return (
        rows.with_columns(deposits_date=pl.col("dates").list.last()).drop("dates").sort("bank_id")
    )


def _combined(holdings: pl.DataFrame, lives: pl.DataFrame) -> pl.DataFrame:
    """What each bank still open is charged on: its own deposits and those that it took over."""
    is_own = pl.col("bank_id") == pl.col("payer_id")
    rows = (
        holdings.filter(is_own | (pl.col("sixtieths") > 0))
        .join(lives.select("ended_on", payer_id="bank_id"), on="payer_id", how="left")
        .filter((pl.col("ended_on") > pl.col("period_end")).fill_null(True))
        .sort("period_end", "payer_id", ~is_own, "bank_id")
    )
    combined = rows.group_by("period_end", bank_id="payer_id").agg(
        pl.col("sixtieths", "latest_idr").sum(),
        pl.col("balances", "insured_share", "deposits_date").first(),
        pl.col("is_group", "lacks_interbank").any(),
        pl.col("source_files").str.join("; "),
    )
    rounded = ((pl.col("sixtieths") + PARTS // 2) // PARTS).cast(pl.Int64)
    return combined.with_columns(base_idr=rounded).sort("period_end", "bank_id")


def deposit_bases(
    statements: pl.DataFrame, lives: pl.DataFrame, rules: dict[Quarter, BaseRules]
) -> Tables:
    """`balances` by month; `holdings` of every bank and `bases` of every open bank, by quarter."""
    ends = lives.select("bank_id", "ended_on")
    series = (
        balances(statements)
        .join(ends, on="bank_id", how="left", maintain_order="left")
        .filter((pl.col("period_end") <= pl.col("ended_on").dt.month_end()).fill_null(True))
        .drop("ended_on")
    )
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        parts = pool.map(partial(_holdings, series, lives), rules, rules.values())
        holdings = pl.concat(map(dated, parts, rules)).drop("period")
    return {"balances": series, "holdings": holdings, "bases": _combined(holdings, lives)}

"""Month-end deposits, and the half-year averages that premiums are charged on."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import FiledStatements, Lifespans
from jamin.schemas.working import AverageDeposits, Balances, Bases
from jamin.tasks.frames import dated, months
from jamin.tasks.indicators import month_ends
from jamin.tasks.indicators.mergers import Family, Member, successors_of
from jamin.tasks.precedence.deposits import is_balance_in_use, with_group_insured

# An average of up to six balances is a whole number of sixtieths of a rupiah, so it is kept exact.
PARTS = 60
_INTERBANK_CARRY_MONTHS = 12


@dataclass(frozen=True)
class BaseRules:
    """The settings that premium bases depend on: how long a balance is carried, and mergers."""

    carry_quarters: int
    successor_takes_over: bool


def _with_interbank(rows: pl.DataFrame, stand_in: pl.Expr) -> pl.DataFrame:
    """Add `stand_in`, where there is one, to the balances that lack interbank deposits."""
    added = pl.when("lacks_interbank").then(stand_in)
    return (
        rows.with_columns(added=added)
        .with_columns(
            pl.col("deposits_idr") + pl.col("added").fill_null(0),
            pl.col("lacks_interbank") & pl.col("added").is_null(),
            pl.col("is_interbank_estimated") | pl.col("added").is_not_null(),
        )
        .drop("added")
    )


def balances(statements: pl.DataFrame) -> pl.DataFrame:
    """Return one row a bank and month end: the bank's own deposits, else its group's.

    A blank for interbank deposits is not a zero: the last figure given stands in for a year.
    """
    given = statements.drop_nulls("customer_deposits_idr").select(
        "bank_id",
        "period_end",
        "source_files",
        deposits_idr=pl.col("customer_deposits_idr")
        + pl.col("interbank_deposits_idr").fill_null(0),
        insured_idr="insured_deposits_idr",
        is_group=pl.col("scope") == "consolidated",
        lacks_interbank=pl.col("interbank_deposits_idr").is_null(),
        interbank_idr="interbank_deposits_idr",
        is_interbank_estimated=pl.lit(False),
    )
    month = months("period_end")
    age = month - pl.when(~pl.col("lacks_interbank")).then(month).forward_fill()
    last_given = pl.when(age <= _INTERBANK_CARRY_MONTHS).then(
        pl.col("interbank_idr").forward_fill()
    )
    ordered = given.sort("period_end", "bank_id", "is_group")
    filled = with_group_insured(
        _with_interbank(ordered, last_given.over("bank_id", "is_group"))
    ).with_columns(
        last_interbank_idr=pl.col("interbank_idr").forward_fill().over("bank_id", "is_group")
    )
    return filled.unique(["period_end", "bank_id"], keep="first", maintain_order=True)


def successors(lifespans: pl.DataFrame, day: date) -> dict[str, str]:
    """Map each bank merged by `day` to the bank that it merged into."""
    mergers = lifespans.filter(pl.col("ended_on") <= day).drop_nulls("successor_id")
    return dict(mergers.select("bank_id", "successor_id").iter_rows())


def heirs(lifespans: pl.DataFrame, day: date) -> dict[str, str]:
    """Map each bank merged by `day` to its heir: the successor that has its business then."""
    into = successors(lifespans, day)
    chains = {bank: successors_of(bank, into) for bank in into}
    return {bank: chain[-1] for bank, chain in chains.items() if chain and chain[-1] not in into}


def _without_group_figures(recent: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """Leave out the group's balances of a bank that has its own in the half-year."""
    own = recent.filter(pl.col("period_end") >= quarter.half.start, ~pl.col("is_group"))
    return recent.filter(~(pl.col("is_group") & pl.col("bank_id").is_in(own["bank_id"].implode())))


def _averages(recent: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """Each bank's average over the half-year so far, or else its last balance."""
    in_half = pl.col("period_end") >= quarter.half.start
    is_last = pl.col("bank_id").is_last_distinct()
    rows = _without_group_figures(recent, quarter).filter(in_half | is_last)
    listed = month_ends.item("period_end", "deposits_idr")
    averages = (
        rows.with_columns(listed=listed)
        .group_by("bank_id")
        .agg(
            pl.col("is_group", "lacks_interbank", "is_interbank_estimated").any(),
            sixtieths=pl.col("deposits_idr").cast(pl.Int128).sum(),
            balances=in_half.sum().cast(pl.Int64),
            dates=pl.col("period_end"),
            month_end_balances=pl.col("listed").str.join(month_ends.SEPARATOR),
            source_files=pl.col("source_files").unique(maintain_order=True).str.join("; "),
            latest_idr=pl.col("deposits_idr").last(),
        )
    )
    return averages.with_columns(
        pl.col("sixtieths") * (PARTS // pl.col("dates").list.len()).cast(pl.Int128),
        payer_id="bank_id",
        overlap=pl.lit(None, pl.String),
    )


def _families(
    series: pl.DataFrame, recent: pl.DataFrame, lifespans: pl.DataFrame, quarter: Quarter
) -> dict[str, Family]:
    """The family of each bank that has merged or taken another over."""
    into, heir_of = successors(lifespans, quarter.end), heirs(lifespans, quarter.end)
    heir_of |= {heir: heir for heir in heir_of.values()}
    is_involved = pl.col("bank_id").is_in(list(heir_of))
    filed: dict[str, dict[date, int]] = defaultdict(dict)
    rows = _without_group_figures(recent.filter(is_involved), quarter)
    for bank, day, amount in rows.select("bank_id", "period_end", "deposits_idr").iter_rows():
        filed[bank][day] = amount
    first = dict(series.filter(is_involved).group_by("bank_id").agg(pl.min("period_end")).rows())
    opened, ended = (
        dict(lifespans.select("bank_id", day).rows()) for day in ("opened_on", "ended_on")
    )
    members: dict[str, dict[str, Member]] = defaultdict(dict)
    for bank, heir in heir_of.items():
        members[heir][bank] = Member(
            filed[bank],
            has_older=first.get(bank, date.max) < min(filed[bank], default=quarter.end),
            opened_on=opened.get(bank),
            ended_on=ended.get(bank),
            successors=successors_of(bank, into),
        )
    families = {heir: Family(heir, banks) for heir, banks in members.items()}
    return {bank: families[heir] for bank, heir in heir_of.items()}


def _share(row: dict[str, Any], family: Family, quarter: Quarter) -> dict[str, Any]:
    """A bank's part of its family's average. All are averaged over the same month ends."""
    bank, start = row["bank_id"], quarter.half.start
    if bank == family.heir and not row["balances"]:
        return row
    days = family.month_ends(start)
    amounts = [family.deposits_on(bank, day) for day in days or [quarter.end]]
    was_open = (family.members[bank].ended_on or date.max) >= start
    filed_twice_on, overlap = family.overlaps.get(bank, (date.min, None))
    return row | {
        "sixtieths": sum(amounts) * PARTS // len(amounts),
        "balances": len(days) if was_open or any(amounts) else 0,
        "month_end_balances": month_ends.as_text(
            dict(zip(days or row["dates"][-1:], amounts, strict=True))
        ),
        "latest_idr": family.deposits_on(bank, quarter.end),
        "payer_id": family.heir,
        "overlap": overlap if filed_twice_on >= start else None,
    }


def _recent(
    series: pl.DataFrame, lifespans: pl.DataFrame, quarter: Quarter, rules: BaseRules
) -> pl.DataFrame:
    """The balances that still count at the quarter's end."""

    def is_current(then: Quarter) -> pl.Expr:
        since = min(then.shift(-rules.carry_quarters - 1).end, then.half.shift(-1).end)
        return pl.col("period_end").is_between(since, quarter.end, closed="right")

    # A bank that merged in this half-year keeps the balance that its advance was billed on.
    merged = lifespans.drop_nulls("successor_id").filter(
        pl.col("ended_on").is_between(quarter.half.start, quarter.end), rules.successor_takes_over
    )
    is_merged = pl.col("bank_id").is_in(merged["bank_id"].implode())
    last_billed = Quarter.of(quarter.half.shift(-1).end)
    rows = series.filter(is_current(quarter) | (is_merged & is_current(last_billed)))
    # Only here may a later figure stand in, since no quarter may depend on what came after it.
    next_given = pl.col("interbank_idr").backward_fill().over("bank_id", "is_group")
    return _with_interbank(rows, next_given)


def _holdings(
    series: pl.DataFrame, lifespans: pl.DataFrame, quarter: Quarter, rules: BaseRules
) -> pl.DataFrame:
    recent = _recent(series, lifespans, quarter, rules)
    rows = _averages(recent, quarter)
    if rules.successor_takes_over and successors(lifespans, quarter.end):
        families = _families(series, recent, lifespans, quarter)
        is_involved = pl.col("bank_id").is_in(list(families))
        shares = [
            _share(row, families[row["bank_id"]], quarter)
            for row in rows.filter(is_involved).iter_rows(named=True)
        ]
        rows = pl.concat([rows.filter(~is_involved), pl.DataFrame(shares, schema=rows.schema)])
    return (
        rows.with_columns(deposits_date=pl.col("dates").list.last()).drop("dates").sort("bank_id")
    )


def _combined(average_deposits: pl.DataFrame, lifespans: pl.DataFrame) -> pl.DataFrame:
    """What each bank still open is charged on: its own deposits and those that it took over."""
    is_own = pl.col("bank_id") == pl.col("payer_id")
    rows = (
        average_deposits.filter(is_own | (pl.col("sixtieths") > 0) | (pl.col("latest_idr") > 0))
        .join(lifespans.select("ended_on", payer_id="bank_id"), on="payer_id", how="left")
        .filter((pl.col("ended_on") > pl.col("period_end")).fill_null(True))
        .sort("period_end", "payer_id", ~is_own, -pl.col("latest_idr"), "bank_id")
    )
    combined = rows.group_by("period_end", bank_id="payer_id").agg(
        pl.col("sixtieths", "latest_idr").sum(),
        pl.col("balances", "deposits_date").first(),
        pl.col("is_group", "lacks_interbank", "is_interbank_estimated").any(),
        pl.col("source_files").str.join("; "),
        pl.col("month_end_balances").first(),
        parts=pl.struct("month_end_balances", "balances"),
    )
    merged = combined.filter(pl.col("parts").list.len() > 1)
    summed = [month_ends.added_up(parts) for parts in merged["parts"].to_list()]
    combined = combined.drop("parts").update(
        merged.select(
            "period_end", "bank_id", month_end_balances=pl.Series(summed, dtype=pl.String)
        ),
        on=["period_end", "bank_id"],
    )
    rounded = ((pl.col("sixtieths") + PARTS // 2) // PARTS).cast(pl.Int64)
    return combined.with_columns(base_idr=rounded).sort("period_end", "bank_id")


class Deposits(NamedTuple):
    """The result of `deposit_bases`: month-end balances, half-year averages and premium bases."""

    balances: Frame[Balances]
    average_deposits: Frame[AverageDeposits]
    bases: Frame[Bases]


def deposit_bases(
    statements: Frame[FiledStatements], lifespans: Frame[Lifespans], rules: dict[Quarter, BaseRules]
) -> Deposits:
    """Average month-end deposits over each half-year, to give the premium bases.

    The result has `balances` by month; and `average_deposits` of every bank and `bases` of every
    open bank, by quarter.

    The quarters of `rules` are of one year, and `statements` reach back before it.
    """
    ends = lifespans.select("bank_id", "event", "ended_on")
    series = (
        balances(statements)
        .join(ends, on="bank_id", how="left", maintain_order="left")
        .filter(is_balance_in_use())
        .drop("event", "ended_on")
    )
    with ThreadPoolExecutor(pl.thread_pool_size()) as pool:
        parts = pool.map(partial(_holdings, series, lifespans), rules, rules.values())
        average_deposits = pl.concat(map(dated, parts, rules)).drop("period")
    return Deposits(
        typed(Balances, series.filter(pl.col("period_end").dt.year() == min(rules).end.year)),
        typed(AverageDeposits, average_deposits),
        typed(Bases, _combined(average_deposits, lifespans)),
    )

"""Who has filed for a quarter's last day, and whether that is enough to assess it."""

from typing import Any, NamedTuple

import polars as pl

from jamin.config import settings
from jamin.periods import Quarter
from jamin.schemas.base import Frame, conform, from_rows
from jamin.schemas.inputs import NOT_RATED, InputFindings
from jamin.schemas.readiness import Filings, Readiness
from jamin.schemas.record import Descriptions, FiledStatements, Lifespans, Ratings
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.frames import last_known
from jamin.tasks.indicators.deposits import balances
from jamin.tasks.indicators.roster import roster
from jamin.tasks.indicators.statements import has_more_than_deposits


class FilingStatus(NamedTuple):
    """The result of `who_filed`: each bank's last filings, and whether the quarter is ready."""

    filings: Frame[Filings]
    readiness: Frame[Readiness]
    findings: Frame[InputFindings]


def percent_reached(share: float) -> str:
    """Format a share as a percentage, rounded down so that 89.97% does not seem to meet 90%."""
    return f"{int(1000 * share) / 10:g}%"


def readiness_line(row: dict[str, Any], quarter: Quarter, rules: settings.Readiness) -> str:
    """Say in words whether the quarter is ready, from its row of `readiness`."""
    share = row["filed_share"]
    holding = "" if share is None else f", holding {percent_reached(share)} of deposits,"
    needed = (
        f" It takes {rules.min_banks_pct:g}% of banks and {rules.min_deposits_pct:g}% of deposits."
    )
    return (
        f"{quarter} is {'ready' if row['is_ready'] else 'not ready'}: {row['filed_banks']:,} of "
        f"{row['banks']:,} banks{holding} have filed for {quarter.end}."
    ) + ("" if row["is_ready"] else needed)


def who_filed(
    statements: Frame[FiledStatements],
    ratings: Frame[Ratings],
    descriptions: Frame[Descriptions],
    lifespans: Frame[Lifespans],
    quarter: Quarter,
    rules: settings.Readiness,
) -> FilingStatus:
    """List who has filed for the quarter's end, and test whether enough banks have.

    A bank that has stopped filing still counts as missing, until an event ends it.
    """
    calendar = pl.DataFrame({"period_end": [quarter.end]})
    banks = (
        roster(descriptions, lifespans, calendar)
        .filter(~pl.col("has_ended"))
        .select("bank_id", "name")
    )
    dated = {
        "statement_date": statements.filter(has_more_than_deposits()).select(
            "bank_id", "period_end"
        ),
        "deposits_date": balances(statements).select("bank_id", "period_end", "deposits_idr"),
        "rating_date": ratings.filter(pl.col("grade") != NOT_RATED).select("bank_id", "period_end"),
    }
    for name, rows in dated.items():
        last = last_known(rows.sort("period_end"), quarter).rename({"period_end": name})
        banks = banks.join(last, on="bank_id", how="left")
    total = sum(banks["deposits_idr"].drop_nulls().to_list())
    latest = pl.coalesce(pl.max_horizontal("statement_date", "rating_date"), "deposits_date")
    banks = banks.with_columns(
        has_filed=latest.eq_missing(quarter.end),
        has_deposits=pl.col("deposits_date").eq_missing(quarter.end),
        deposits_share=pl.col("deposits_idr") / float(total or 1),
    )

    def tally(column: str) -> tuple[bool, int, float | None]:
        present = banks.filter(column)
        deposits = sum(present["deposits_idr"].drop_nulls().to_list())
        is_enough = (
            len(present) > 0
            and 100 * len(present) >= rules.min_banks_pct * len(banks)
            and 100 * deposits >= rules.min_deposits_pct * total
        )
        return is_enough, len(present), deposits / total if total else None

    names = ("is_ready", "filed_banks", "filed_share")
    names_of_deposits = ("can_invoice", "banks_with_deposits", "share_with_deposits")
    row: dict[str, Any] = {"banks": len(banks)}
    row |= zip(names + names_of_deposits, tally("has_filed") + tally("has_deposits"), strict=True)
    message = (
        f"{readiness_line(row, quarter, rules)} The others are assessed on older figures. jamin "
        "status lists them; run again when they have filed."
    )
    late = banks.filter(~pl.col("has_filed"))["bank_id"].sort().to_list()
    findings = [] if row["is_ready"] else [Finding("warning", "thin_quarter", message, banks=late)]
    return FilingStatus(
        conform(Filings, banks), from_rows(Readiness, [row]), findings_table(findings)
    )

"""No unit label is trusted blindly: each statement's size is tested before it is used.

The evidence is what is possible for the kind of bank, and the bank's other statements, comparative
columns included. Only statements filed for the same quarter or earlier count, so that a later
filing never changes an earlier period.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby
from statistics import median
from typing import NamedTuple

import polars as pl

from jamin.config.names import RURAL_NAME
from jamin.config.settings import Ingest
from jamin.periods import Quarter
from jamin.schemas.base import MAX_IDR, Frame
from jamin.schemas.figures import AMOUNTS, YEAR_TO_DATE
from jamin.schemas.record import FiledStatements
from jamin.tasks.findings import Finding

# Where a statement has no total assets, they are guessed from these typical shares of them.
_SHARE_OF_ASSETS = {
    "total_liabilities_idr": 0.8,
    "earning_assets_idr": 0.9,
    "customer_deposits_idr": 0.7,
    "gross_loans_idr": 0.65,
    "classed_loans_idr": 0.65,
    "risk_weighted_assets_idr": 0.65,
    "total_equity_idr": 0.15,
    "regulatory_capital_idr": 0.15,
    "operating_income_idr": 0.12,
    "operating_expense_idr": 0.1,
    "interest_income_idr": 0.1,
}
# Nearly all banks' assets lie in these ranges: rural banks', and commercial banks'.
_USUAL = {True: (2e9, 2e12), False: (5e11, 3e15)}
# Two sizes are a change of unit apart if their ratio is within this factor of a power of 1,000.
# A table gets the benefit of more doubt: banks that sell or take over a business do move 400-fold.
_SLACK, _TABLE_SLACK = 4, 2
# A statement is borne out by those within this factor of it.
_ALIKE = 30
_MOST_REFERENCES = 12
_SCALED = (*AMOUNTS, "classed_loans_idr")


@dataclass(frozen=True)
class _Statement:
    # None for a statement of an earlier year.
    row: int | None
    filed_for: date
    period_end: date
    file: str
    size: float
    deposits: int | None
    is_table: bool
    is_rural: bool
    is_possible: bool
    has_deposits_alone: bool

    @property
    def is_usual(self) -> bool:
        """Whether its size is in the range of nearly all banks of its kind."""
        low, high = _USUAL[self.is_rural]
        return low <= self.size <= high


class _Decision(NamedTuple):
    """A statement's size as labelled, the thousandfold steps that correct it, and the evidence."""

    size: float
    # None sets it aside.
    steps: int | None
    why: str


def _steps_between(statement: _Statement, other: _Statement) -> int | None:
    """The thousandfold steps from one to the other; None where the other is no evidence."""
    ratio = other.size / statement.size
    # A new bank's deposits may truly be a thousandth of its assets, so like is set against like.
    if statement.has_deposits_alone or other.has_deposits_alone:
        if statement.deposits and other.deposits:
            ratio = other.deposits / statement.deposits
        elif min(statement, other, key=lambda one: one.size).has_deposits_alone:
            return None
    steps = round(math.log(ratio, 1000))
    slack = _ALIKE if not steps else _TABLE_SLACK if statement.is_table else _SLACK
    return steps if 1 / slack < ratio / 1000.0**steps < slack else None


def _support(side: list[_Statement]) -> tuple[int, int]:
    """Weigh the statements that agree on a size, as a pair to compare.

    A file has one label, so files count first, and then the rows of tables.
    """
    return len({one.file for one in side}), max(sum(one.is_table for one in side), 1)


def _decide_unit(statement: _Statement, references: list[_Statement]) -> tuple[int | None, str]:
    """The thousandfold steps by which to correct a statement, or None to set it aside; and why."""
    by_steps: dict[int, list[_Statement]] = {0: [statement] if statement.is_possible else []}
    for other in references:
        apart = _steps_between(statement, other)
        if other.is_possible and other is not statement and apart is not None:
            by_steps.setdefault(apart, []).append(other)
    alike = by_steps.pop(0)
    if not by_steps:
        if statement.is_possible:
            return 0, ""
        kind = "rural" if statement.is_rural else "commercial"
        why = f"which no {kind} bank has"
        usual = [s for s in (-2, -1, 1, 2, 3) if _rescaled(statement, s).is_usual]
        # A report has one label for all its figures. A row of a table may be wrong in any way.
        return (usual[0] if len(usual) == 1 and not statement.is_table else None), why
    steps, opposed = max(by_steps.items(), key=lambda side: _support(side[1]))
    why = (
        f"against about Rp{median(one.size for one in opposed):,.0f} in {opposed[-1].file} for "
        f"{opposed[-1].period_end}"
    )
    if not statement.is_possible:
        return steps, why
    by_number = (_support(opposed) > _support(alike)) - (_support(opposed) < _support(alike))
    # Where one file is on both sides, its columns are in different units, and a count says nothing.
    if {one.file for one in alike if not one.is_table} & {one.file for one in opposed}:
        by_number = 0
    by_size = opposed[-1].is_usual - statement.is_usual
    if by_number + by_size == 0:
        return None, why
    return (steps if by_number + by_size > 0 else 0), why


def _rescaled(statement: _Statement, steps: int) -> _Statement:
    deposits = statement.deposits and round(statement.deposits * 1000.0**steps)
    return replace(
        statement, size=statement.size * 1000.0**steps, deposits=deposits, is_possible=True
    )


def _decide_units(statements: list[_Statement]) -> Iterator[tuple[_Statement, int | None, str]]:
    """Yield each statement to be rescaled or set aside, with its steps and the reason.

    `statements` are one bank's, in the order in which they were filed.
    """
    earlier: list[_Statement] = []
    for _, filed in groupby(statements, lambda one: Quarter.of(one.filed_for)):
        references = earlier[-_MOST_REFERENCES:] + (in_quarter := list(filed))
        for statement in in_quarter:
            steps, why = (0, "") if statement.row is None else _decide_unit(statement, references)
            earlier.append(_rescaled(statement, steps) if steps else statement)
            if steps != 0:
                yield statement, steps, why


def _guesses() -> dict[str, pl.Expr]:
    """The total assets that each amount suggests."""
    a_year = 12 / pl.col("period_end").dt.month()
    return {
        name: pl.col(name) / share * (a_year if name in YEAR_TO_DATE else 1)
        for name, share in _SHARE_OF_ASSETS.items()
    }


def _by_balance_sheet(rows: pl.DataFrame, decisions: dict[int, _Decision]) -> dict[int, _Decision]:
    """Decide again on a report's other statements, by the bank's assets for the same date.

    A label that is false on a balance sheet is often false on the asset quality beside it.
    """
    keys = ["bank_id", "period_end", "filed_for"]
    steps = {row: decision.steps for row, decision in decisions.items()}
    factor = pl.lit(1000.0).pow(
        pl.col("row").replace_strict(steps or {0: 0}, default=0, return_dtype=pl.Int64)
    )
    lacks_assets = pl.col("total_assets_idr").is_null() & (pl.col("source") == "ojk")
    others = rows.filter(lacks_assets).select(
        "row", *keys, size=pl.max_horizontal(_guesses().values())
    )
    assets = (
        rows.select(*keys, "file", assets=pl.col("total_assets_idr") * factor)
        .filter(pl.col("assets") > 0)
        .sort("assets", "file")
        .unique(keys, keep="first")
    )
    ratio = pl.col("assets") / pl.col("size")
    apart = ratio.log(1000).round().cast(pl.Int64)
    # A new bank's income may truly be a hundredth of what its assets suggest.
    is_clear = (apart < 0) | (ratio / pl.lit(1000.0).pow(apart) > 1 / _SLACK)
    paired = (
        others.filter(pl.col("size") > 0)
        .join(assets, on=keys)
        .with_columns(steps=pl.when(is_clear).then(apart).otherwise(0))
    )
    changed = paired.filter((pl.col("steps") != 0) | pl.col("row").is_in(list(decisions)))
    return decisions | {
        row: _Decision(size, by, f"against Rp{total:,.0f} in {file} for the same date")
        for row, size, by, total, file in changed.select(
            "row", "size", "steps", "assets", "file"
        ).rows()
    }


def _suspects(rows: pl.DataFrame, rural: pl.Series, limits: Ingest) -> pl.DataFrame:
    """The statements of the banks that have one of an impossible size, or two far apart."""
    guesses = _guesses()
    others = pl.max_horizontal(g for name, g in guesses.items() if name != "customer_deposits_idr")
    size, is_rural = pl.col("size"), pl.col("is_rural")
    least = pl.when(is_rural | (pl.col("source") == "table")).then(limits.min_assets_idr["rural"])
    most = pl.when(is_rural, pl.col("bank_id").is_in(rural.implode())).then(
        limits.max_assets_idr["rural"]
    )
    # A table's single amounts, such as a new bank's deposits, may be as small as they like.
    has_floor = pl.col("total_assets_idr").is_not_null() | (pl.col("source") != "table")
    return (
        rows.lazy()
        .with_columns(
            size=pl.coalesce("total_assets_idr", pl.max_horizontal(guesses.values())),
            is_rural=pl.col("bank_id").is_in(rural.implode())
            | pl.col("bank_id").str.contains(r"^\d{6}$"),
        )
        .filter(size > 0)
        .select(
            "bank_id", "row", "filed_for", "period_end", "file", "size", "is_rural",
            deposits="customer_deposits_idr",
            is_table=pl.col("source") == "table",
            has_deposits_alone=pl.coalesce("total_assets_idr", others).is_null(),
            is_possible=(
                ~has_floor | (size >= least.otherwise(limits.min_assets_idr["commercial"]))
            ) & (size <= most.otherwise(limits.max_assets_idr["commercial"])),
        )
        .filter(
            ((size.max() > size.min() * _ALIKE) | ~pl.col("is_possible").all()).over(
                "bank_id"
            )
        )
        .sort("bank_id", "filed_for", "period_end", "file", "size")
        .collect(engine="streaming")
    )  # fmt: skip


def _odd_deposits(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows whose deposits are far above assets, or have fallen to a thousandth of their share."""
    share = pl.col("customer_deposits_idr") / pl.col("total_assets_idr")
    ordered = (
        rows.select("row", "bank_id", "filed_for", "period_end", "file", share=share)
        .filter(pl.col("share") > 0, pl.col("period_end") == pl.col("filed_for"))
        .sort("period_end", "file", "share")
    )
    usual = pl.when(pl.col("share").is_between(0.1, 1)).then("share").forward_fill().over("bank_id")
    fall = usual / pl.col("share")
    is_fallen = fall.is_between(800, 1250) | fall.is_between(8e5, 1.25e6)
    return ordered.filter((pl.col("share") > _ALIKE) | is_fallen)


def _finding(row: dict[str, object], severity: str, code: str, text: str) -> Finding:
    # A faulty comparative costs nothing that the filing was brought for.
    is_own = row["period_end"] == row["filed_for"]
    about = {name: row[name] for name in ("file", "bank_id", "file_id")} | {
        "date": row["filed_for"]
    }
    message = f"{row['place']}, {row['period_end']}: {text}"
    return Finding(severity if is_own else "notice", code, message, **about)  # type: ignore[arg-type]


def says_rural() -> pl.Expr:
    """Return an expression for whether a row is a rural bank's: by its kind, or else its name."""
    return pl.coalesce(pl.col("kind") == "rural", pl.col("name").str.contains(RURAL_NAME), False)


def checked_sizes(
    rows: pl.DataFrame, earlier: list[Frame[FiledStatements]], limits: Ingest
) -> tuple[pl.DataFrame, list[Finding]]:
    """Correct each statement whose unit is clearly false, and set aside those left in doubt.

    `earlier` years' statements have been checked already, and serve only as evidence.
    """
    rows = rows.with_row_index("row")
    as_evidence = [
        year.with_columns(filed_for="period_end", file="source_files", source=pl.lit("table"))
        for year in earlier
    ]
    rural = rows.filter(says_rural() | pl.col("is_registered_rural"))["bank_id"].unique()
    suspects = _suspects(pl.concat([*as_evidence, rows], how="diagonal"), rural, limits)
    findings, rejected, corrections = [], [], dict[int, list[int]]()
    decisions = {
        statement.row or 0: _Decision(statement.size, steps, why)
        for bank_rows in suspects.partition_by("bank_id", include_key=False)
        for statement, steps, why in _decide_units(
            [_Statement(**row) for row in bank_rows.to_dicts()]
        )
    }
    if "ojk" in rows["source"]:
        decisions = _by_balance_sheet(rows, decisions)
    for number, (size, steps, why) in decisions.items():
        if steps == 0:
            continue
        row = rows.row(number, named=True)
        size_text = f"as labelled, it gives the bank assets of about Rp{size:,.0f}, {why}."
        if steps and max(abs(row[name] or 0) for name in _SCALED) * 1000**steps <= MAX_IDR:
            corrections.setdefault(steps, []).append(number)
            way = f"{'multiplied' if steps > 0 else 'divided'} by {1000 ** abs(steps):,}"
            text = f"{size_text} Its amounts were {way}. Check them against the report."
            findings.append(_finding(row, "warning", "false_rounding_label", text))
        else:
            rejected.append(number)
            text = (
                f"{size_text} It was set aside as implausible. Correct the amounts, or state the "
                "file's unit under [ingest.files] in jamin.toml; if the other file is the "
                "wrong one, withdraw it. The possible sizes are settings under [ingest]."
            )
            findings.append(_finding(row, "error", "implausible_size", text))
    for steps, wrong in corrections.items():
        amounts, factor = pl.col(_SCALED), 1000 ** abs(steps)
        scaled = amounts * factor if steps > 0 else amounts // factor
        rows = rows.with_columns(
            pl.when(pl.col("row").is_in(wrong)).then(scaled).otherwise(amounts)
        )
    for number, share in (
        _odd_deposits(pl.concat([*as_evidence, rows], how="diagonal"))
        .drop_nulls("row")
        .select("row", "share")
        .iter_rows()
    ):
        if number not in rejected:
            rejected.append(number)
            text = (
                f"deposits are {100 * share:,.4g}% of assets, so the two seem to be in different "
                "units. It was set aside as implausible. Correct the one that is wrong."
            )
            findings.append(
                _finding(rows.row(number, named=True), "error", "implausible_size", text)
            )
    kept = rows.filter(~pl.col("row").is_in(rejected)) if rejected else rows
    return kept.drop("row"), findings

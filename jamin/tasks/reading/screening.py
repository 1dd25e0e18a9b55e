"""Validate what the readers found, and set aside each row that fails."""

from collections import Counter
from dataclasses import replace
from typing import Any

import polars as pl

from jamin.config.names import RATIOS
from jamin.errors import JaminError
from jamin.schemas.base import Model, conform, dtypes, empty, violations
from jamin.schemas.figures import AMOUNTS, short_by_syirkah
from jamin.schemas.inputs import INPUTS, Inputs, Portfolio
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.tables.kinds import MOST_ROW_FINDINGS

# No working bank has exactly 0 of these.
_NEVER_ZERO = ("total_assets_idr", "total_liabilities_idr", "risk_weighted_assets_idr", "car_pct",
               "bopo_pct")  # fmt: skip


def _row_finding(row: dict[str, Any], severity: str, code: str, message: str) -> Finding:
    bank = row.get("bank_id") or row.get("ticker") or row.get("name")
    day = None if severity == "error" else row.get("filed_for")
    return Finding(
        severity, code, f"{row['place']}: {message}", row["file"], bank, day, row["file_id"]
    )


def _without_scraped_zeros(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Blank the zeros that no bank could report, and warn of them.

    A scraper writes 0 for what it did not find, and a zero would be scored as a figure.
    """

    def all_zero(names: tuple[str, ...]) -> pl.Expr:
        zeros = pl.sum_horizontal(pl.col(names) == 0)
        return (zeros >= 3) & (zeros == pl.sum_horizontal(pl.col(names).is_not_null()))

    rows = rows.with_columns(no_amounts=all_zero(AMOUNTS), no_ratios=all_zero(RATIOS))
    no_loans = pl.col("gross_loans_idr").fill_null(1) == 0
    blank = {name: pl.col("no_amounts") for name in AMOUNTS}
    blank |= {name: pl.col("no_ratios") for name in RATIOS}
    blank |= {name: pl.col(name) == 0 for name in _NEVER_ZERO}
    blank["customer_deposits_idr"] = (pl.col("customer_deposits_idr") == 0) & (
        pl.col("no_amounts") | (pl.col("total_assets_idr") == 0)
    )
    blank["ldr_pct"] = (pl.col("ldr_pct") == 0) & ~no_loans
    affected = rows.filter(
        pl.any_horizontal(blank.values()), pl.col("period_end") == pl.col("filed_for")
    )
    findings = [
        _row_finding(row, "warning", "zeros", "it has zeros where a bank cannot, so they were "
                     "read as missing. Fill in the figures or leave the cells empty.")
        for row in affected.head(MOST_ROW_FINDINGS).iter_rows(named=True)
    ]  # fmt: skip
    cleared = rows.with_columns(
        pl.when(when).then(None).otherwise(name).alias(name) for name, when in blank.items()
    )
    return cleared.drop("no_amounts", "no_ratios"), findings


def _shortfalls(rows: pl.DataFrame) -> list[Finding]:
    short = rows.filter(short_by_syirkah()).filter(
        pl.int_range(pl.len()).over("file_id") < MOST_ROW_FINDINGS
    )
    findings = []
    for row in short.iter_rows(named=True):
        gap = row["total_assets_idr"] - row["total_liabilities_idr"] - row["total_equity_idr"]
        message = (
            f"liabilities and equity fall Rp{gap:,} short of assets. It was kept, since that may "
            "be syirkah funds. Add a column syirkah_funds_idr, or correct the figures."
        )
        findings.append(_row_finding(row, "warning", "no_syirkah_column", message))
    return findings


def _cause(case: dict[str, Any]) -> str:
    """One of pandera's failure cases, in words."""
    if case["column"] is None or case["schema_context"] != "Column":
        return str(case["check"])
    if case["check"] == "not_nullable":
        return f"it has no {case['column']}"
    return f"{case['column']} is {case['failure_case']}, outside what is possible"


def _valid(model: Model, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    causes: dict[int, str] = {}
    for case in violations(model, rows) if len(rows) else []:
        causes.setdefault(case["index"], _cause(case))
    findings, counts = [], Counter[str]()
    for index, why in sorted(causes.items()):
        counts[file_id := rows["file_id"][index]] += 1
        if counts[file_id] <= MOST_ROW_FINDINGS:
            row = rows.row(index, named=True)
            # A faulty comparative costs nothing that the filing was brought for.
            severity = (
                "error"
                if row.get("filed_for") == row.get("period_end") or "filed_for" not in row
                else "notice"
            )
            findings.append(
                _row_finding(row, severity, "invalid_row", f"{why}. Correct it; it was set aside.")
            )
    return rows.filter(~pl.int_range(pl.len()).is_in(list(causes))), findings


def screen(readings: dict[str, Reading]) -> Inputs:
    """Return the valid rows of every input table, and the findings, from readings by file id."""
    findings = [
        replace(finding, file_id=file_id)
        for file_id, reading in readings.items()
        for finding in reading.findings
    ]
    for file_id, reading in readings.items():
        if "portfolio" in reading.frames:
            message = "It is a portfolio. Give it to jamin simulate; a run does not use it."
            findings.append(Finding("notice", "not_needed", message, reading.name, file_id=file_id))
    tables: dict[str, Any] = {}
    for kind, model in INPUTS.items():
        frames = [
            frame.with_columns(file_id=pl.lit(file_id))
            for file_id, reading in readings.items()
            for frame in reading.frames.get(kind, [])
        ]
        rows: pl.DataFrame = (
            conform(model, pl.concat(frames, how="diagonal_relaxed")) if frames else empty(model)
        )
        if kind == "statements":
            rows, zeros = _without_scraped_zeros(rows)
            findings += zeros
        tables[kind], faults = _valid(model, rows)
        findings += faults
    findings += _shortfalls(tables["statements"])
    tables["findings"] = findings_table(findings)
    return Inputs(**tables)


def portfolio_of(reading: Reading) -> pl.DataFrame:
    """Return the portfolio that a file holds, or raise its first error.

    A portfolio is taken whole or not at all: a bank left out would understate the loss.
    """
    for finding in reading.findings:
        if finding.severity == "error":
            raise JaminError(f"{finding.file}: {finding.message.replace('; it was set aside', '')}")
    if "portfolio" not in reading.frames:
        raise JaminError(
            f"{reading.name} holds no portfolio. It needs rows of bank_id, exposure, pd and lgd."
        )
    return checked_portfolio(pl.concat(reading.frames["portfolio"]), reading.name)


def checked_portfolio(rows: pl.DataFrame, name: str) -> pl.DataFrame:
    """Return a portfolio sorted by bank, or raise if it is empty or a row is invalid or repeated.

    `rows` also have a `place`, by which an error names the row.
    """
    if rows.is_empty():
        raise JaminError(f"{name} has no rows. Give it one for each bank.")
    rows = rows.sort("bank_id", maintain_order=True)
    repeated = rows.filter(pl.col("bank_id").is_duplicated())
    if len(repeated):
        bank, places = repeated["bank_id"][0], repeated["place"]
        raise JaminError(
            f"{name}: bank {bank} is repeated, in {places[0]} and {places[1]}. Give each "
            "bank one row."
        )
    banks = rows.select(list(dtypes(Portfolio)))
    for case in violations(Portfolio, banks):
        allowed = "0 or more" if case["column"] == "exposure" else "from 0 to 1, or with a % sign"
        raise JaminError(
            f"{name}: {rows['place'][case['index']]}: {_cause(case)}. Give it as {allowed}."
        )
    return banks

"""Checks between the statements of OJK reports, which may come in one file or in several."""

import math
from datetime import date
from typing import Any

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.record import FiledStatements
from jamin.tasks.findings import Finding

_KEY = ["bank_id", "period_end", "scope"]
_IS_OWN = (pl.col("source") == "ojk") & (pl.col("period_end") == pl.col("filed_for"))
# Asset quality counts loans at their principal, and the balance sheet net of deferred fees.
_LOANS_MAY_DIFFER = 0.1
# Each ratio's parts, and the gap that definitions can explain: in points, or as a share of it.
_RATIOS = {
    "car_pct": ("regulatory_capital_idr", "risk_weighted_assets_idr", 0.1, 0.005),
    "npl_pct": ("non_performing_loans_idr", "classed_loans_idr", 0.5, 0.15),
    "bopo_pct": ("operating_expense_idr", "operating_income_idr", 5, 0.15),
    "ldr_pct": ("gross_loans_idr", "customer_deposits_idr", 5, 0.1),
    "roa_pct": ("profit_before_tax_idr", "total_assets_idr", 1, 0.35),
}
_MONTH, _IS_COMMERCIAL = pl.col("period_end").dt.month(), pl.col("kind") == "commercial"
# A rural bank's LDR counts other funds than deposits, and its ROA is of the last twelve months.
_APPLIES = {"ldr_pct": _IS_COMMERCIAL, "roa_pct": _IS_COMMERCIAL | (_MONTH == 12)}
# Assumptions: the factor by which one bank's size can differ between two filings for one date, and
# the further factor for each year between them, counting at least half of one.
_SAME_DATE, _EACH_YEAR = 1.2, 1.5
_SIZES = ("total_assets_idr", "customer_deposits_idr")


def _row_finding(row: dict[str, Any], severity: str, code: str, text: str) -> Finding:
    message = f"{row['place']}, {row['period_end']}: {text}"
    return Finding(
        severity, code, message, row["file"], row["bank_id"], row["filed_for"], row["file_id"]
    )


def _nearest(own: list[dict[str, Any]], others: list[dict[str, Any]]) -> tuple[float, str] | None:
    """How far a report's size is from the nearest other filing's, where 1 is the most allowed."""
    pairs = [
        (
            abs((row["period_end"] - other["period_end"]).days),
            row["scope"] != other["scope"],
            at,
            row,
            other,
            name,
        )
        for row in own
        for other in others
        for at, name in enumerate(_SIZES)
        if (row[name] or 0) > 0 and (other[name] or 0) > 0
    ]
    if not pairs:
        return None
    days, across_scopes, _, row, other, name = min(
        pairs, key=lambda pair: (*pair[:3], pair[4]["file"], pair[3][pair[5]])
    )
    years = max(days / 365, 0.5) if days else 0
    # A group is larger than its bank.
    most = math.log(_SAME_DATE * _EACH_YEAR**years * (1.25 if across_scopes else 1))
    comparison = (
        f"it gives {name} of Rp{row[name]:,} for {row['period_end']}, and {other['file']} gives "
        f"Rp{other[name]:,} for {other['period_end']}"
    )
    return abs(math.log(row[name] / other[name])) / most, comparison


def _assumed_banks(
    rows: pl.DataFrame, earlier: list[Frame[FiledStatements]]
) -> tuple[pl.DataFrame, list[Finding]]:
    """Set aside a report that names no bank, if it is not of the size of its supposed bank."""
    assumed = rows.filter("is_bank_assumed")
    if assumed.is_empty():
        return rows, []
    before = [year.with_columns(filed_for="period_end", file="source_files") for year in earlier]
    known = pl.concat([*before, rows], how="diagonal").join(assumed, on="bank_id", how="semi")
    by_bank = known.partition_by("bank_id", as_dict=True)
    findings, rejected = [], list[tuple[str, date]]()
    for (bank, day), report in assumed.sort("filed_for", "bank_id", "file", "place").group_by(
        "bank_id", "filed_for", maintain_order=True
    ):
        is_assumed = pl.col("is_bank_assumed").fill_null(False)
        others = by_bank[bank,].filter(
            pl.col("filed_for") <= Quarter.of(day).end,
            ~is_assumed | (pl.col("filed_for") < day),
            ~is_assumed | ~pl.col("filed_for").is_in([d for b, d in rejected if b == bank]),
        )
        nearest = _nearest(report.to_dicts(), others.to_dicts())
        severity, code = "notice", "bank_assumed"
        text = f"the report names no bank, and was taken as {bank}'s."
        if nearest is None:
            text += " No other filing of that bank up to then can confirm it."
        elif nearest[0] <= 1:
            text += f" Its size agrees: {nearest[1]}."
        else:
            severity, code = "error", "other_bank"
            text = (
                f"the report names no bank, and does not look like {bank}'s: {nearest[1]}. It was "
                "set aside. Correct its bank or its folder; if it is that bank's, give its total "
                "assets for this date in a statements table."
            )
            rejected.append((bank, day))
        own = report.filter(pl.col("period_end") == day).unique(
            "file", keep="first", maintain_order=True
        )
        findings += [_row_finding(row, severity, code, text) for row in own.iter_rows(named=True)]
    for bank, day in rejected:
        is_meant = (
            pl.col("is_bank_assumed") & (pl.col("bank_id") == bank) & (pl.col("filed_for") == day)
        )
        rows = rows.filter(~is_meant.fill_null(False))
    return rows, findings


def _classed_loans(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Set aside non-performing loans whose classes are not the balance sheet's loans."""
    # A restated balance sheet may stand beside the first, and the classes need fit only one.
    loans = pl.when(_IS_OWN).then("gross_loans_idr")
    classed, least, most = (
        pl.col("classed_loans_idr"),
        loans.min().over(_KEY),
        loans.max().over(_KEY),
    )
    is_off = (classed < least * (1 - _LOANS_MAY_DIFFER)) | (
        classed > most * (1 + _LOANS_MAY_DIFFER)
    )
    flagged = rows.with_columns(is_off=(_IS_OWN & is_off).fill_null(False), loans=most)
    findings = [
        _row_finding(
            row,
            "error",
            "does_not_add_up",
            f"loans by collectibility are Rp{row['classed_loans_idr']:,}, but the balance sheet "
            f"has Rp{row['loans']:,}. The amount of non-performing loans was set aside. Give it in "
            "a statements table.",
        )
        for row in flagged.filter("is_off").iter_rows(named=True)
    ]
    kept = pl.when(~pl.col("is_off")).then(pl.col("non_performing_loans_idr", "classed_loans_idr"))
    return flagged.with_columns(kept).drop("is_off", "loans"), findings


def _ratio_gaps(rows: pl.DataFrame) -> list[Finding]:
    """Warn of a printed ratio that the amounts printed beside it do not give."""
    own, findings = rows.filter(_IS_OWN).sort("arrival", "file", "place"), []
    for name, (part, whole, points, share) in _RATIOS.items():
        amounts = [pl.col(n).drop_nulls().last().over(_KEY) for n in (part, whole)]
        implied = amounts[0] / pl.when(amounts[1] > 0).then(amounts[1]) * 100
        implied = implied * 12 / _MONTH if name == "roa_pct" else implied
        is_far = (pl.col("implied") - pl.col(name)).abs() > (pl.col(name).abs() * share).clip(
            points
        )
        findings += [
            _row_finding(
                row,
                "warning",
                "ratio_gap",
                f"{name} is printed as {row[name]:g}, but the report's {part} and {whole} give "
                f"{row['implied']:.2f}. The printed ratio was used. If it is a misprint, give the "
                "right one in a statements table.",
            )
            for row in own.with_columns(implied=implied)
            .filter(is_far, _APPLIES.get(name, True))
            .iter_rows(named=True)
        ]
    return findings


def checked_reports(
    rows: pl.DataFrame, earlier: list[Frame[FiledStatements]]
) -> tuple[pl.DataFrame, list[Finding]]:
    """Check a year's OJK reports against each other and against earlier filings.

    Return the statements without what fails these checks, and the findings.
    """
    if "ojk" not in rows["source"]:
        return rows, []
    rows, bank_findings = _assumed_banks(rows, earlier)
    rows, loan_findings = _classed_loans(rows)
    return rows, bank_findings + loan_findings + _ratio_gaps(rows)

"""The findings of a period, gathered into `data_issues`."""

from collections.abc import Iterator

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.assessment import DataIssues
from jamin.schemas.base import Tables, conform
from jamin.schemas.inputs import SEVERITIES
from jamin.tasks.findings import Finding, some_of, tabled
from jamin.tasks.scoring.composite import PROBLEM_GRADE
from jamin.tasks.scoring.scores import ScoreRules

# A finding about a date is shown for as long as that date's figures may be in use.
_QUARTERS_SHOWN = 5


def current(findings: pl.DataFrame, quarter: Quarter) -> pl.DataFrame:
    """The findings about inputs that bear on a period. An error stays until it is mended."""
    is_recent = (pl.col("date") > quarter.shift(-_QUARTERS_SHOWN).end) | (
        pl.col("severity") == "error"
    )
    return findings.filter(pl.col("date").is_null() | (is_recent & (pl.col("date") <= quarter.end)))


def rejections(findings: pl.DataFrame, present: set[str], quarter: Quarter) -> pl.DataFrame:
    """The errors that this run answers for: in the files that it was given, or between files."""
    is_ours = pl.col("file_id").is_in(list(present)) | (pl.col("code") == "conflict")
    return current(findings, quarter).filter(is_ours, severity="error")


def _of_banks(period: Tables, rules: ScoreRules) -> Iterator[Finding]:
    banks, bases = period["banks"], period["bases"]
    scores = period["scores"].join(period["indicators"], on="bank_id", how="left")
    has_filed = pl.col("bank_id").is_in(period["statements"]["bank_id"].implode())
    is_unbilled = pl.col("is_assessed") & pl.col("reason").is_not_null()
    each = {
        ("warning", "not_invoiced"): (
            banks.filter(is_unbilled, has_filed),
            "Its statement gives no deposits, so it has no premium. Add customer_deposits_idr.",
        ),
        ("warning", "lapsed"): (
            banks.filter(
                pl.col("reason").str.starts_with("Nothing usable"),
                pl.col("bank_id").is_in(period["assessed_before"]["bank_id"].implode()),
            ),
            "Its last figures are now too old, so it is no longer assessed or invoiced. Bring "
            "its filing, or record its merger, closure or failure in an events table.",
        ),
        ("warning", "group_figures"): (
            bases.filter("is_group"),
            "It is billed on its group's deposits, which may include other banks'. Bring its "
            "individual figures.",
        ),
        ("warning", "problem_grade_on_estimates"): (
            scores.filter(
                pl.any_horizontal(pl.col("car_source", "npl_source") == "estimated"),
                pl.col("grade") >= PROBLEM_GRADE,
                ~pl.col("has_negative_equity"),
                grade_source="derived",
            ),
            "It is graded a problem bank on an estimated CAR or NPL, which weighs heavily on the "
            "reserve. Bring its reported car_pct and npl_pct.",
        ),
    }
    for (severity, code), (rows, message) in each.items():
        yield from (Finding(severity, code, message, bank_id=bank) for bank in rows["bank_id"])
    together = {
        "not_assessed": (
            banks.filter(~pl.col("is_assessed")),
            "Not assessed, for the reasons in the table banks",
        ),
        "no_deposits": (
            banks.filter(is_unbilled, ~has_filed),
            "Graded, but with no deposits to bill or reserve for",
        ),
        "carried": (period["statements"].filter("is_carried"), "Assessed on an earlier statement"),
        "estimated_ratios": (
            scores.filter(pl.col("estimated_weight") > 0),
            "Scored partly on estimated ratios",
        ),
        "ungraded": (
            scores.filter(grade_source="default"),
            f"Given grade {rules.grades.ungraded} for want of ratios",
        ),
        "no_interbank": (
            bases.filter("lacks_interbank"),
            "Charged on customer deposits alone, as no interbank deposits are given",
        ),
        "entry_conditions": (
            scores.filter("misses_entry_conditions"),
            "Outside Asnawi's entry conditions on ADR or NPL",
        ),
    }
    for code, (rows, text) in together.items():
        if len(rows):
            yield Finding("notice", code, f"{text}: {some_of(rows['bank_id'].to_list())}.")
    if scores.is_empty():
        message = "No bank has figures recent enough to assess. Check the period, or bring filings."
        yield Finding("warning", "nothing_assessed", message)
    for part, source in {"thresholds": "thresholds_source", "weights": "weight_source"}.items():
        if (
            getattr(rules.score, part) == "estimated"
            and "estimated" not in period["scorecard"][source]
        ):
            message = (
                f"There are under {rules.score.min_observations} usable bank-quarters to estimate "
                f"{part} from, so the published ones are used."
            )
            yield Finding("warning", "too_little_history", message)


def data_issues(period: Tables, findings: list[pl.DataFrame], rules: ScoreRules) -> Tables:
    rows = pl.concat([*findings, tabled(_of_banks(period, rules))]).select(
        "severity", "code", "file", "bank_id", "message"
    )
    gravity = pl.col("severity").cast(pl.Enum(SEVERITIES))
    ordered = rows.unique().sort(gravity, "code", "file", "bank_id", "message")
    return {"data_issues": conform(DataIssues, ordered.with_row_index("finding", offset=1))}

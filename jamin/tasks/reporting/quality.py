"""The findings of a period, gathered into `data_issues`."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from jamin.schemas.assessment import (
    Banks,
    DataIssueBanks,
    DataIssues,
    Indicators,
    Scorecard,
    Scores,
    Statements,
)
from jamin.schemas.base import Frame, conform
from jamin.schemas.inputs import SEVERITIES, InputFindings
from jamin.schemas.working import Bases, Insured
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.precedence.grades import ScoreRules
from jamin.tasks.scoring.composite import PROBLEM_GRADE

_MOST_LISTED, _MOST_FILES_APART = 40, 5


class BankFigures(NamedTuple):
    """The banks as they stood at one quarter's end."""

    banks: Frame[Banks]
    statements: Frame[Statements]
    indicators: Frame[Indicators]
    scores: Frame[Scores]
    scorecard: Frame[Scorecard]
    bases: Frame[Bases]


def _bank_findings(
    period: BankFigures, insured: Frame[Insured], rules: ScoreRules
) -> Iterator[Finding]:
    banks, bases = period.banks, period.bases
    scores = period.scores.join(period.indicators, on="bank_id", how="left")
    has_filed = pl.col("bank_id").is_in(period.statements["bank_id"].implode())
    is_unbilled = pl.col("is_assessed") & pl.col("reason").is_not_null()
    is_parent = pl.col("bank_id").is_in(banks["parent_id"].drop_nulls().implode())
    is_reserved_for = pl.col("bank_id").is_in(insured["bank_id"].implode())
    is_overruled = pl.col("grade") > pl.col("supplied_grade")
    is_insolvent = pl.col("has_negative_equity") | (pl.col("car_pct") < 0)
    each = {
        ("warning", "not_invoiced"): (
            banks.filter(is_unbilled, has_filed),
            "The statement gives no deposits, so there is no premium. Add customer_deposits_idr.",
        ),
        ("warning", "lapsed"): (
            insured.filter("has_stopped_filing"),
            "Stopped filing: no longer invoiced, but still insured, and so kept in the reserve on "
            "the last grade and deposits known. Bring a recent filing, or record the merger, "
            "closure or failure in an events table.",
        ),
        ("warning", "never_filed"): (
            banks.filter("is_insured", ~is_reserved_for),
            "Insured, but with no deposits or grade on record, and so left out of the invoices and "
            "the reserve. Bring a filing, or record the bank's end in an events table.",
        ),
        ("warning", "group_figures"): (
            bases.filter("is_group", ~is_parent),
            "Billed and reserved for on group figures, so the total may count a subsidiary bank "
            "twice. Bring individual figures, or give the subsidiary's parent_id in a banks table.",
        ),
        ("notice", "net_of_subsidiaries"): (
            bases.filter("is_group", is_parent),
            "Billed and reserved for on the group's deposits less those of its subsidiaries.",
        ),
        ("warning", "problem_grade_on_estimates"): (
            scores.filter(
                pl.any_horizontal(pl.col("car_source", "npl_source") == "estimated"),
                pl.col("grade") >= PROBLEM_GRADE,
                ~pl.col("has_negative_equity"),
                grade_source="derived",
            ),
            "Graded a problem bank on its last reported ratios, or on estimates even at their "
            "best. Bring the reported car_pct and npl_pct.",
        ),
        ("warning", "rating_overtaken"): (
            scores.filter(is_overruled, grade_source="derived"),
            "A statement later than the rating shows too little capital, so the grade follows the "
            "statement. Bring a new rating.",
        ),
        ("warning", "rated_despite_insolvency"): (
            scores.filter(is_insolvent, pl.col("grade") < PROBLEM_GRADE, grade_source="supplied"),
            "The rating is no older than the statement, so it stands, but the statement shows "
            "negative capital. Check both.",
        ),
    }
    for (severity, code), (rows, message) in each.items():
        yield from (Finding(severity, code, message, bank_id=bank) for bank in rows["bank_id"])
    together = {
        "not_assessed": (
            banks.filter(~pl.col("is_insured")),
            "Failed, merged or closed, and so not assessed",
        ),
        "no_deposits": (
            banks.filter(is_unbilled, ~has_filed),
            "Graded, but with no deposits to bill or reserve for",
        ),
        "carried": (period.statements.filter("is_carried"), "Assessed on an earlier statement"),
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
            "Outside the entry conditions of Asnawi's schemes, with too little equity (adr_pct) or "
            "too large allowances (impairment_pct), but priced like the others",
        ),
    }
    for code, (rows, text) in together.items():
        if len(rows):
            listed = rows["bank_id"].to_list()
            yield Finding("notice", code, f"{text}: {some_of(listed)}.", banks=listed)
    if scores.is_empty():
        message = "No bank has figures recent enough to assess. Check the period, or bring filings."
        yield Finding("warning", "nothing_assessed", message)
    for part, source in {"thresholds": "thresholds_source", "weights": "weight_source"}.items():
        if (
            getattr(rules.score, part) != "published"
            and "estimated" not in period.scorecard[source]
        ):
            message = (
                f"There are under {rules.score.min_observations} usable bank-quarters to estimate "
                f"{part} from, so the published ones are used."
            )
            yield Finding("warning", "too_little_history", message)


def _one_line_a_cause(findings: pl.DataFrame) -> pl.DataFrame:
    """Findings that differ only in their bank become one that lists the banks.

    Errors stay apart, and so do a few findings about files, since each has its own file to mend.
    """
    cause = ["severity", "code", "message"]
    most_apart = pl.when(pl.col("file").is_null()).then(1).otherwise(_MOST_FILES_APART)
    is_repeated = (pl.len().over(cause) > most_apart) & (pl.col("severity") != "error")
    named = pl.coalesce("bank_id", "file").unique().sort()
    merged = [
        {"severity": severity, "code": code, "bank_ids": banks}
        | {"message": f"{some_of(names, _MOST_LISTED)} ({len(names):,} in all). {message}"}
        for severity, code, message, names, banks in findings.filter(is_repeated)
        .group_by(cause)
        .agg(named, pl.col("bank_ids").str.join("\n"))
        .iter_rows()
    ]
    return pl.concat([findings.filter(~is_repeated), pl.DataFrame(merged, findings.schema)])


class Issues(NamedTuple):
    """The result of `data_issues`: the findings, and the banks that each concerns."""

    findings: Frame[DataIssues]
    banks: Frame[DataIssueBanks]


def data_issues(
    period: BankFigures,
    insured: Frame[Insured],
    findings: list[Frame[InputFindings]],
    rules: ScoreRules,
) -> Issues:
    """Gather the stages' findings and those about banks into one table, gravest first."""
    rows = pl.concat([*findings, findings_table(_bank_findings(period, insured, rules))]).select(
        "severity", "code", "file", "bank_id", "message", pl.coalesce("bank_ids", "bank_id")
    )
    severity = pl.col("severity").cast(pl.Enum(SEVERITIES))
    # The same cause may be found on several dates, each time with other banks.
    banks_of_cause = pl.col("bank_ids").unique().sort().str.join("\n")
    distinct = rows.group_by(pl.exclude("bank_ids")).agg(banks_of_cause)
    ordered = _one_line_a_cause(distinct).sort(severity, "code", "file", "bank_id", "message")
    numbered = ordered.with_row_index("finding", offset=1)
    banks = numbered.select("finding", bank_id=pl.col("bank_ids").str.split("\n")).explode(
        "bank_id"
    )
    return Issues(
        conform(DataIssues, numbered),
        conform(DataIssueBanks, banks.filter(pl.col("bank_id") != "").unique()),
    )

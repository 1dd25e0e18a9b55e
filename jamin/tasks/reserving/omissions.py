"""What the migration matrix leaves out, in one finding a cause."""

import polars as pl

from jamin.tasks.findings import Finding, some_of
from jamin.tasks.frames import months
from jamin.tasks.reserving.moves import FAILED, MOST_MONTHS_TO_FAILURE

_DURATION = 'set migration.estimator = "duration"'
# What is left out, why, and the remedy.
_CAUSES = {
    "failures_without_grade": (
        "failure",
        "the bank has no grade in the window to fail from",
        "Add its last statements or ratings, unless they are older than migration.window_quarters.",
    ),
    "failures_long_after_grade": (
        "failure",
        f"the bank's last grade is over {MOST_MONTHS_TO_FAILURE} months older",
        f"Add its later statements or ratings, or {_DURATION}.",
    ),
    "failures_of_irregular_filers": (
        "failure",
        "the bank was not graded every {step}, so its survival would not have counted either",
        f"Add the missing statements or ratings, or {_DURATION}.",
    ),
    "moves_across_gaps": (
        "move",
        "the two grades are more than a {step} apart",
        f"Add the statements or ratings between them, or {_DURATION}.",
    ),
    "moves_across_sources": (
        "move",
        "the two grades rest on different things: a rating, reported ratios, or estimates",
        "Supply ratings, or CAR and NPL, for every date.",
    ),
    "grades_between_steps": (
        "grade",
        "the step is a quarter and the date is not a quarter's end",
        f"To use every date, {_DURATION}.",
    ),
}


def omissions(
    pairs: pl.DataFrame, grades: pl.DataFrame, lifespans: pl.DataFrame, step: int
) -> list[Finding]:
    """Return a finding for each cause that left moves, failures or grades out of the matrix.

    `pairs` are the moves on a grid of `step` months, with the `cause` of each one left out.
    """
    if grades.is_empty():
        return []
    ungraded = lifespans.filter(
        pl.col("event") == "failure", pl.col("ended_on") > grades["period_end"].min()
    ).join(pairs.filter(end=FAILED), on="bank_id", how="anti")
    off_grid = grades.filter((months("period_end") + 1) % step != 0)
    banks = {code: pairs.filter(cause=code)["bank_id"] for code in _CAUSES} | {
        "failures_without_grade": ungraded["bank_id"],
        "grades_between_steps": off_grid["bank_id"],
    }
    counted = pairs["cause"].null_count()
    findings = []
    for code, (thing, why, remedy) in _CAUSES.items():
        if not (count := len(banks[code])):
            continue
        is_grave = thing == "failure" or (thing == "move" and count > counted > 0)
        named = banks[code].unique().sort().to_list()
        message = (
            f"The PDs leave out {count:,} {thing}{'s' if count > 1 else ''} because "
            f"{why.format(step='month' if step == 1 else 'quarter')}: "
            f"{some_of(named)}. {remedy}"
        )
        findings.append(Finding("warning" if is_grave else "notice", code, message, banks=named))
    return findings

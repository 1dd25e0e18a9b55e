"""What changed since last quarter. It is stored, so that a report needs no other period."""

import polars as pl

from jamin.schemas.base import Frame, empty, from_rows
from jamin.schemas.changes import QuarterChanges
from jamin.schemas.working import Insured


def quarter_changes(before: Frame[Insured], now: Frame[Insured]) -> Frame[QuarterChanges]:
    """Compare the insured banks with last quarter's: who joined or left, deposits and grades."""
    if before.is_empty():
        return empty(QuarterChanges)
    both = now.join(before, on="bank_id", suffix="_before")
    graded = both.filter(
        pl.all_horizontal(pl.col("grade_source", "grade_source_before") != "default")
    )
    moves = graded["grade"] - graded["grade_before"]
    row = {
        "banks": len(now),
        "previous_banks": len(before),
        "deposits_idr": sum(now["deposits_idr"].drop_nulls().to_list()),
        "previous_deposits_idr": sum(before["deposits_idr"].drop_nulls().to_list()),
        "banks_joined": len(now) - len(both),
        "banks_left": len(before) - len(both),
        "grades_better": (moves < 0).sum(),
        "grades_worse": (moves > 0).sum(),
    }
    return from_rows(QuarterChanges, [row])

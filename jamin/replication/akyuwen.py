"""Akyuwen: the migration matrix, the stress and the provision."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from jamin.config.scenarios import NORMAL
from jamin.config.settings import Settings
from jamin.replication.figures import Figure, agreeing, compared, explained, not_reproducible
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import STATES
from jamin.schemas.working import BankKinds, GradeHistory
from jamin.tasks.papers import paper_table
from jamin.tasks.reserving.estimators import published_counts
from jamin.tasks.reserving.losses import provisions
from jamin.tasks.reserving.migration import migration
from jamin.tasks.reserving.moves import FAILED

TITLE = "Akyuwen: expected loss and provision"
_AS_PRINTED = {"estimator": "cohort", "step": "month", "keep_unrated": True, "prior_weight": 0.0}
_FIRST, _SECOND = date(2010, 1, 31), date(2010, 2, 28)
_NORMAL_LOSS, _STRESS_LOSS = 10_149_699, 16_586_615


def _history() -> tuple[Frame[GradeHistory], Frame[Lifespans]]:
    """Grades and failures with the published counts: one bank for each move."""
    counts = published_counts().astype(int)
    moves = [
        (start, end)
        for start in range(FAILED)
        for end in range(FAILED + 1)
        for _ in range(counts[start, end])
    ]
    banks = pl.DataFrame(moves, ["start", "end"], orient="row").with_row_index("bank_id")
    has_failed = pl.col("end") == FAILED
    grades = pl.concat(
        [
            banks.select("bank_id", period_end=_FIRST, grade="start"),
            banks.filter(~has_failed).select("bank_id", period_end=_SECOND, grade="end"),
        ]
    )
    failures = banks.filter(has_failed).select("bank_id", event=pl.lit("failure"), ended_on=_SECOND)
    supplied = grades.with_columns(is_supplied=True, has_ruled_estimate=False)
    return typed(GradeHistory, supplied), typed(Lifespans, failures)


def _matrix(settings: Settings) -> Iterator[Figure]:
    grades, failures = _history()
    kinds = grades.select(pl.col("bank_id").unique(), kind=pl.lit("commercial"))
    rules = settings.migration.model_copy(update=_AS_PRINTED)
    matrices = migration(grades, failures, typed(BankKinds, kinds), 0.0, rules)
    printed = paper_table("akyuwen_annual_pct").unpivot(
        STATES, index="from", variable_name="to_state"
    )
    cells = matrices.migration_matrices.filter(horizon="annual").join(
        printed.rename({"from": "from_state"}), on=["from_state", "to_state"]
    )
    by_row = cells.group_by("from_state").agg(
        miss=(100 * pl.col("probability") - pl.col("value")).abs().max()
    )
    yield agreeing(
        "Annual matrix, every cell within 0.005 points",
        len(STATES),
        int((by_row["miss"] <= 0.005).sum()),
    )
    failure = cells.filter(from_state="9", to_state="D").row(0, named=True)
    yield compared(
        "Grade 9 to failure in a year, %",
        failure["value"],
        100 * failure["probability"],
        0.005,
        ".2f",
    )


def figures(settings: Settings) -> Iterator[Figure]:
    """Yield Akyuwen's printed matrix, stress and provision, each beside ours."""
    yield from _matrix(settings)
    rules = settings.reserve
    fall = -rules.car_npl_slope * rules.scenarios["stress"].npl_shock_pct
    yield compared("Fall in CAR under stress, points", 2.64, fall, 0.005, ".2f")
    weights = [rules.scenarios[name].weight for name in (NORMAL, "stress")]
    losses = pl.DataFrame({"expected_loss_idr": [_NORMAL_LOSS, _STRESS_LOSS], "weight": weights})
    yield explained(
        "Provision at 60/40, Rp m",
        "13,360,689",
        sum(provisions(losses).to_list()),
        explains=(12_724_465, 12_724_465),
        form=",",
        reason="The printed provision weights the two losses about 50/50.",
    )
    yield not_reproducible(
        "Expected loss, normal and stressed, Rp m",
        f"{_NORMAL_LOSS:,}; {_STRESS_LOSS:,}",
        "The banks' grades and deposits are confidential.",
    )
    yield not_reproducible(
        "Equation 2 on each bank's CAR: intercept, slope",
        "30.96757, -2.493288",
        "The banks' CAR and net NPL are not printed. panel_stress_models has the fit on yours.",
    )

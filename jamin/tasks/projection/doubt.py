"""How far each grade's failure PD is in doubt, which gives the chance of running dry its range."""

import polars as pl

from jamin.config.sensitivities import Sensitivities
from jamin.config.settings import Migration
from jamin.schemas.base import Frame, conform
from jamin.schemas.reserves import GradePdsByKind
from jamin.schemas.working import PdRanges
from jamin.tasks.precedence.pds import least_pd
from jamin.tasks.scoring.composite import WORST_GRADE


def pd_ranges(
    pds: Frame[GradePdsByKind], rural_background: float, rules: Migration, ranges: Sensitivities
) -> Frame[PdRanges]:
    """Return each grade's failure PD at the ends of its bootstrap interval.

    A floor hides the doubt beneath it, so each floor moves to the same end of its own range.
    """

    def floor_at(end: int | None) -> pl.Expr:
        def setting(now: float, ends: list[float]) -> float:
            return now if end is None else sorted([now, *ends])[end]

        floored = rules.model_copy(update={"pd_floor": setting(rules.pd_floor, ranges.pd_floor)})
        background = setting(rural_background, ranges.rural_background)
        by_kind = {kind: least_pd(kind, background, floored) for kind in pds["kind"].unique()}
        worst = setting(rules.worst_grade_failure_floor, ranges.grade_10_pd)
        return pl.max_horizontal(
            pl.col("kind").replace_strict(by_kind, return_dtype=pl.Float64),
            pl.when(grade=WORST_GRADE).then(worst),
        )

    low, high = pl.col("failure_pd_low"), pl.col("failure_pd_high")
    is_on_floor = low <= floor_at(None) * (1 + 1e-9)
    ends = pds.with_columns(
        low=pl.when(is_on_floor).then(floor_at(0)).otherwise(low),
        high=pl.max_horizontal(high, floor_at(-1)),
    )
    return conform(PdRanges, ends)

"""From last quarter's provision to this one's, changing one thing at a time."""

from itertools import pairwise

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.money import adding_up_to
from jamin.schemas.base import Tables, from_rows
from jamin.schemas.reserves import MOVEMENTS, ReserveMovements
from jamin.tasks.reserving.losses import MEASURES


def _provision(rows: pl.DataFrame) -> int:
    return sum(rows["provision_idr"].to_list())


def _movements(before: pl.DataFrame, now: pl.DataFrame, old_pds: dict[int, float]) -> list[int]:
    """Exposure moves first, then grades at the old PDs; the rest is PDs, LGD and weights."""
    exits, entries = (
        before.join(now, on="bank_id", how="anti"),
        now.join(before, on="bank_id", how="anti"),
    )
    staying, stayed = (
        now.join(before, on="bank_id", how="semi"),
        before.join(now, on="bank_id", how="semi"),
    )
    rows = stayed.join(
        staying.select("bank_id", new_exposure="exposure_idr").unique(),
        on="bank_id",
        maintain_order="left",
    ).join(
        staying.select("bank_id", "scenario", new_grade="grade"),
        on=["bank_id", "scenario"],
        how="left",
        maintain_order="left",
    )
    is_regraded = (pl.col("pd_source") == "grade") & (pl.col("new_grade") != pl.col("grade"))
    regraded_pd = (
        pl.when(is_regraded)
        .then(pl.col("new_grade").replace_strict(old_pds, default=None, return_dtype=pl.Float64))
        .otherwise("pd")
    )

    def provision(rows: pl.DataFrame, exposure: str, pd: pl.Expr) -> float:
        weighted = rows.select(pl.col(exposure) * pl.col("lgd") * pd * pl.col("weight"))
        return float(weighted.to_series().to_numpy().sum())

    levels = [
        provision(rows, "exposure_idr", pl.col("pd")),
        provision(rows, "new_exposure", pl.col("pd")),
        provision(rows, "new_exposure", regraded_pd),
        provision(staying, "exposure_idr", pl.col("pd")),
    ]
    effects = [later - earlier for earlier, later in pairwise(levels)]
    explained = adding_up_to(_provision(staying) - _provision(stayed), effects)
    return [
        _provision(before),
        _provision(entries),
        -_provision(exits),
        *explained,
        _provision(now),
    ]


def roll_forward(before: pl.DataFrame, now: pl.DataFrame, old_grade_pds: pl.DataFrame) -> Tables:
    """`before` and `now` are the `bank_losses` of two consecutive quarters."""

    def exposed(losses: pl.DataFrame, basis: Basis) -> pl.DataFrame:
        return losses.filter(basis=basis).drop_nulls("exposure_idr")

    rows = []
    for basis in BASES:
        old, new = exposed(before, basis), exposed(now, basis)
        if len(old) or len(new):
            old_pds = dict(old_grade_pds.select("grade", MEASURES[basis][0]).iter_rows())
            amounts = zip(MOVEMENTS, _movements(old, new, old_pds), strict=True)
            rows += [
                {"basis": basis, "step": step, "movement": movement, "amount_idr": amount}
                for step, (movement, amount) in enumerate(amounts, 1)
            ]
    return {"reserve_movements": from_rows(ReserveMovements, rows)}

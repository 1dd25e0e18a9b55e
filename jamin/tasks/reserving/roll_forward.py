"""From last quarter's provision to this one's, changing one thing at a time."""

from itertools import pairwise
from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES
from jamin.money import adding_up_to
from jamin.schemas.base import Frame, from_rows
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import MOVEMENTS, BankLosses, Claims, GradePds, ReserveMovements
from jamin.tasks.reserving.losses import MEASURES


def _provision(rows: pl.DataFrame) -> int:
    return sum(rows["provision_idr"].to_list())


def _movements(
    before: pl.DataFrame, now: pl.DataFrame, old_pds: dict[int, float], failed: list[str]
) -> list[int]:
    """Return the amounts of `MOVEMENTS`, from the opening provision to the closing one.

    Exposure moves first, then grades at the old PDs; the rest is PDs, LGD and weights.
    """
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
        -_provision(exits.filter(~pl.col("bank_id").is_in(failed))),
        -_provision(exits.filter(pl.col("bank_id").is_in(failed))),
        *explained,
        _provision(now),
    ]


def _claim_movements(before: pl.DataFrame, now: pl.DataFrame) -> dict[str, int]:
    def total(rows: pl.DataFrame) -> int:
        return sum(rows["claim_idr"].drop_nulls().to_list())

    steps = {
        "opening": total(before),
        "failures": total(now.join(before, on="bank_id", how="anti")),
        "exits": -total(before.join(now, on="bank_id", how="anti")),
    }
    return steps | {"exposure": total(now) - sum(steps.values()), "closing": total(now)}


class ReservePosition(NamedTuple):
    """The reserve at one quarter's end."""

    bank_losses: Frame[BankLosses]
    claims: Frame[Claims]
    grade_pds: Frame[GradePds]


def roll_forward(
    before: ReservePosition, now: ReservePosition, lifespans: Frame[Lifespans]
) -> Frame[ReserveMovements]:
    """Split the change in the provision and claims since last quarter into its causes, by basis.

    `lifespans` are as known at the end of the later quarter.
    """
    failed = lifespans.filter(event="failure")["bank_id"].to_list()
    rows = []
    for basis in BASES:
        old, new = (
            tables.bank_losses.filter(basis=basis).drop_nulls("exposure_idr")
            for tables in (before, now)
        )
        claims = _claim_movements(*(tables.claims.filter(basis=basis) for tables in (before, now)))
        if len(old) or len(new) or any(claims.values()):
            old_pds = dict(before.grade_pds.select("grade", MEASURES[basis][0]).iter_rows())
            amounts = zip(MOVEMENTS, _movements(old, new, old_pds, failed), strict=True)
            rows += [
                {"basis": basis, "step": step, "movement": movement, "amount_idr": amount}
                | {"claims_idr": claims.get(movement, 0)}
                for step, (movement, amount) in enumerate(amounts, 1)
            ]
    return from_rows(ReserveMovements, rows)

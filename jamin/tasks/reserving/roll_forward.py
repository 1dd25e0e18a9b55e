"""From last quarter's published provision to this one's, changing one thing at a time."""

from itertools import pairwise
from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.money import adding_up_to
from jamin.schemas.base import Frame, conform, from_rows, typed
from jamin.schemas.changes import BankMovements
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import (
    MOVEMENTS,
    BankLosses,
    Claims,
    GradePdsByKind,
    LossReserves,
    ReserveMovements,
)
from jamin.schemas.working import Provisions
from jamin.tasks.precedence.pds import grade_pd

# The steps from the published provision to last quarter's as it would be worked out today.
_REVISIONS = MOVEMENTS[1:3]


def _provision(rows: pl.DataFrame) -> int:
    return sum(rows["provision_idr"].to_list())


def _movements(
    before: pl.DataFrame, now: pl.DataFrame, old_pd: pl.Expr, failed: list[str]
) -> list[int]:
    """Return the amounts of `MOVEMENTS` from the entries to the closing provision.

    Exposure and LGD move first, then grades at the old PDs; the rest is PDs.
    `old_pd` is last quarter's PD of the column `new_grade`.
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
        staying.select("bank_id", new_exposure="exposure_idr", new_lgd="lgd").unique("bank_id"),
        on="bank_id",
        maintain_order="left",
    ).join(
        staying.select("bank_id", "scenario", new_grade="grade"),
        on=["bank_id", "scenario"],
        how="left",
        maintain_order="left",
    )
    is_regraded = (pl.col("pd_source") == "grade") & (pl.col("new_grade") != pl.col("grade"))
    regraded_pd = pl.when(is_regraded).then(old_pd).otherwise("pd")

    def provision(rows: pl.DataFrame, at_risk: pl.Expr, pd: pl.Expr) -> float:
        weighted = rows.select(at_risk * pd * pl.col("weight"))
        return float(weighted.to_series().to_numpy().sum())

    at_risk, new = (
        pl.col("exposure_idr") * pl.col("lgd"),
        pl.col("new_exposure") * pl.col("new_lgd"),
    )
    levels = [
        provision(rows, at_risk, pl.col("pd")),
        provision(rows, new, pl.col("pd")),
        provision(rows, new, regraded_pd),
        provision(staying, at_risk, pl.col("pd")),
    ]
    effects = [later - earlier for earlier, later in pairwise(levels)]
    explained = adding_up_to(_provision(staying) - _provision(stayed), effects)
    return [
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
        "failures": total(now.join(before, on="bank_id", how="anti")),
        "exits": -total(before.join(now, on="bank_id", how="anti")),
    }
    revalued = total(now) - total(before) - sum(steps.values())
    return steps | {"exposure": revalued, "closing": total(now)}


class ReservePosition(NamedTuple):
    """The reserve at one quarter's end."""

    bank_losses: Frame[BankLosses]
    reserves: Frame[LossReserves]
    claims: Frame[Claims]
    grade_pds: Frame[GradePdsByKind]


def provisions_of(
    bank_losses: Frame[BankLosses], reserves: Frame[LossReserves]
) -> Frame[Provisions]:
    """Return each bank's provision, and the claims, on each basis."""
    by_bank = bank_losses.drop_nulls("provision_idr").group_by("basis", "bank_id")
    parts = [by_bank.agg(pl.col("provision_idr").sum()), reserves.select("basis", "claims_idr")]
    rows = conform(Provisions, pl.concat(parts, how="diagonal"))
    return typed(Provisions, rows.fill_null(0).sort("basis", "bank_id"))


def provisions_opened_at(
    movements: Frame[ReserveMovements], by_bank: Frame[BankMovements]
) -> Frame[Provisions]:
    """Return the opening of a stored roll-forward, which has banks on the headline basis only."""
    is_by_bank = pl.col("basis").is_in(by_bank["basis"].implode())
    totals = movements.filter(movement="opening").select(
        "basis", "claims_idr", provision_idr=pl.when(~is_by_bank).then("amount_idr")
    )
    banks = by_bank.select("basis", "bank_id", provision_idr="opening_idr")
    return typed(
        Provisions, conform(Provisions, pl.concat([banks, totals], how="diagonal")).fill_null(0)
    )


def _by_bank(levels: list[pl.DataFrame], basis: Basis) -> Frame[BankMovements]:
    """`levels` are the provisions as published, as restated, under today's assumptions, and now."""
    published, restated, rebased, closing = (pl.col(str(at)) for at in range(4))
    rows = pl.concat(
        [
            level.filter(pl.col("provision_idr") > 0, basis=basis).select(
                "bank_id", pl.col("provision_idr").alias(str(at))
            )
            for at, level in enumerate(levels)
        ],
        how="diagonal",
    )
    changes = rows.group_by("bank_id").agg(
        opening_idr=published.sum(),
        restatements_idr=restated.sum() - published.sum(),
        assumptions_idr=rebased.sum() - restated.sum(),
        other_changes_idr=closing.sum() - rebased.sum(),
        closing_idr=closing.sum(),
    )
    return conform(BankMovements, changes.with_columns(basis=pl.lit(basis)))


class RollForward(NamedTuple):
    """The result of `roll_forward`: the steps on each basis, and each bank's part in them."""

    movements: Frame[ReserveMovements]
    by_bank: Frame[BankMovements]


def roll_forward(
    published: Frame[Provisions] | None,
    restated: Frame[Provisions] | None,
    before: ReservePosition,
    now: ReservePosition,
    lifespans: Frame[Lifespans],
    headline: Basis,
) -> RollForward:
    """Split the change in the provision and claims since last quarter into its causes, by basis.

    Last quarter is given as `published`; as `restated`, on today's figures and its own assumptions;
    and as `before`, on today's figures and assumptions. Where one is None or lacks a basis, the
    next stands for it. `lifespans` are as known at the end of the later quarter.
    """
    levels: list[pl.DataFrame] = [provisions_of(p.bank_losses, p.reserves) for p in (before, now)]
    for given in (restated, published):
        if given is not None:
            levels.insert(0, pl.concat([given, levels[0].join(given, on="basis", how="anti")]))
        else:
            levels.insert(0, levels[0])
    failed = lifespans.filter(event="failure")["bank_id"].to_list()
    rows = []
    for basis in BASES:
        old, new = (
            tables.bank_losses.filter(basis=basis).drop_nulls("exposure_idr")
            for tables in (before, now)
        )
        provisions, held = (
            [sum(level.filter(basis=basis)[column].to_list()) for level in levels[:3]]
            for column in ("provision_idr", "claims_idr")
        )
        claims = dict(zip(MOVEMENTS, _steps(held), strict=False))
        claims |= _claim_movements(*(tables.claims.filter(basis=basis) for tables in (before, now)))
        if len(old) or len(new) or any(provisions) or any(claims.values()):
            old_pd = grade_pd(pl.col("new_grade"), before.grade_pds, basis)
            amounts = [*_steps(provisions), *_movements(old, new, old_pd, failed)]
            rows += [
                {"basis": basis, "movement": movement, "amount_idr": amount}
                | {"claims_idr": claims.get(movement, 0)}
                for movement, amount in zip(MOVEMENTS, amounts, strict=True)
            ]
    steps = [row for row in rows if row["movement"] not in _REVISIONS]
    if any(row["amount_idr"] or row["claims_idr"] for row in rows if row not in steps):
        steps = rows
    order = list(dict.fromkeys(row["movement"] for row in steps))
    numbered = [row | {"step": order.index(row["movement"]) + 1} for row in steps]
    return RollForward(from_rows(ReserveMovements, numbered), _by_bank(levels, headline))


def _steps(levels: list[int]) -> list[int]:
    """Return the first level, and each change after it."""
    return [later - earlier for earlier, later in pairwise([0, *levels])]

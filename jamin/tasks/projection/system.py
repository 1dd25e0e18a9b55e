"""The banks as the fund's path sees them: the largest one by one, and the rest as a pool."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jamin.config.settings import Simulation
from jamin.schemas.base import Frame
from jamin.schemas.reserves import (
    BankLosses,
    Correlations,
    Exposures,
    GradePdsByKind,
    MigrationMatricesByKind,
)
from jamin.schemas.working import PdRanges
from jamin.tasks.simulation.fund import portfolio_at_risk
from jamin.tasks.simulation.portfolio import Portfolio, default_thresholds
from jamin.tasks.statistics import Floats

GRADES = 10
# Beyond the largest of Indonesia's banks, no one failure moves the fund much.
_MOST_INDIVIDUAL = 64


class RiskInputs(NamedTuple):
    """A period's tables from which its failures are drawn."""

    bank_losses: Frame[BankLosses]
    exposures: Frame[Exposures]
    migration_matrices: Frame[MigrationMatricesByKind]
    grade_pds: Frame[GradePdsByKind]
    pd_ranges: Frame[PdRanges]
    correlations: Frame[Correlations]


@dataclass(frozen=True)
class System:
    """The banks to project: large and listed ones individually, and the rest pooled by grade.

    A state is a row of `thresholds`: the ten grades of each kind of bank, and then the first year
    of each bank whose PD blends those of merged banks. Losses are those of the first year, and
    shares are of all deposits.
    """

    individual: Portfolio
    states: NDArray[np.int16]
    # The state of grade 1 for each individual bank's kind, and each bank's grade, counted from 0.
    best_states: NDArray[np.int16]
    grades: NDArray[np.int64]
    shares: Floats
    lgds: Floats
    # For each kind and grade, the pooled banks' share, loss if all fail, and sum of squared losses.
    pools: Floats
    pool_lgds: Floats
    # For each state, the latent values below which a bank fails, ends in grade 10, in 9 or worse,
    # and so on.
    thresholds: Floats


def _moves(risks: RiskInputs) -> Floats:
    """The annual matrix among the banks that survive, with a row for each kind and grade."""
    annual = risks.migration_matrices.filter(horizon="annual").select(
        "kind", pl.col("from_state", "to_state").cast(pl.Int64, strict=False), "probability"
    )
    cells = annual.drop_nulls().sort("kind", "from_state", "to_state")["probability"].to_numpy()
    moves = (cells.reshape(-1, GRADES, GRADES) + 1e-12 * np.eye(GRADES)).reshape(-1, GRADES)
    shares: Floats = moves / moves.sum(axis=1, keepdims=True)
    return shares


def _thresholds(pds: Floats, moves: Floats, freedom: float | None) -> Floats:
    surviving = moves * (1 - pds[:, None])
    from_worst = np.hstack([pds[:, None], surviving[:, :0:-1]]).cumsum(axis=1)
    return default_thresholds(from_worst, freedom).clip(-1e30, 1e30)


def system_of(risks: RiskInputs, rules: Simulation, end: str | None = None) -> System:
    """Split the banks into individual and pooled ones, on the best estimate's normal scenario.

    With an `end`, "low" or "high", every grade's failure PD is at that end of its range.
    """
    kinds = risks.grade_pds["kind"].unique().sort().to_list()
    kind_number = pl.col("kind").replace_strict(kinds, range(len(kinds)), return_dtype=pl.Int64)
    is_blended = pl.col("pd_source") == "merger"
    banks = (
        risks.bank_losses.filter(basis="best_estimate", scenario="normal")
        .join(risks.exposures.select("bank_id", "deposits_idr"), on="bank_id")
        .sort("bank_id")
        .with_columns(
            loss=pl.col("exposure_idr") * pl.col("lgd"),
            share=pl.col("deposits_idr") / pl.col("deposits_idr").sum().clip(1),
            kind=kind_number,
            state=kind_number * GRADES + pl.col("grade") - 1,
        )
    )
    is_large = pl.col("loss").rank("ordinal", descending=True) <= _MOST_INDIVIDUAL
    is_listed = pl.col("bank_id").is_in(risks.correlations["bank_id"].implode())
    is_apart = is_large | is_listed | is_blended
    individual, pooled = banks.filter(is_apart), banks.filter(~is_apart)

    central = risks.grade_pds["failure_pd"].to_numpy()
    pds, moves = risks.pd_ranges[end].to_numpy() if end else central, _moves(risks)
    states = individual["state"].to_numpy().astype(np.int16)
    blends = np.flatnonzero(individual.select(is_blended).to_series())
    # A blended PD moves as far as that of the bank's grade does.
    own_pds = (individual["pd"].to_numpy() + (pds - central)[states]).clip(0, 1)
    thresholds = _thresholds(
        np.r_[pds, own_pds[blends]], np.r_[moves, moves[states[blends]]], rules.student_freedom
    )
    states[blends] = len(pds) + np.arange(len(blends))

    amounts = (pooled["share"], pooled["loss"], pooled["loss"] ** 2)
    pools = np.array([np.bincount(pooled["state"], amount, len(pds)) for amount in amounts], float)
    lost, exposed = (
        np.bincount(pooled["kind"], pooled[name], len(kinds)) for name in ("loss", "exposure_idr")
    )
    return System(
        portfolio_at_risk(individual.with_columns(pd=own_pds), risks.correlations, rules),
        states,
        (individual["kind"] * GRADES).to_numpy().astype(np.int16),
        individual["grade"].to_numpy() - 1,
        individual["share"].to_numpy(),
        individual["lgd"].to_numpy(),
        pools.reshape(len(amounts), len(kinds), GRADES).swapaxes(0, 1),
        lost / np.maximum(exposed, 1),
        thresholds,
    )

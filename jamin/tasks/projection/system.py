"""The banks as the fund's path sees them: the largest one by one, and the rest as a pool."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from jamin.config.settings import Simulation
from jamin.schemas.base import Frame
from jamin.schemas.reserves import BankLosses, Correlations, Exposures, GradePds, MigrationMatrices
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
    migration_matrices: Frame[MigrationMatrices]
    grade_pds: Frame[GradePds]
    correlations: Frame[Correlations]


@dataclass(frozen=True)
class System:
    """The banks to project: large and listed ones individually, and the rest pooled by grade.

    Grades count from 0. Losses are those of the first year, and shares are of all deposits.
    """

    individual: Portfolio
    grades: NDArray[np.int8]
    shares: Floats
    lgds: Floats
    # For each grade, the pooled banks' share, loss if all fail, and sum of squared losses.
    pool: Floats
    pool_lgd: float
    # For each grade, the latent values below which a bank fails, ends in grade 10, in 9 or worse,
    # and so on.
    thresholds: Floats


def _thresholds(risks: RiskInputs, freedom: float | None) -> Floats:
    """The annual matrix, with each grade's failure PD as the best estimate has it."""
    annual = risks.migration_matrices.filter(horizon="annual").select(
        pl.col("from_state", "to_state").cast(pl.Int64, strict=False), "probability"
    )
    cells = annual.drop_nulls().sort("from_state", "to_state")["probability"].to_numpy()
    moves = cells.reshape(GRADES, GRADES) + 1e-12 * np.eye(GRADES)
    pds = risks.grade_pds["failure_pd"].to_numpy()[:, None]
    surviving = moves / moves.sum(axis=1, keepdims=True) * (1 - pds)
    from_worst = np.hstack([pds, surviving[:, :0:-1]]).cumsum(axis=1)
    return default_thresholds(from_worst, freedom).clip(-1e30, 1e30)


def system_of(risks: RiskInputs, rules: Simulation) -> System:
    """Split the banks into individual and pooled ones, on the best estimate's normal scenario."""
    banks = (
        risks.bank_losses.filter(basis="best_estimate", scenario="normal")
        .join(risks.exposures.select("bank_id", "deposits_idr"), on="bank_id")
        .sort("bank_id")
        .with_columns(
            loss=pl.col("exposure_idr") * pl.col("lgd"),
            share=pl.col("deposits_idr") / pl.col("deposits_idr").sum().clip(1),
            grade=pl.col("grade") - 1,
        )
    )
    is_individual = (pl.col("loss").rank("ordinal", descending=True) <= _MOST_INDIVIDUAL) | pl.col(
        "bank_id"
    ).is_in(risks.correlations["bank_id"].implode())
    banks = banks.with_columns(is_apart=is_individual)
    individual, pooled = banks.filter("is_apart"), banks.filter(~pl.col("is_apart"))
    amounts = (pooled["share"], pooled["loss"], pooled["loss"] ** 2)
    return System(
        portfolio_at_risk(individual, risks.correlations, rules),
        individual["grade"].to_numpy().astype(np.int8),
        individual["share"].to_numpy(),
        individual["lgd"].to_numpy(),
        np.array([np.bincount(pooled["grade"], amount, GRADES) for amount in amounts], float),
        float(pooled["loss"].to_numpy().sum() / max(pooled["exposure_idr"].to_numpy().sum(), 1)),
        _thresholds(risks, rules.student_freedom),
    )

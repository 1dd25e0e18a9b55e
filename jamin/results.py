"""What the functions of the Python API return."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl


@dataclass(frozen=True)
class Filings:
    """The input tables that some files hold, with each bank identified and its sources merged."""

    banks: pl.DataFrame
    statements: pl.DataFrame
    ratings: pl.DataFrame
    events: pl.DataFrame
    payments: pl.DataFrame
    prices: pl.DataFrame
    macro: pl.DataFrame
    findings: pl.DataFrame
    adjustments: pl.DataFrame = field(default_factory=pl.DataFrame)
    deposit_tiers: pl.DataFrame = field(default_factory=pl.DataFrame)


@dataclass(frozen=True)
class Run:
    """What a run published. With `has_rejections`, `data_issues` says what it left out."""

    periods: list[str]
    summary: str
    has_rejections: bool


@dataclass(frozen=True)
class Simulation:
    """A portfolio's losses at the confidence asked for, in the portfolio's own unit."""

    expected_loss: float
    unexpected_loss: float
    loss_quantile: float
    loss_quantile_se: float
    expected_shortfall: float
    expected_shortfall_se: float
    levels: pl.DataFrame
    contributions: pl.DataFrame
    loss_quantile_low: float
    loss_quantile_high: float
    scenarios: int
    is_precise: bool


@dataclass(frozen=True)
class Status:
    """Where a quarter stands. The fields are the keys of `jamin status --json`.

    `readiness` holds the quarter's row of the table of that name.
    """

    period: str
    is_ready: bool
    readiness: dict[str, Any]
    filed: pl.DataFrame
    missing: pl.DataFrame
    waiting_files: list[str]
    rejected: pl.DataFrame
    is_run: bool
    out_of_date: list[str]
    invoices: dict[str, dict[str, int]]
    overdue: pl.DataFrame
    closed: list[str] = field(default_factory=list)
    closed_out_of_date: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Projection:
    """The fund's `paths`, as in the table `fund_paths`, and the rates that reach its target.

    `paths_before` are those without the changes, and None if there were none. `solutions` has a row
    for each scheme solved for, and is None without `target_by`.
    """

    period: str
    paths: pl.DataFrame
    paths_before: pl.DataFrame | None
    solutions: pl.DataFrame | None


@dataclass(frozen=True)
class Comparison:
    """A period as it is stored, and as it would be. The fields are the keys of `--json`.

    `before` and `after` hold the headline figures. `banks` has those whose figures move, `paths`
    the fund by year, and `failures` the costs of each bank that was asked to fail.
    """

    period: str
    before: dict[str, Any]
    after: dict[str, Any]
    banks: pl.DataFrame
    paths: pl.DataFrame
    failures: pl.DataFrame
    changes: list[str]
    warnings: list[str]
    has_rejections: bool

"""Whether a published period is out of date: by its figures, settings, opening or invoices.

A period is judged under the options of its own run, so `--scheme flat` need not be repeated.
"""

from itertools import pairwise

import polars as pl

from jamin.config.rules import Rules
from jamin.flows.request import Request
from jamin.flows.run_options import rules_now
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.record import QuarterDigests
from jamin.tasks.record.quarter_digests import digest_up_to
from jamin.warehouse.runs import PeriodRun, PeriodRunsByQuarter
from jamin.warehouse.store import Warehouse

# These change no result, or change it only through the figures that are read.
_NO_EFFECT = ("operations.", "labels.", "ingest.", "readiness.")


def settings_changed(run: PeriodRun, rules: Rules) -> list[str]:
    """Name the settings that would change a period's results, were it run under `rules`."""
    changes = rules.changes_since(run.rules, run.quarter)
    return [name for name in changes if not name.startswith(_NO_EFFECT)]


def restated_periods(runs: PeriodRunsByQuarter, digests: Frame[QuarterDigests]) -> list[Quarter]:
    """List the periods whose figures have changed since they were run."""
    return [q for q, run in runs.items() if run.figures != digest_up_to(digests, q)]


def reconfigured_periods(request: Request, runs: PeriodRunsByQuarter) -> list[Quarter]:
    """List the periods whose settings have changed since they were run."""
    alike = {(run.layers, run.options): run for run in runs.values()}
    rules = {given: rules_now(request, run) for given, run in alike.items()}
    return [q for q, run in runs.items() if settings_changed(run, rules[run.layers, run.options])]


def _with_replaced_provision(warehouse: Warehouse, following: dict[str, str]) -> set[str]:
    closings = warehouse.read("loss_reserves").filter(pl.col("period").is_in(list(following)))
    openings = warehouse.read("reserve_movements").filter(movement="opening")
    both = closings.with_columns(pl.col("period").replace(following)).join(
        openings, on=["period", "basis"], how="left", suffix=" opened"
    )
    differs = [
        pl.col(closing).fill_null(0) != pl.col(opening).fill_null(0)
        for closing, opening in (
            ("provision_idr", "amount_idr"),
            ("claims_idr", "claims_idr opened"),
        )
    ]
    return set(both.filter(pl.any_horizontal(differs))["period"])


def _has_replaced_balances(warehouse: Warehouse, before: Quarter, quarter: Quarter) -> bool:
    """Say whether a journal follows on from `before`, or covers it, and opens at other balances."""
    earlier, later = (warehouse.read("trial_balance", str(q)) for q in (before, quarter))
    if later.is_empty() or (start := Quarter.of(later["entries_from"][0])) > before.shift(1):
        return False
    if start <= before:
        return len(earlier) > 0
    closing, opening = (
        rows.filter(pl.col(column) != 0).select("fund", "account_key", "bank_id", column).rows()
        for rows, column in ((earlier, "closing_idr"), (later, "opening_idr"))
    )
    return closing != opening


def with_replaced_opening(
    warehouse: Warehouse, runs: PeriodRunsByQuarter
) -> dict[Quarter, Quarter]:
    """Find the periods whose opening provision or balances a later run of the one before replaced.

    Return each, in order, with that period before it.
    """
    rerun = {
        quarter: before
        for before, quarter in pairwise(sorted(runs))
        if (runs[before].run_id or 0) > (runs[quarter].run_id or 0)
    }
    following = {str(before): str(q) for q, before in rerun.items() if before.shift(1) == q}
    replaced = _with_replaced_provision(warehouse, following) if following else set()
    return {
        quarter: before
        for quarter, before in rerun.items()
        if str(quarter) in replaced or _has_replaced_balances(warehouse, before, quarter)
    }


def billed_before_an_issue(warehouse: Warehouse, runs: PeriodRunsByQuarter) -> list[Quarter]:
    """List the periods run before an earlier one was issued, which their accounts then lack."""
    issues = warehouse.read("run_log").filter(command="issue").select("period", "run_id").rows()
    return [
        quarter
        for quarter, run in runs.items()
        if any(period < run.period and run_id > (run.run_id or 0) for period, run_id in issues)
    ]

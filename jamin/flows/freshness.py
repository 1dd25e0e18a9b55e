"""Whether a published period is out of date: by its figures, settings, opening or invoices.

A period is judged under the options of its own run, so `--scheme flat` need not be repeated.
"""

from datetime import date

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


def with_replaced_opening(warehouse: Warehouse, runs: PeriodRunsByQuarter) -> list[Quarter]:
    """List the periods that open at a provision which the quarter before no longer has."""
    following = {
        run.period: str(q.shift(1))
        for q, run in runs.items()
        if q.shift(1) in runs and (run.run_id or 0) > (runs[q.shift(1)].run_id or 0)
    }
    if not following:
        return []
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
    return sorted(set(map(Quarter.parse, both.filter(pl.any_horizontal(differs))["period"])))


def billed_before_an_issue(
    warehouse: Warehouse, runs: PeriodRunsByQuarter, payments: pl.DataFrame
) -> list[Quarter]:
    """List the periods run before an earlier one was issued, which its payments then bear on."""
    issues = warehouse.read("run_log").filter(command="issue").select("period", "run_id").rows()
    first_paid = min(payments["paid_on"], default=date.max)
    return [
        quarter
        for quarter, run in runs.items()
        if first_paid <= quarter.end
        and any(period < run.period and run_id > (run.run_id or 0) for period, run_id in issues)
    ]

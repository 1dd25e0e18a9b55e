"""A period's stored results beside what a run would give with some changes. Nothing is stored."""

import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from jamin.config.rules import Rules
from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner, Runner
from jamin.flows.graph.headline import wire_headline
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.outputs import compute_outputs
from jamin.flows.graph.reserve import wire_reserve_with_inputs
from jamin.flows.intake import Intake, take_in
from jamin.flows.request import Request
from jamin.flows.run_options import paths_to_check, rules_now
from jamin.flows.scanning import scan_inputs
from jamin.operations.changes import changed_rules
from jamin.operations.comparing.notes import Notes
from jamin.operations.comparing.question import (
    Question,
    failing_banks,
    refuse_if_contradicted,
    write_tables,
)
from jamin.operations.periods import quarter_that_was_run
from jamin.results import Comparison
from jamin.tasks.reporting.comparison import (
    COMPARED,
    banks_that_move,
    headline_figures,
    paths_compared,
)
from jamin.tasks.reserving.claims import Failures
from jamin.tasks.reserving.failure_options import failure_options
from jamin.warehouse.register import stored_register
from jamin.warehouse.runs import period_runs
from jamin.warehouse.store import Warehouse, open_to_read, require_warehouse


def _take_in(
    run: Runner, warehouse: Warehouse, request: Request, paths: list[Path], rules: Rules
) -> Intake:
    """Take some files in, without keeping even the text of a new scan."""
    scan = scan_inputs(warehouse, request.space, paths, rules.latest)
    known = set(scan.register.files["file_id"])
    unread = [s if s.file_id in known else replace(s, recognised=None) for s in scan.unread]
    return take_in(run, warehouse, replace(scan, unread=unread), rules.latest)


def _failure_options(failures: Failures, banks: list[str], rules: Rules) -> pl.DataFrame:
    settings = rules.for_quarter(failures.quarter)
    rescue_costs = settings.sensitivities.rescue_cost or Rules().latest.sensitivities.rescue_cost
    return failure_options(failures, banks, settings.exposure, settings.reserve, rescue_costs)


def compare(request: Request, period: str | None, question: Question) -> Comparison:
    """Work a period out on today's inputs and settings with some changes, beside the stored one."""
    require_warehouse(space := request.space)
    run, extra = ReadOnlyRunner(space.cache), request.roots if request.inputs else []
    with open_to_read(space) as warehouse, TemporaryDirectory() as folder:
        quarter = quarter_that_was_run(warehouse, period)
        stored = period_runs(warehouse)[quarter]
        rules_today = rules_now(request, stored)
        rules = changed_rules(rules_today, question.settings(rules_today, quarter))
        failing = failing_banks(question, warehouse, quarter)
        write_tables(Path(folder), failing, question.balance, quarter)
        paths = [*paths_to_check(request, stored, stored_register(warehouse)), Path(folder)]
        intake = _take_in(run, warehouse, request, paths, rules)
        refuse_if_contradicted(intake, failing, quarter)

        history = wire_history(run, intake.record, rules, [quarter])
        reserve, inputs = wire_reserve_with_inputs(history, quarter)
        worked_out = compute_outputs(wire_headline(history, quarter, reserve), quarter, COMPARED)
        as_stored = {name: warehouse.read(name, stored.period) for name in COMPARED}
        sides = {
            "before": (as_stored, json.loads(stored.settings)["billing"]["scheme"]),
            "after": (worked_out.tables, history.settings[quarter].billing.scheme),
        }
        before, after = (headline_figures(*side) for side in sides.values())
        banks = banks_that_move(sides)
        notes = Notes(
            request, question, rules, warehouse, intake, quarter, reserve, extra, Path(folder),
        )  # fmt: skip
        return Comparison(
            period=stored.period,
            before=before,
            after=after,
            banks=banks,
            paths=paths_compared(sides),
            failures=_failure_options(compute(inputs.failures), failing, rules),
            changes=notes.changes(),
            warnings=notes.warnings(before, after, has_movers=len(banks) > 0),
            has_rejections="error" in notes.new_findings["severity"],
        )

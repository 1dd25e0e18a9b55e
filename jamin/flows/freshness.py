"""Whether a published period is out of date: by its figures, its settings or its opening.

A period is judged under the options of its own run, so `--scheme flat` need not be repeated.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from jamin.config.rules import Rules
from jamin.flows.request import Request
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.record import QuarterDigests
from jamin.tasks.record.quarter_digests import digest_up_to
from jamin.warehouse.runs import PeriodRun, PeriodRunsByQuarter
from jamin.warehouse.store import Warehouse

# These change no result, or change it only through the figures that are read.
_NO_EFFECT = ("operations.", "labels.", "ingest.", "readiness.")


def _where_now(request: Request, location: str, old_root: str) -> str | None:
    """Find a path that a run was given, which may have moved with the workspace, or gone."""
    space = request.space
    paths = (space.root / place for place in (space.moved_along(location, old_root), location))
    return next((str(path) for path in paths if path.exists()), None)


def inputs_of_run(request: Request, run: PeriodRun) -> list[Path]:
    """Return the files and folders that a period's run read, where they still exist."""
    options = _options(run)
    if not options.get("inputs"):
        return replace(request, inputs=[]).roots
    found = (_where_now(request, path, options["workspace"]) for path in options["inputs"])
    return [Path(path) for path in found if path]


def _options(run: PeriodRun) -> dict[str, Any]:
    """Return a run's options. An earlier jamin stored none, but its last layer shows --scheme."""
    if run.options:
        return dict(json.loads(run.options))
    scheme = run.rules.for_quarter(run.quarter).billing.scheme
    return {"scheme": scheme} if run.rules.layers[-1:] == [{"billing": {"scheme": scheme}}] else {}


def _rules_without_options(request: Request, run: PeriodRun) -> Rules:
    """Return an earlier jamin's run's settings, unless the settings file is no longer as it was."""
    in_file = replace(request, scheme=None).rules()
    was_in_file = Rules(*run.rules.layers[: -1 if _options(run) else None])
    # With no setting in jamin.toml, any that the run had came from --config.
    came_from_config = not (in_file.layers or request.config)
    if came_from_config or not in_file.changes_since(was_in_file, run.quarter):
        return replace(request, config=None).rules(run.rules)
    return request.rules()


def rules_now(request: Request, run: PeriodRun) -> Rules:
    """Load the settings that a period's run would have today, under its own options."""
    if not run.options:
        return _rules_without_options(request, run)
    options = _options(run)
    own = replace(request, scheme=request.scheme or options["scheme"])
    if request.config or not options["config"]:
        return own.rules()
    config = _where_now(request, options["config"], options["workspace"])
    # A settings file that has gone says nothing new.
    return replace(own, config=config).rules(run.rules)


def command_to_rerun(request: Request, run: PeriodRun) -> str:
    """Write the command that runs a period again with the options that it had."""
    options, words = _options(run), ["jamin run --period", run.period]
    paths = [("--input", path) for path in options.get("inputs", [])]
    for flag, location in (*paths, ("--config", options.get("config"))):
        if location and (path := _where_now(request, location, options["workspace"])):
            words += [flag, f'"{path}"' if " " in path else path]
    return " ".join(words + (["--scheme", options["scheme"]] if options.get("scheme") else []))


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

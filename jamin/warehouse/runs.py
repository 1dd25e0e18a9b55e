"""The record of how each period was run, from which it can be worked out again."""

import json
from collections.abc import Callable
from datetime import date
from typing import Any

import polars as pl

from jamin.config.rules import Rules
from jamin.digests import code_digest
from jamin.periods import Quarter
from jamin.warehouse.store import Warehouse


def record_runs(
    warehouse: Warehouse, digests: dict[Quarter, str], rules: Rules, arrival: int
) -> None:
    """Record the settings and code with which quarters were run, and their figures' `digests`."""
    layers = json.dumps(rules.layers, default=date.isoformat)
    rows = [
        (
            str(quarter),
            layers,
            rules.for_quarter(quarter).model_dump_json(exclude={"labels"}),
            code_digest(),
            arrival,
        )
        for quarter in digests
    ]
    stored = warehouse.read("runs")
    if changed := sorted(set(rows) - set(stored.rows())):
        frame = pl.DataFrame(changed, stored.schema, orient="row")
        warehouse.replace("runs", "period", frame["period"].to_list(), frame)
    given = {(str(quarter), figures) for quarter, figures in digests.items()}
    if changed_digests := sorted(given - set(warehouse.read("run_inputs").rows())):
        frame = pl.DataFrame(changed_digests, ["period", "mark"], orient="row")
        warehouse.replace("run_inputs", "period", frame["period"].to_list(), frame)


def _out_of_date(run: dict[str, Any], stored: dict[str, str], current: str, arrival: int) -> bool:
    # A period that an earlier jamin ran has no digest, so any later file may have changed it.
    return bool(
        stored[run["period"]] != current if run["period"] in stored else run["arrival"] < arrival
    )


def out_of_date(
    warehouse: Warehouse, digest_for: Callable[[Quarter], str], arrival: int
) -> list[Quarter]:
    """List the periods whose figures have changed since they were run."""
    stored = dict(warehouse.read("run_inputs").iter_rows())
    return sorted(
        quarter
        for run in warehouse.read("runs").select("period", "arrival").iter_rows(named=True)
        if _out_of_date(run, stored, digest_for(quarter := Quarter.parse(run["period"])), arrival)
    )


def under_other_settings(warehouse: Warehouse, rules: Rules) -> list[Quarter]:
    """List the periods that were run with other settings than the user's present ones."""
    layers = json.dumps(rules.layers, default=date.isoformat)
    differing = warehouse.read("runs").filter(pl.col("layers") != layers)["period"]
    no_effect = {"operations", "labels", "ingest", "readiness"}

    def affecting_results(chosen: Rules, quarter: Quarter) -> dict[str, Any]:
        return chosen.for_quarter(quarter).model_dump(exclude=no_effect)

    return [
        quarter
        for quarter in sorted(map(Quarter.parse, differing))
        if affecting_results(rules, quarter)
        != affecting_results(rules_of_run(warehouse, quarter) or rules, quarter)
    ]


def periods_run(warehouse: Warehouse) -> list[Quarter]:
    """List the quarters that have been run, in order."""
    return sorted(map(Quarter.parse, warehouse.read("runs")["period"]))


def rules_of_run(warehouse: Warehouse, quarter: Quarter) -> Rules | None:
    """Return the settings with which a period was last run, or None if it never was."""

    def with_dates(table: dict[str, Any]) -> dict[str, Any]:
        is_change = isinstance(table.get("from"), str)
        return table | {"from": date.fromisoformat(table["from"])} if is_change else table

    for layers in warehouse.read("runs", str(quarter))["layers"]:
        return Rules(
            *json.loads(layers, object_hook=with_dates), origin=f"the settings of {quarter}"
        )
    return None

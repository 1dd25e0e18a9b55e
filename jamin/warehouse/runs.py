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
    warehouse: Warehouse, marks: dict[Quarter, str], rules: Rules, arrival: int
) -> None:
    """`marks` digest the figures behind each quarter that was run."""
    layers = json.dumps(rules.layers, default=date.isoformat)
    rows = [
        (
            str(quarter),
            layers,
            rules.for_quarter(quarter).model_dump_json(exclude={"labels"}),
            code_digest(),
            arrival,
        )
        for quarter in marks
    ]
    stored = warehouse.read("runs")
    if changed := sorted(set(rows) - set(stored.rows())):
        frame = pl.DataFrame(changed, stored.schema, orient="row")
        warehouse.replace("runs", "period", frame["period"].to_list(), frame)
    given = {(str(quarter), mark) for quarter, mark in marks.items()}
    if changed_marks := sorted(given - set(warehouse.read("run_inputs").rows())):
        frame = pl.DataFrame(changed_marks, ["period", "mark"], orient="row")
        warehouse.replace("run_inputs", "period", frame["period"].to_list(), frame)


def _out_of_date(run: dict[str, Any], marks: dict[str, str], mark: str, arrival: int) -> bool:
    # A period that an earlier jamin ran has no mark, so any later file may have changed it.
    return bool(
        marks[run["period"]] != mark if run["period"] in marks else run["arrival"] < arrival
    )


def out_of_date(
    warehouse: Warehouse, mark_of: Callable[[Quarter], str], arrival: int
) -> list[Quarter]:
    """The periods whose figures have changed since they were run."""
    marks = dict(warehouse.read("run_inputs").iter_rows())
    return sorted(
        quarter
        for run in warehouse.read("runs").select("period", "arrival").iter_rows(named=True)
        if _out_of_date(run, marks, mark_of(quarter := Quarter.parse(run["period"])), arrival)
    )


def under_other_settings(warehouse: Warehouse, rules: Rules) -> list[Quarter]:
    """The periods for which the user's settings now differ from those that they were run with."""
    layers = json.dumps(rules.layers, default=date.isoformat)
    differing = warehouse.read("runs").filter(pl.col("layers") != layers)["period"]
    no_effect = {"operations", "labels", "ingest", "readiness"}

    def of_results(of: Rules, quarter: Quarter) -> dict[str, Any]:
        return of.for_quarter(quarter).model_dump(exclude=no_effect)

    return [
        quarter
        for quarter in sorted(map(Quarter.parse, differing))
        if of_results(rules, quarter)
        != of_results(rules_of_run(warehouse, quarter) or rules, quarter)
    ]


def periods_run(warehouse: Warehouse) -> list[Quarter]:
    return sorted(map(Quarter.parse, warehouse.read("runs")["period"]))


def rules_of_run(warehouse: Warehouse, quarter: Quarter) -> Rules | None:
    """The settings with which a period was last run, if it was."""

    def with_dates(table: dict[str, Any]) -> dict[str, Any]:
        is_change = isinstance(table.get("from"), str)
        return table | {"from": date.fromisoformat(table["from"])} if is_change else table

    for layers in warehouse.read("runs", str(quarter))["layers"]:
        return Rules(
            *json.loads(layers, object_hook=with_dates), origin=f"the settings of {quarter}"
        )
    return None

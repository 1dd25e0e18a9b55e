"""The record of how each period was run, from which it can be worked out again."""

import json
from datetime import date
from typing import Any

import polars as pl

from jamin.config.rules import Rules
from jamin.digests import code_digest
from jamin.periods import Quarter
from jamin.warehouse.store import Warehouse


def record_runs(warehouse: Warehouse, quarters: list[Quarter], rules: Rules, arrival: int) -> None:
    layers = json.dumps(rules.layers, default=date.isoformat)
    rows = [
        (
            str(quarter),
            layers,
            rules.for_quarter(quarter).model_dump_json(exclude={"labels"}),
            code_digest(),
            arrival,
        )
        for quarter in quarters
    ]
    stored = warehouse.read("runs")
    if changed := sorted(set(rows) - set(stored.rows())):
        frame = pl.DataFrame(changed, stored.schema, orient="row")
        warehouse.replace("runs", "period", frame["period"].to_list(), frame)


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

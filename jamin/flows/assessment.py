"""Wiring the graph for some quarters, and collecting the output tables that it gives."""

from collections import deque
from collections.abc import Container, Iterator
from itertools import islice
from typing import Any

from jamin.config.rules import Rules
from jamin.flows import graph
from jamin.flows.runtime.nodes import part_at, tables_in, value
from jamin.flows.runtime.runner import Runner
from jamin.flows.yearbook import History, Yearbook
from jamin.periods import Quarter
from jamin.schemas.base import Frame, Periodic, Tables, table_name
from jamin.schemas.inputs import InputFindings
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import Invoiced
from jamin.tasks.frames import dated
from jamin.tasks.record.marks import quarters_filed


def history_for(run: Runner, record: Yearbook, rules: Rules, wanted: list[Quarter]) -> History:
    first_filed = min(quarters_filed(value(record.marks)), default=wanted[0])
    return graph.history(run, record, rules, first_filed, wanted)


def output_tables(result: Any, quarter: Quarter, names: Container[str] = OUTPUTS) -> Tables:
    """Compute the published tables within a stage's or a period's result, and date them."""
    return {
        table_name(model): dated(value(part_at(result, route)), quarter)
        for route, model in tables_in(type(result))
        if issubclass(model, Periodic) and table_name(model) in names
    }


def outputs(
    past: History, wanted: list[Quarter], issued: Invoiced, findings: Frame[InputFindings]
) -> Iterator[tuple[Quarter, Tables]]:
    """Each quarter's tables in turn, while the runner works on the next few."""
    wired = graph.periods(past, wanted, issued, findings)
    ahead = deque(islice(wired, past.run.batch - 1))
    for quarter in wanted:
        ahead.extend(islice(wired, 1))
        yield quarter, output_tables(ahead.popleft(), quarter)

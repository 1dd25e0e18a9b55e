"""Computing the output tables in a part of the graph."""

from collections import deque
from collections.abc import Container, Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from jamin.engine.lazy import Node, compute, upstream_of
from jamin.engine.result_types import field_at, tables_in
from jamin.flows.graph.history import History
from jamin.flows.graph.opening import Opening
from jamin.flows.graph.period import wire_periods
from jamin.periods import Quarter
from jamin.schemas.base import Frame, Periodic, Tables, table_name
from jamin.schemas.inputs import InputFindings
from jamin.schemas.invoices import InvoiceTables
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.accounts.journal import Posted
from jamin.tasks.frames import dated


class QuarterOutputs(NamedTuple):
    """A quarter's output tables by name, and the tasks that they came from."""

    quarter: Quarter
    tables: Tables
    upstream: list[Node]


def compute_outputs(
    wired: Any, quarter: Quarter, names: Container[str] = OUTPUTS
) -> QuarterOutputs:
    """Compute the output tables within a named tuple of lazy tables, and date them."""
    lazy = {
        table_name(model): field_at(wired, path)
        for path, model in tables_in(type(wired))
        if issubclass(model, Periodic) and table_name(model) in names
    }
    tables = {name: dated(compute(table), quarter) for name, table in lazy.items()}
    return QuarterOutputs(quarter, tables, upstream_of(lazy))


def outputs_by_quarter(
    history: History,
    wanted: list[Quarter],
    issued: InvoiceTables,
    findings: Frame[InputFindings],
    openings: Mapping[Quarter, Opening] | None = None,
    posted: Mapping[Quarter, Posted] | None = None,
) -> Iterator[QuarterOutputs]:
    """Yield each quarter's output tables in turn, while the runner works on the next few."""
    periods = wire_periods(history, wanted, issued, findings, openings, posted)
    under_way = deque(islice(periods, history.run.quarters_at_once - 1))
    for quarter in wanted:
        under_way.extend(islice(periods, 1))
        yield compute_outputs(under_way.popleft(), quarter)

"""`python -m jamin.flows.diagram` prints the graph as it is drawn in docs/architecture.md."""

from collections.abc import Callable

from jamin.config.rules import Rules
from jamin.flows import graph
from jamin.flows.rows import InputRows
from jamin.flows.runtime.edges import nearest
from jamin.flows.runtime.nodes import Ticket
from jamin.flows.runtime.runner import Call, Result, Runner
from jamin.periods import Quarter
from jamin.schemas.base import empty
from jamin.schemas.inputs import InputFindings, Lists, YearRows
from jamin.schemas.premiums import Invoiced, InvoiceLines, Invoices


class _Recorder(Runner):
    """Notes each stage's upstream stages. Nothing is asked for, so nothing runs."""

    def __init__(self) -> None:
        self.sources: dict[str, set[str]] = {}

    def _start(self, call: Call, ticket: Ticket) -> Callable[[], Result]:
        self.sources.setdefault(ticket.stage, set()).update(t.stage for t in ticket.upstream)
        return super()._start(call, ticket)


def stage_sources() -> dict[str, set[str]]:
    """For each stage of a run, in order, the stages that it takes tables from."""
    run, rules, quarter = _Recorder(), Rules(), Quarter.parse("2023Q4")
    read = graph.read(run, [], rules.latest).rows
    lists = Lists._make(getattr(read, kind) for kind in Lists._fields)
    of_year = YearRows._make(getattr(read, kind) for kind in YearRows._fields)
    record = graph.record(
        run, InputRows(lists, dict.fromkeys((2022, 2023), of_year)), rules.latest.ingest
    )
    past = graph.history(run, record, rules, quarter.shift(-7), [quarter])
    issued = Invoiced(empty(Invoices, dated=True), empty(InvoiceLines, dated=True))
    next(graph.periods(past, [quarter], issued, empty(InputFindings)))
    # A year's stage also takes from its own result for the year before.
    return {stage: sources - {stage} for stage, sources in run.sources.items()}


def diagram() -> str:
    """In Mermaid. An edge is left out where a longer path already joins the two stages."""
    sources, lines = stage_sources(), ["flowchart TD"]
    for stage in sources:
        if earlier := nearest(stage, sources.__getitem__):
            lines.append(f"    {' & '.join(sorted(earlier))} --> {stage}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(diagram())

"""`python -m jamin.flows.graph.diagram` prints the graph as docs/architecture.md draws it."""

from collections.abc import Callable

from jamin.config.rules import Rules
from jamin.engine.edges import direct_sources
from jamin.engine.lazy import Node
from jamin.engine.runner import Runner, StageResult
from jamin.engine.stages import StageCall
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.input_rows import InputRows
from jamin.flows.graph.period import wire_periods
from jamin.flows.graph.record import wire_reading, wire_record
from jamin.periods import Quarter
from jamin.schemas.base import empty
from jamin.schemas.inputs import InputFindings, ShortTables, YearRows
from jamin.schemas.invoices import no_invoices
from jamin.schemas.record import FileVersions


class _EdgeRecorder(Runner):
    """Notes each stage's upstream stages. Nothing is computed, so nothing runs."""

    def __init__(self) -> None:
        self.sources: dict[str, set[str]] = {}

    def _schedule(self, call: StageCall, node: Node) -> Callable[[], StageResult]:
        self.sources.setdefault(node.name, set()).update(source.name for source in node.upstream)
        return super()._schedule(call, node)


def stage_sources() -> dict[str, set[str]]:
    """Map each stage of a run, in order, to the stages that it takes tables from."""
    run, rules, quarter = _EdgeRecorder(), Rules(), Quarter.parse("2025Q4")
    rows = wire_reading(run, [], rules.latest).rows
    short_tables = ShortTables._make(getattr(rows, kind) for kind in ShortTables._fields)
    year_rows = YearRows._make(getattr(rows, kind) for kind in YearRows._fields)
    versions = {None: empty(FileVersions), 2025: empty(FileVersions)}
    two_years = InputRows(short_tables, dict.fromkeys((2024, 2025), year_rows), versions)
    record = wire_record(run, two_years, rules.latest.ingest)
    history = wire_history(run, record, rules, [quarter], first_filed=quarter.shift(-7))
    issued = no_invoices()
    next(wire_periods(history, [quarter], issued, empty(InputFindings)))
    # A year's stage also takes from its own result for the year before.
    return {stage: sources - {stage} for stage, sources in run.sources.items()}


def diagram() -> str:
    """Draw the graph in Mermaid, without the edges that a longer path already implies."""
    sources, lines = stage_sources(), ["flowchart TD"]
    for stage in sources:
        if earlier := direct_sources(stage, sources.__getitem__):
            lines.append(f"    {' & '.join(sorted(earlier))} --> {stage}")
    return "\n".join(lines)


if __name__ == "__main__":
    print(diagram())

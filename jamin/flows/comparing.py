"""One bank worked out again by the stages that a run uses, with and without some changes."""

from dataclasses import dataclass

from jamin.errors import JaminError
from jamin.flows import graph
from jamin.flows.assessment import history_for, output_tables
from jamin.flows.cases import EXPLAINED, Case, case_of, only_row
from jamin.flows.intake import stored_record
from jamin.flows.publishing import repaired
from jamin.flows.request import Request
from jamin.flows.rows import rows_in_use
from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.runner import ReadingRunner
from jamin.flows.stored import period_meant, stored_register
from jamin.flows.what_if import Changes, changed_inputs, changed_rules
from jamin.flows.yearbook import History
from jamin.periods import Quarter
from jamin.schemas.premiums import Invoiced
from jamin.tasks.record.arrivals import reading_marks
from jamin.tasks.record.identity import bank_meant
from jamin.warehouse.runs import periods_run, rules_of_run


@dataclass(frozen=True)
class Comparison:
    quarter: Quarter
    now: Case
    # With the changes made, if any were asked for.
    then: Case | None
    is_as_published: bool


def _worked(past: History, issued: Invoiced, quarter: Quarter, bank: str) -> Case:
    period = next(graph.periods(past, [quarter], issued, past.record.findings))
    priced = value(past.of(lambda year: year.series.pricing).at(quarter))
    return case_of(output_tables(period, quarter, EXPLAINED), priced, bank, past.settings[quarter])


def compared(request: Request, name: str, period: str | None, changes: Changes) -> Comparison:
    """The bank on today's inputs, under the settings with which the period was run."""
    run = ReadingRunner(request.space.cache)
    with repaired(request.space) as warehouse:
        quarter = period_meant(period, periods_run(warehouse))
        rules, issued = request.rules(rules_of_run(warehouse, quarter)), warehouse.issued()
        record = stored_record(run, warehouse, rules.latest.ingest)
        bank = bank_meant(name, value(record.banks.aliases), warehouse.read("banks", str(quarter)))
        now, then = _worked(history_for(run, record, rules, [quarter]), issued, quarter, bank), None
        if now.tables["banks"].is_empty():
            raise JaminError(
                f"No input in use names {name} any more. Run jamin run --period {quarter} to "
                "bring the outputs up to date."
            )
        if changes:
            standing = only_row(now.tables["banks"]) | only_row(now.tables["statements"])
            files = reading_marks(stored_register(warehouse))
            rows = rows_in_use(*changed_inputs(files, standing, changes), warehouse)
            rules = changed_rules(rules, changes)
            past = history_for(run, graph.record(run, rows, rules.latest.ingest), rules, [quarter])
            then = _worked(past, issued, quarter, bank)
        is_same = all(
            warehouse.read(table, str(quarter)).filter(bank_id=bank).equals(now.tables[table])
            for table in ("premiums", "invoices")
        )
    return Comparison(quarter, now, then, is_same)

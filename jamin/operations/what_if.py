"""One bank worked out again by the stages that a run uses, with and without some changes."""

from dataclasses import dataclass

import polars as pl

from jamin.engine.lazy import compute
from jamin.engine.runner import ReadOnlyRunner
from jamin.errors import JaminError
from jamin.flows.graph.history import History, wire_history
from jamin.flows.graph.input_rows import rows_in_use
from jamin.flows.graph.outputs import compute_outputs
from jamin.flows.graph.period import wire_periods
from jamin.flows.graph.record import wire_record
from jamin.flows.intake import stored_record
from jamin.flows.publishing import open_published
from jamin.flows.request import Request
from jamin.operations.changes import Changes, changed_inputs, changed_rules
from jamin.operations.explain import EXPLAINED, BankResults, bank_results, only_row
from jamin.operations.periods import quarter_that_was_run
from jamin.periods import Quarter
from jamin.schemas.invoices import InvoiceTables
from jamin.tasks.record.identity import find_bank
from jamin.tasks.record.register import file_versions, files_as_read
from jamin.warehouse.register import stored_register
from jamin.warehouse.runs import rules_of_run


@dataclass(frozen=True)
class WhatIf:
    """A bank's results on today's inputs, and with the changes made if any were asked for."""

    quarter: Quarter
    now: BankResults
    then: BankResults | None
    # Whether its premiums and invoice `now` are the published ones.
    is_as_published: bool


def _work_out(history: History, issued: InvoiceTables, quarter: Quarter, bank: str) -> BankResults:
    period = next(wire_periods(history, [quarter], issued, history.record.findings))
    tables = compute_outputs(period, quarter, EXPLAINED).tables
    priced = compute(history.table(lambda year: year.series.pricing).at(quarter))
    return bank_results(tables, priced, bank, history.settings[quarter])


def what_if(request: Request, name: str, period: str | None, changes: Changes) -> WhatIf:
    """Work a bank out on today's inputs, under the settings with which the period was run."""
    run = ReadOnlyRunner(request.space.cache)
    with open_published(request.space) as warehouse:
        quarter = quarter_that_was_run(warehouse, period)
        rules, issued = request.rules(rules_of_run(warehouse, quarter)), warehouse.issued()
        record = stored_record(run, warehouse, rules.latest.ingest)
        published_banks = warehouse.read("banks", str(quarter))
        bank = find_bank(name, compute(record.banks.aliases), published_banks)
        now = _work_out(wire_history(run, record, rules, [quarter]), issued, quarter, bank)
        if now.tables["banks"].is_empty():
            raise JaminError(
                f"No input in use names {name} any more. Run jamin run --period {quarter} to "
                "bring the outputs up to date."
            )
        then = None
        if changes:
            current = only_row(now.tables["banks"]) | only_row(now.tables["statements"])
            register = stored_register(warehouse)
            changed = changed_inputs(files_as_read(register.files), current, changes)
            rows = rows_in_use(*changed, warehouse, file_versions(register))
            rules = changed_rules(rules, changes)
            record = wire_record(run, rows, rules.latest.ingest)
            then = _work_out(wire_history(run, record, rules, [quarter]), issued, quarter, bank)
        # An earlier jamin's invoices lack the later columns.
        compared = {"premiums": pl.all(), "invoices": pl.col("status", "total_idr", "caveats")}
        is_same = all(
            warehouse.read(table, str(quarter))
            .filter(bank_id=bank)
            .select(columns)
            .equals(now.tables[table].select(columns))
            for table, columns in compared.items()
        )
    return WhatIf(quarter, now, then, is_same)

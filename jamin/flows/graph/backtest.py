"""The back-test: a year end's PDs against the failures that followed."""

from typing import NamedTuple

from jamin.engine.lazy import view
from jamin.flows.graph.history import History
from jamin.flows.graph.reserve import training_reports, wire_migration
from jamin.periods import Quarter
from jamin.tasks.failures.backtest import ModelComparison, compare_models
from jamin.tasks.record.known import last_day
from jamin.tasks.reserving.backtest import GradeBacktest, backtest


class YearEndBacktest(NamedTuple):
    """One year end's back-test of the grades' PDs, and of all the models side by side."""

    grades: GradeBacktest
    models: ModelComparison


def wire_backtest(history: History, year_end: Quarter) -> YearEndBacktest:
    """Wire one year end's back-test. It alone is given events that came after its quarter."""
    run, record = history.run.labelled(year_end), history.record
    figures, lifespans = history.bank_figures(year_end), record.banks.lifespans
    pds = wire_migration(history, year_end).pds_by_kind
    data_end = view(last_day)(record.years[max(record.years)].carried, lifespans)
    return YearEndBacktest(
        run(backtest, figures.banks, figures.scores, pds, lifespans, year_end, data_end),
        run(
            compare_models,
            figures.banks,
            figures.indicators,
            figures.scores,
            pds,
            training_reports(history, year_end),
            lifespans,
            year_end,
            history.settings[year_end].failure_model,
        ),
    )

"""From the record to indicators and scores, which all quarters share.

They are computed a calendar year at a time. Each year starts from a few rows that the year before
carries forward, such as each bank's last CAR.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from math import ceil
from typing import NamedTuple

from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.engine.lazy import F, compute, concat, view
from jamin.engine.runner import Runner
from jamin.flows.graph.by_year import TableByYear, table_by_year, year_before
from jamin.flows.graph.record import RecordByYear
from jamin.flows.graph.views import at_quarter, dated_within
from jamin.periods import Quarter
from jamin.tasks.indicators.deposits import BaseRules, Deposits, deposit_bases
from jamin.tasks.indicators.groups import net_of_subsidiaries
from jamin.tasks.indicators.history import BankRecord, IndicatorHistory, indicator_history
from jamin.tasks.indicators.series import Series, yearly_series
from jamin.tasks.precedence.grades import ScoreRules
from jamin.tasks.record.quarter_digests import quarters_filed
from jamin.tasks.reporting.quality import BankFigures
from jamin.tasks.scoring.scores import ScoreHistory, first_year_scored, score_history


class HistoryYear(NamedTuple):
    """The results of one year's four stages."""

    deposits: Deposits
    figures: IndicatorHistory
    scoring: ScoreHistory
    series: Series


@dataclass(frozen=True)
class History:
    """Every year's lazy tables, with the runner and the rules that the rest of the graph uses.

    `settings` has every quarter from just before the first filing, and `years` all their years.
    """

    run: Runner
    rules: Rules
    settings: dict[Quarter, Settings]
    record: RecordByYear
    years: dict[int, HistoryYear]
    first_filed: Quarter

    def table(self, pick: Callable[[HistoryYear], F]) -> TableByYear[F]:
        """Pick one table across all the years."""
        return table_by_year(self.years, pick)

    def with_carried(
        self,
        quarter: Quarter,
        pick: Callable[[HistoryYear], F],
        pick_carried: Callable[[HistoryYear], F],
    ) -> F:
        """Take a table's rows of the quarter's year, after each bank's last of the years before."""
        year = quarter.end.year
        return concat([*map(pick_carried, year_before(self.years, year)), pick(self.years[year])])

    def bank_figures(self, quarter: Quarter) -> BankFigures:
        """Take the banks' statements, indicators, scores and premium bases at a quarter's end."""
        year = self.years[quarter.end.year]
        return BankFigures(
            at_quarter(year.figures.banks, quarter),
            at_quarter(year.figures.statements, quarter),
            at_quarter(year.figures.indicators, quarter),
            at_quarter(year.scoring.scores, quarter),
            at_quarter(year.scoring.scorecard, quarter),
            at_quarter(year.deposits.bases, quarter),
        )


def score_rules(settings: Settings) -> ScoreRules:
    """Pick the settings that scoring uses."""
    return ScoreRules(settings.score, settings.grades, settings.book_value)


def base_rules(settings: dict[Quarter, Settings]) -> dict[Quarter, BaseRules]:
    """Pick the settings that premium bases use, for each quarter."""
    return {
        q: BaseRules(s.indicators.carry_quarters, s.billing.successor_takes_over)
        for q, s in settings.items()
    }


def first_year_used(settings: dict[Quarter, Settings]) -> int:
    """Return the first year whose statements some quarters of one year may rest on."""
    # A statement is carried for a while, and a ratio that it lacks comes from as far back again.
    carried = max(1, *(s.indicators.carry_quarters for s in settings.values()))
    return max(settings).end.year - 2 * ceil(carried / 4)


def _wire_year(
    run: Runner,
    record: RecordByYear,
    settings: dict[Quarter, Settings],
    earlier_years: dict[int, HistoryYear],
) -> HistoryYear:
    """Wire one year. `settings` are those of its quarters."""
    last = max(settings)
    year, lifespans, parents = last.end.year, record.lifespans(last), record.banks.parents
    first_year = first_year_used(settings)
    statements, ratings = record.filings(first_year, last)
    previous_year = year_before(earlier_years, year)
    deposits = run(
        deposit_bases,
        view(net_of_subsidiaries, keyed_by_inputs=True)(statements, parents, lifespans),
        lifespans,
        base_rules(settings),
    )
    comparatives = record.comparatives.between(date(first_year - 1, 12, 31), last.end)
    figures = run(
        indicator_history,
        BankRecord(
            statements, comparatives, record.descriptions(last), lifespans, ratings, parents
        ),
        deposits.bases,
        {q: s.indicators for q, s in settings.items()},
    )
    since = min(first_year_scored(q, s.score) for q, s in settings.items())
    scoring = run(
        score_history,
        figures,
        [tables.figures.indicators for number, tables in earlier_years.items() if number >= since],
        [previous.scoring.latest for previous in previous_year],
        {q: score_rules(s) for q, s in settings.items()},
    )
    series = run(
        yearly_series,
        deposits,
        figures,
        scoring.scores,
        record.ratings.between(date(year - 1, 12, 31), last.end),
        dated_within(record.banks.macro, "date", date(year - 1, 6, 30), last.end),
        [previous.series.carried for previous in previous_year],
    )
    return HistoryYear(deposits, figures, scoring, series)


def wire_history(
    run: Runner,
    record: RecordByYear,
    rules: Rules,
    wanted: list[Quarter],
    first_filed: Quarter | None = None,
    instead: dict[Quarter, Settings] | None = None,
) -> History:
    """Wire every year from the first filing to the last of the `wanted` quarters.

    Unless `first_filed` is given, this waits for the record, to find it. `instead` has
    other settings for some quarters than the rules give.
    """
    first_filed = first_filed or min(
        quarters_filed(compute(record.quarter_digests)), default=wanted[0]
    )
    # Starting alike in every run keeps the first year in the cache.
    quarters = min(first_filed, wanted[0]).shift(-1).through(wanted[-1])
    settings = {q: rules.for_quarter(q) for q in quarters} | (instead or {})
    years = dict[int, HistoryYear]()
    for year, its_quarters in groupby(quarters, lambda quarter: quarter.end.year):
        its_settings = {quarter: settings[quarter] for quarter in its_quarters}
        years[year] = _wire_year(run.labelled(year), record, its_settings, years)
    return History(run, rules, settings, record, years, first_filed)

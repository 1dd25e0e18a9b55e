"""Each bank's statement and indicators as they stood at every quarter's end."""

from collections import defaultdict
from typing import NamedTuple

import polars as pl

from jamin.config import settings
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks, Indicators, Statements
from jamin.schemas.base import PERIOD_COLUMNS, Frame, conform, typed
from jamin.schemas.inputs import NOT_RATED
from jamin.schemas.record import (
    Comparatives,
    Descriptions,
    FiledStatements,
    Lifespans,
    Parents,
    Ratings,
)
from jamin.schemas.working import Bases, StandingRatings
from jamin.tasks.frames import latest_by
from jamin.tasks.indicators.ratios import statement_ratios
from jamin.tasks.indicators.roster import reason, roster, size_class
from jamin.tasks.indicators.statements import has_more_than_deposits, standing_statements
from jamin.tasks.precedence.ratios import estimated, with_last_known

_KEY = [*PERIOD_COLUMNS, "bank_id"]


class BankRecord(NamedTuple):
    """The part of the record that indicators rest on."""

    statements: Frame[FiledStatements]
    comparatives: Frame[Comparatives]
    descriptions: Frame[Descriptions]
    lifespans: Frame[Lifespans]
    ratings: Frame[Ratings]
    parents: Frame[Parents]


class IndicatorHistory(NamedTuple):
    """The banks, their statements, ratios and supplied ratings, at each quarter's end.

    Merged banks are still graded, apart, since their deposits keep their own risk for a time.
    """

    banks: Frame[Banks]
    statements: Frame[Statements]
    indicators: Frame[Indicators]
    of_merged: Frame[Indicators]
    supplied_grades: Frame[StandingRatings]


def _history_under(
    rules: settings.Indicators, quarters: list[Quarter], record: BankRecord, bases: Frame[Bases]
) -> IndicatorHistory:
    calendar = pl.DataFrame(
        [(str(q), q.end, q.shift(-rules.carry_quarters - 1).end) for q in quarters],
        schema=[*PERIOD_COLUMNS, "carries_from"],
        orient="row",
    )
    banks = roster(record.descriptions, record.lifespans, calendar)
    grid = banks.filter(~pl.col("has_ended")).select(*_KEY, "carries_from", "kind")
    filings = record.statements.filter(pl.col("period_end") <= quarters[-1].end)
    statements = standing_statements(grid, filings)
    ratings = record.ratings.select("bank_id", "grade", last_rated="period_end")
    is_merged = pl.col("successor_id").is_not_null()
    graded = banks.filter(~pl.col("has_ended") | is_merged).select(*_KEY, "carries_from")
    supplied = latest_by(graded, ratings, "last_rated").filter(
        pl.col("last_rated") > pl.col("carries_from"), pl.col("grade") != NOT_RATED
    )
    sizes = statements.select(
        *_KEY, "core_capital_idr", "total_equity_idr", "buku", "kbmi", has_statement=True
    )
    banks = latest_by(banks, filings.select("bank_id", last_filed="period_end"), "last_filed")
    banks = (
        latest_by(banks, ratings.drop("grade"), "last_rated")
        .join(sizes, on=_KEY, how="left")
        .join(supplied.select(*_KEY, has_rating=True), on=_KEY, how="left")
        .join(bases.select("period_end", "bank_id", has_base=True), on=_KEY[1:], how="left")
        .with_columns(pl.col("has_statement", "has_rating", "has_base").fill_null(False))
        .with_columns(
            is_assessed=~pl.col("has_ended")
            & pl.any_horizontal("has_statement", "has_rating", "has_base")
        )
        .join(record.parents, on="bank_id", how="left")
        .with_columns(is_insured=~pl.col("has_ended"))
        .with_columns(reason=reason(rules), **size_class(rules))
    )
    ratios = statement_ratios(filings.filter(has_more_than_deposits()), record.comparatives, rules)
    is_recent = pl.max_horizontal("last_filed", "last_rated") > pl.col("carries_from")
    assessed = banks.filter(pl.col("is_assessed") | (is_merged & is_recent)).select(
        *_KEY, "kind", "has_ended"
    )
    last_ratios = latest_by(assessed, with_last_known(ratios, rules), "statement_date")
    indicators = estimated(last_ratios.drop_nulls("statement_date"), rules)
    indicators = indicators.with_columns(is_carried=pl.col("statement_date") < pl.col("period_end"))
    return IndicatorHistory(
        banks=conform(Banks, banks, dated=True),
        statements=conform(Statements, statements, dated=True),
        indicators=conform(Indicators, indicators.filter(has_ended=False), dated=True),
        of_merged=conform(Indicators, indicators.filter(has_ended=True), dated=True),
        supplied_grades=typed(StandingRatings, supplied.select(*_KEY, "grade", "last_rated")),
    )


def indicator_history(
    record: BankRecord, bases: Frame[Bases], rules: dict[Quarter, settings.Indicators]
) -> IndicatorHistory:
    """Return each bank's statement and indicators at the end of each quarter in `rules`.

    Each quarter is worked under its own rules, from what was filed for then or earlier.
    """
    by_rules: dict[str, list[Quarter]] = defaultdict(list)
    for quarter, quarter_rules in rules.items():
        by_rules[quarter_rules.model_dump_json()].append(quarter)
    parts = [
        _history_under(rules[quarters[0]], quarters, record, bases)
        for quarters in by_rules.values()
    ]
    return IndicatorHistory._make(
        pl.concat(tables).sort("period", "bank_id") for tables in zip(*parts, strict=True)
    )

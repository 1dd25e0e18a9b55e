"""The record as it stood on a date, so that no later filing reaches an earlier period."""

from datetime import date

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Tables

_DATED_BY = {
    "statements": "period_end",
    "sources": "period_end",
    "comparatives": "filed_for",
    "descriptions": "known_from",
    "ratings": "period_end",
    "payments": "paid_on",
    "prices": "date",
    "macro": "date",
}


def lives_by(lives: pl.DataFrame, day: date) -> pl.DataFrame:
    past = lives.with_columns(
        pl.when(pl.col("ended_on") <= day).then(pl.col("event", "ended_on", "successor_id")),
        pl.when(pl.col("opened_on") <= day).then("opened_on"),
    )
    return past.filter(pl.any_horizontal(pl.col("opened_on", "ended_on").is_not_null()))


def known_by(record: Tables, day: date) -> Tables:
    cut = {name: record[name].filter(pl.col(column) <= day) for name, column in _DATED_BY.items()}
    return record | cut | {"lives": lives_by(record["lives"], day)}


def quarters_filed(record: Tables) -> list[Quarter]:
    """The quarters that have a statement or a rating, in order."""
    days = pl.concat([record["statements"]["period_end"], record["ratings"]["period_end"]])
    return sorted(set(map(Quarter.of, days.unique())))


def last_day(record: Tables) -> date:
    """The latest date of any statement, rating or ending."""
    days = [
        record["statements"]["period_end"],
        record["ratings"]["period_end"],
        record["lives"]["ended_on"],
    ]
    last: date = max(pl.concat(days).drop_nulls().unique())
    return last

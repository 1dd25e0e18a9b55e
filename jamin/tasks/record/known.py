"""The record as it stood on a date, so that no later filing reaches an earlier period."""

from datetime import date

import polars as pl

from jamin.schemas.base import Frame, typed
from jamin.schemas.record import CarriedRows, Descriptions, Lifespans, Record

DATED_BY = {
    "statements": "period_end",
    "sources": "period_end",
    "comparatives": "filed_for",
    "descriptions": "known_from",
    "ratings": "period_end",
    "composite_ratings": "period_end",
    "payments": "paid_on",
    "adjustments": "date",
    "prices": "date",
    "macro": "date",
    "deposit_tiers": "period_end",
}


def lifespans_known_by(lifespans: Frame[Lifespans], day: date) -> Frame[Lifespans]:
    """Return the banks' openings, endings and settlements that had happened by `day`."""
    past = lifespans.with_columns(
        pl.when(pl.col("ended_on") <= day).then(
            pl.col("event", "ended_on", "successor_id", "cost_idr")
        ),
        pl.when(pl.col("settled_on") <= day).then("settled_on"),
        pl.when(pl.col("opened_on") <= day).then("opened_on"),
    )
    has_event = pl.any_horizontal(pl.col("opened_on", "ended_on").is_not_null())
    return typed(Lifespans, past.filter(has_event))


def descriptions_known_by(descriptions: Frame[Descriptions], day: date) -> Frame[Descriptions]:
    """Return the descriptions of banks that were known by `day`."""
    return typed(Descriptions, descriptions.filter(pl.col("known_from") <= day))


def last_day(carried: CarriedRows, lifespans: Frame[Lifespans]) -> date:
    """Return the latest date of any statement, rating or ending."""
    days = [
        carried.statements["period_end"],
        carried.ratings["period_end"],
        lifespans["ended_on"],
    ]
    last: date = max(pl.concat(days).drop_nulls().unique())
    return last


def banks_described(record: Record) -> pl.DataFrame:
    """Return one row a bank, with the last thing said of each of its attributes."""
    latest = (
        record.descriptions.drop("known_from").group_by("bank_id").agg(pl.all().drop_nulls().last())
    )
    with_parents = latest.join(record.parents, on="bank_id", how="left")
    return with_parents.join(record.addresses, on="bank_id", how="left").sort("bank_id")


def ratings_of(record: Record) -> pl.DataFrame:
    """Return the insurer's grades and OJK's composite ratings as rows of one ratings table."""
    key = ["bank_id", "period_end"]
    return record.ratings.join(record.composite_ratings, key, "full", coalesce=True).sort(key)


def events_of(lifespans: Frame[Lifespans]) -> pl.DataFrame:
    """Return `lifespans` as rows of an events table."""
    openings = lifespans.select("bank_id", event_date="opened_on", event=pl.lit("opening"))
    ends = lifespans.drop("opened_on").rename({"ended_on": "event_date"})
    events = pl.concat([openings, ends], how="diagonal").drop_nulls("event_date")
    return events.sort("bank_id", "event_date")

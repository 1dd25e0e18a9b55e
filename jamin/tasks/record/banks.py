"""Who the banks are, across all the files: their identities, events and payments."""

from datetime import date

import polars as pl

from jamin.schemas.base import Frame, typed
from jamin.schemas.inputs import (
    IDENTIFIERS,
    MACRO,
    NAMED_BY,
    InputFindings,
    InputRatings,
    InputStatements,
    ShortTables,
)
from jamin.schemas.record import (
    Addresses,
    Aliases,
    BankIds,
    Descriptions,
    IdentifiedBanks,
    Lifespans,
    Macro,
    Mentions,
    Parents,
)
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.record.identity import identify, look_up
from jamin.tasks.record.merging import merge
from jamin.tasks.record.payments import merged_adjustments, merged_payments
from jamin.tasks.record.quarter_digests import digest_by_quarter
from jamin.tasks.record.sizes import says_rural
from jamin.tasks.record.tiers import merged_tiers
from jamin.tasks.record.twins import similar_names

ATTRIBUTES = ("name", "ticker", "kind", "is_sharia", "ownership")
_WHERE = ("file_id", "file", "place")
_NAMES_A_BANK = pl.any_horizontal(pl.col(IDENTIFIERS).is_not_null())


def year_mentions(
    statements: Frame[InputStatements], ratings: Frame[InputRatings]
) -> Frame[Mentions]:
    """Return each distinct way in which a year's rows name a bank, with its first use.

    That is all that identifying the banks needs of the year.
    """
    columns = list(dict.fromkeys([*NAMED_BY, *ATTRIBUTES, "arrival"]))
    parts = [
        statements.select(*columns, *_WHERE, seen="filed_for"),
        ratings.select(*IDENTIFIERS, "arrival", *_WHERE, seen="period_end"),
    ]
    rows = pl.concat(parts, how="diagonal")
    first = rows.filter(pl.col("seen") == pl.col("seen").min().over(columns)).sort(
        "file", "place", "file_id"
    )
    return typed(Mentions, first.unique(columns, keep="first").sort(columns))


def _every_mention(short_tables: ShortTables, mentions: pl.DataFrame) -> pl.DataFrame:
    mergers = short_tables.events.drop_nulls("successor_id")
    tiers = short_tables.deposit_tiers.filter(_NAMES_A_BANK)
    frames = [
        short_tables.banks.select(
            *IDENTIFIERS, *_WHERE, seen=date.min, rank=0, is_rural=says_rural()
        ),
        mentions.select(*NAMED_BY, *_WHERE, "seen", rank=1, is_rural=says_rural()),
        short_tables.events.select(*IDENTIFIERS, *_WHERE, seen="event_date", rank=2),
        short_tables.payments.select(*IDENTIFIERS, *_WHERE, seen="paid_on", rank=2),
        short_tables.adjustments.select(*IDENTIFIERS, *_WHERE, seen="date", rank=2),
        tiers.select(*IDENTIFIERS, *_WHERE, seen="period_end", rank=2),
        mergers.select(*_WHERE, bank_id="successor_id", seen="event_date", rank=2),
    ]
    return pl.concat(frames, how="diagonal")


def identified(rows: pl.DataFrame, mapping: pl.DataFrame) -> pl.DataFrame:
    """Put rows under their banks' own `bank_id`, and drop those whose bank is not known."""
    if "path" not in rows:
        rows = rows.with_columns(path=pl.lit(None, pl.String))
    joined = rows.join(mapping, on=NAMED_BY, nulls_equal=True, maintain_order="left")
    if "is_bank_assumed" in rows:
        joined = joined.with_columns(
            is_bank_assumed=pl.col("is_bank_assumed") | pl.col("is_by_folder")
        )
    joined = joined.with_columns(name=pl.when(~pl.col("is_by_folder")).then("name"))
    return (
        joined.drop("bank_id", "path", "is_by_folder")
        .rename({"bank": "bank_id"})
        .drop_nulls("bank_id")
    )


def _descriptions(banks: pl.DataFrame, mentions: pl.DataFrame) -> pl.DataFrame:
    """What is known of each bank and from when, in rising order of authority."""
    frames = [
        banks.with_columns(known_from=date.min, rank=1),
        mentions.with_columns(known_from="seen", rank=0),
    ]
    described = pl.concat(frames, how="diagonal")
    order = ["bank_id", "rank", "known_from", "arrival", *ATTRIBUTES]
    # Each filing repeats its bank's name, which says nothing new.
    is_repeat = pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(name).shift()) for name in ("bank_id", "rank", *ATTRIBUTES)
    )
    return described.sort(order).filter(~is_repeat).select("bank_id", "known_from", *ATTRIBUTES)


def _lives(events: pl.DataFrame, mapping: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """For each bank with an event: when it opened, and when, how and into whom it ended."""
    by_code = mapping.filter(pl.all_horizontal(pl.col("ticker", "name", "path").is_null()))
    events = events.join(
        by_code.select(successor_id="bank_id", successor="bank"), on="successor_id", how="left"
    ).with_columns(
        successor_id=pl.when(
            pl.col("event") == "merger", pl.col("successor") != pl.col("bank_id")
        ).then("successor")
    )
    fields = ["event_date", "successor_id", "cost_idr", "settled_on"]
    merged, _, findings = merge(events, ["bank_id", "event"], fields, "event_date")
    merged = merged.drop_nulls("event_date").sort(
        "bank_id", "event_date", pl.col("event") != "failure", "event"
    )
    is_opening = pl.col("event") == "opening"
    ends = (
        merged.filter(~is_opening)
        .unique("bank_id", keep="first")
        .rename({"event_date": "ended_on"})
    )
    openings = merged.filter(is_opening).select("bank_id", opened_on="event_date")
    without_successor = ends.filter(pl.col("event") == "merger", pl.col("successor_id").is_null())
    findings += [
        Finding(
            "warning",
            "no_successor",
            f"Its merger on {day} names no other bank as successor_id, "
            "so it is billed as a closure. Add the successor.",
            None,
            bank,
            day,
        )
        for bank, day in without_successor.select("bank_id", "ended_on").rows()
    ]
    return ends.join(openings, on="bank_id", how="full", coalesce=True).sort("bank_id"), findings


def _parents(banks: pl.DataFrame, aliases: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """Each subsidiary's `parent_id`, which a banks table may give as a code, ticker or name."""
    given = banks.drop_nulls("parent_id").sort("arrival", "file", "place")
    meant = look_up(aliases, given["parent_id"].to_list())
    parents: dict[str, str] = {}
    findings = []
    for row in given.unique("bank_id", keep="last", maintain_order=True).iter_rows(named=True):
        bank, found = row["bank_id"], meant[row["parent_id"]]
        top = found[0] if len(found) == 1 else bank
        while top in parents:
            top = parents[top]
        if top != bank:
            parents[bank] = found[0]
            continue
        cause = "leads back to the bank itself" if len(found) == 1 else "is not one known bank"
        message = (
            f"{row['place']}: parent_id {row['parent_id']} {cause}, so it was not used. Give the "
            "code of the bank whose group figures include this one."
        )
        findings.append(Finding("warning", "unknown_parent", message, row["file"], bank))
    schema = {"bank_id": pl.String, "parent_id": pl.String}
    return pl.DataFrame(sorted(parents.items()), schema, orient="row"), findings


def _addresses(banks: pl.DataFrame) -> Frame[Addresses]:
    """Return the last address given for each bank."""
    given = banks.drop_nulls("address").sort("bank_id", "arrival", "file", "place")
    last = given.unique("bank_id", keep="last", maintain_order=True)
    return typed(Addresses, last.select("bank_id", "address"))


def identify_banks(short_tables: ShortTables, mentions: Frame[Mentions]) -> IdentifiedBanks:
    """Give each bank one identity, and merge the lists of banks, events, payments and rates.

    `mentions` are those of every year.
    """
    mapping, registry, findings = identify(_every_mention(short_tables, mentions))
    banks, events, paid, adjusted = (
        identified(getattr(short_tables, kind), mapping).with_columns(rank=0)
        for kind in ("banks", "events", "payments", "adjustments")
    )
    lifespans, event_findings = _lives(events, mapping)
    payments, payment_findings = merged_payments(paid)
    adjustments, adjustment_findings = merged_adjustments(adjusted)
    given = short_tables.deposit_tiers
    own, of_system = identified(given.filter(_NAMES_A_BANK), mapping), given.filter(~_NAMES_A_BANK)
    tiers, tier_findings = merged_tiers(pl.concat([own, of_system], how="diagonal"))
    addresses = _addresses(banks)
    macro, _, macro_findings = merge(
        short_tables.macro.with_columns(rank=0), ["date"], MACRO, "date"
    )
    aliases = registry.aliases()
    parents, parent_findings = _parents(banks, aliases)
    descriptions = _descriptions(banks, identified(mentions, mapping))
    is_rural = pl.col("bank").is_in(banks.filter(says_rural())["bank_id"].implode())
    marked = {"descriptions": descriptions, "parents": parents, "lives": lifespans}
    marked |= {"payments": payments, "adjustments": adjustments, "addresses": addresses}
    findings += parent_findings + event_findings + payment_findings + adjustment_findings
    findings += tier_findings
    return IdentifiedBanks(
        typed(BankIds, mapping.with_columns(is_registered_rural=is_rural)),
        similar_names(registry),
        typed(Descriptions, descriptions),
        typed(Aliases, aliases),
        typed(Parents, parents),
        typed(Lifespans, lifespans),
        payments,
        adjustments,
        addresses,
        typed(Macro, macro),
        tiers,
        digest_by_quarter(marked | {"macro": macro, "deposit_tiers": tiers}),
        typed(InputFindings, findings_table(findings + macro_findings).sort(pl.all())),
    )

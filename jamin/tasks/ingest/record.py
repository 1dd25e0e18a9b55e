"""From every file's rows to one record: each bank identified, and each figure said once."""

from datetime import date

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.base import Tables
from jamin.schemas.figures import AMOUNTS
from jamin.schemas.inputs import IDENTIFIERS, SOURCES
from jamin.tasks.findings import Finding, tabled
from jamin.tasks.ingest.identity import identify
from jamin.tasks.ingest.merging import field_mask, merge
from jamin.tasks.ingest.plausibility import correct_false_labels, oddities
from jamin.tasks.ingest.table_layout import MACRO

STATEMENT_KEY = ["bank_id", "period_end", "scope"]
_FIGURES = (*AMOUNTS, *RATIOS, "buku", "kbmi")
_ATTRIBUTES = ("name", "ticker", "kind", "is_sharia", "ownership")
_DATED_BY = {
    "statements": "filed_for",
    "ratings": "period_end",
    "events": "event_date",
    "payments": "paid_on",
}


def _mentions(inputs: Tables) -> pl.DataFrame:
    where = ["file_id", "file", "place"]
    frames = [inputs["banks"].select(*IDENTIFIERS, *where, seen=date.min, rank=0)]
    for kind, day in _DATED_BY.items():
        rank = 1 if kind in ("statements", "ratings") else 2
        first = inputs[kind].filter(pl.col(day) == pl.col(day).min().over(IDENTIFIERS))
        frames.append(first.select(*IDENTIFIERS, *where, seen=day, rank=rank))
    mergers = inputs["events"].drop_nulls("successor_id")
    frames.append(mergers.select(*where, bank_id="successor_id", seen="event_date", rank=2))
    return pl.concat(frames, how="diagonal")


def _identified(rows: pl.DataFrame, mapping: pl.DataFrame) -> pl.DataFrame:
    joined = rows.join(mapping, on=IDENTIFIERS, nulls_equal=True, maintain_order="left")
    return joined.drop("bank_id").rename({"bank": "bank_id"}).drop_nulls("bank_id")


def _descriptions(rows: Tables) -> pl.DataFrame:
    """What is known of each bank and from when, in rising order of authority."""
    frames = [rows["banks"].with_columns(known_from=date.min, rank=1)]
    for kind in ("statements", "ratings"):
        said = [name for name in ("bank_id", *_ATTRIBUTES, "arrival") if name in rows[kind]]
        first = rows[kind].group_by(said).agg(known_from=pl.col(_DATED_BY[kind]).min())
        frames.append(first.with_columns(rank=0))
    described = pl.concat(frames, how="diagonal")
    order = ["bank_id", "rank", "known_from", "arrival", *_ATTRIBUTES]
    return described.sort(order).select("bank_id", "known_from", *_ATTRIBUTES)


def _sources(winners: pl.DataFrame) -> pl.DataFrame:
    """For each statement, the files behind it and the fields that each gave."""
    mask = field_mask(_FIGURES)
    used = winners.select(*STATEMENT_KEY, "file", "place", "file_id", mask=mask).filter(
        pl.col("mask") > 0
    )
    fields = {
        mask: ", ".join(name for bit, name in enumerate(_FIGURES) if mask >> bit & 1)
        for mask in used["mask"].unique()
    }
    named = pl.col("mask").replace_strict(fields or {0: ""}, return_dtype=pl.String)
    return (
        used.with_columns(fields=named)
        .drop("mask")
        .sort(*STATEMENT_KEY, "file", "place", "file_id")
    )


def _statements(rows: pl.DataFrame) -> tuple[Tables, list[Finding]]:
    rows, findings = correct_false_labels(rows)
    rows = rows.with_columns(
        rank=pl.col("source").replace_strict(
            {name: at for at, name in enumerate(SOURCES)}, return_dtype=pl.Int32
        )
    ).drop(_ATTRIBUTES)
    is_own = pl.col("period_end") == pl.col("filed_for")
    merged, winners, conflicts = merge(rows.filter(is_own), STATEMENT_KEY, _FIGURES, "period_end")
    sources = _sources(winners)
    marks = {
        # An IDX filing reports no usable NPL: ours comes from its note on loans.
        "is_npl_computed": pl.col("npl_pct").is_not_null() & (pl.col("source") == "idx"),
        "is_interbank_wide": pl.col("interbank_deposits_idr").is_not_null()
        & pl.col("is_interbank_wide"),
    }
    marked = winners.filter(pl.any_horizontal(marks.values())).group_by(STATEMENT_KEY)
    once_each = sources.select(*STATEMENT_KEY, "file").unique(maintain_order=True)
    files = once_each.group_by(STATEMENT_KEY).agg(source_files=pl.col("file").str.join("; "))
    statements = (
        merged.join(files, on=STATEMENT_KEY)
        .join(
            marked.agg(**{name: mark.any() for name, mark in marks.items()}),
            on=STATEMENT_KEY,
            how="left",
        )
        .with_columns(pl.col(list(marks)).fill_null(False))
        .sort(STATEMENT_KEY)
    )
    comparatives = merge(rows.filter(~is_own), [*STATEMENT_KEY, "filed_for"], AMOUNTS, "filed_for")[
        0
    ]
    findings += conflicts + oddities(statements, files.rename({"source_files": "file"}))
    return {"statements": statements, "sources": sources, "comparatives": comparatives}, findings


def _lives(events: pl.DataFrame, mapping: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """For each bank with an event: when it opened, and when, how and into whom it ended."""
    by_code = mapping.filter(pl.col("ticker").is_null(), pl.col("name").is_null())
    events = events.join(
        by_code.select(successor_id="bank_id", successor="bank"), on="successor_id", how="left"
    ).with_columns(
        successor_id=pl.when(
            pl.col("event") == "merger", pl.col("successor") != pl.col("bank_id")
        ).then("successor")
    )
    merged, _, findings = merge(
        events, ["bank_id", "event"], ["event_date", "successor_id"], "event_date"
    )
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
    orphans = ends.filter(pl.col("event") == "merger", pl.col("successor_id").is_null())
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
        for bank, day in orphans.select("bank_id", "ended_on").rows()
    ]
    return ends.join(openings, on="bank_id", how="full", coalesce=True).sort("bank_id"), findings


def _payments(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """One file's payments of a day add up; another file's are the same payments, said again."""
    keys = ["bank_id", "billing_period", "paid_on"]
    summed = rows.group_by(*keys, "file_id", "file", "rank", "arrival", "is_superseded").agg(
        pl.col("amount_idr").sum(),
        pl.col("place").min(),
        times=pl.len(),
        kinds=pl.col("amount_idr").n_unique(),
    )
    repeats = summed.filter(pl.col("times") > pl.col("kinds")).select("file", "bank_id", "paid_on")
    _, winners, findings = merge(summed, keys, ["amount_idr"], "paid_on")
    findings += [
        Finding(
            "warning",
            "repeated_payment",
            f"The same amount is paid twice on {day}, and both "
            "were counted. If one is a copy, remove it.",
            file,
            bank,
            day,
        )
        for file, bank, day in repeats.rows()
    ]
    counted = winners.drop_nulls("amount_idr")
    dropped = counted.filter("is_superseded").group_by("file_id", "file", "billing_period")
    findings += [
        Finding(
            "warning",
            "payment_dropped",
            f"{count} payments for {period} are in an earlier version of this file "
            f"only, and still count. If they were wrong, run jamin withdraw {file_id[:12]}.",
            file,
            date=day,
        )
        for file_id, file, period, count, day in dropped.agg(
            pl.len(), pl.col("paid_on").max()
        ).rows()
    ]
    return counted.select(*keys, "amount_idr", "file").sort(keys), findings


def _market(inputs: Tables) -> tuple[Tables, list[Finding]]:
    # The exchange's own summary is unadjusted, so it cannot be merged with an adjusted export.
    rank = pl.col("previous").is_not_null().cast(pl.Int32)
    prices = (
        inputs["prices"].with_columns(rank=rank).filter(rank == rank.max().over("ticker", "date"))
    )
    fields = ["close", "adjusted_close", "previous", "volume", "listed_shares"]
    prices, _, findings = merge(prices, ["ticker", "date"], fields, "date")
    macro, _, more = merge(inputs["macro"], ["date"], MACRO, "date")
    return {"prices": prices.drop_nulls("close"), "macro": macro}, findings + more


def build_record(inputs: Tables, arrivals: pl.DataFrame) -> Tables:
    """`arrivals` gives the `arrival` of each `file_id` in use, and whether it `is_superseded`."""
    inputs = {
        kind: rows.join(arrivals, on="file_id", maintain_order="left").with_columns(rank=0)
        for kind, rows in inputs.items()
    }
    mapping, registry, findings = identify(_mentions(inputs))
    rows = {kind: _identified(inputs[kind], mapping) for kind in ("banks", *_DATED_BY)}
    statements, of_statements = _statements(rows["statements"])
    ratings, _, of_ratings = merge(
        rows["ratings"], ["bank_id", "period_end"], ["grade"], "period_end"
    )
    lives, of_lives = _lives(rows["events"], mapping)
    payments, of_payments = _payments(rows["payments"])
    market, of_market = _market(inputs)
    findings += of_statements + of_ratings + of_lives + of_payments + of_market
    return {
        **statements,
        **market,
        "descriptions": _descriptions(rows),
        "aliases": registry.aliases(),
        "ratings": ratings.drop_nulls("grade"),
        "lives": lives,
        "payments": payments,
        "findings": tabled(findings).sort(pl.all()),
    }

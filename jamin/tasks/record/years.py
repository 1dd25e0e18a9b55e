"""One year of the record: its statements, ratings and prices, with each figure said once."""

import polars as pl

from jamin.config.names import RATIOS
from jamin.config.settings import Ingest
from jamin.schemas.base import Frame, Tables, dtypes, typed
from jamin.schemas.figures import AMOUNTS
from jamin.schemas.inputs import NAMED_BY, SOURCES, InputFindings, YearRows
from jamin.schemas.record import (
    BankIds,
    CarriedRows,
    Comparatives,
    CompositeRatings,
    FiledStatements,
    Mentions,
    Prices,
    Ratings,
    RecordYear,
    SimilarNames,
    Sources,
)
from jamin.tasks.findings import Finding, findings_table
from jamin.tasks.record.banks import ATTRIBUTES, identified
from jamin.tasks.record.carrying import carry_forward
from jamin.tasks.record.merging import field_mask, merge
from jamin.tasks.record.plausibility import plausibility_warnings
from jamin.tasks.record.quarter_digests import digest_by_quarter
from jamin.tasks.record.reports import checked_reports
from jamin.tasks.record.sizes import checked_sizes
from jamin.tasks.record.twins import duplicate_bank_warnings

STATEMENT_KEY = ["bank_id", "period_end", "scope"]
_FIGURES = (*AMOUNTS, *RATIOS, "buku", "kbmi")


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


def _statements(
    rows: pl.DataFrame, earlier: list[Frame[FiledStatements]]
) -> tuple[Tables, list[Finding]]:
    rows = rows.with_columns(
        rank=pl.col("source").replace_strict(
            {name: at for at, name in enumerate(SOURCES)}, return_dtype=pl.Int32
        )
    ).drop(ATTRIBUTES)
    is_own = pl.col("period_end") == pl.col("filed_for")
    merged, winners, conflicts = merge(rows.filter(is_own), STATEMENT_KEY, _FIGURES, "period_end")
    sources = _sources(winners)
    flags = {
        # An IDX filing reports no usable NPL: ours comes from its note on loans.
        "is_npl_computed": pl.col("npl_pct").is_not_null() & (pl.col("source") == "idx"),
        "is_interbank_wide": pl.col("interbank_deposits_idr").is_not_null()
        & pl.col("is_interbank_wide"),
    }
    flagged = winners.filter(pl.any_horizontal(flags.values())).group_by(STATEMENT_KEY)
    once_each = sources.select(*STATEMENT_KEY, "file").unique(maintain_order=True)
    files = once_each.group_by(STATEMENT_KEY).agg(source_files=pl.col("file").str.join("; "))
    statements = (
        merged.join(files, on=STATEMENT_KEY)
        .join(
            flagged.agg(**{name: flag.any() for name, flag in flags.items()}),
            on=STATEMENT_KEY,
            how="left",
        )
        .with_columns(pl.col(list(flags)).fill_null(False))
        .sort(STATEMENT_KEY)
    )
    comparatives = merge(rows.filter(~is_own), [*STATEMENT_KEY, "filed_for"], AMOUNTS, "filed_for")[
        0
    ]
    findings = conflicts + plausibility_warnings(
        pl.concat([*earlier, statements]), files.rename({"source_files": "file"})
    )
    return {"statements": statements, "sources": sources, "comparatives": comparatives}, findings


def _prices(rows: pl.DataFrame) -> tuple[Frame[Prices], list[Finding]]:
    # The exchange's own summary is unadjusted, so it cannot be merged with an adjusted export.
    rank = pl.col("previous").is_not_null().cast(pl.Int32)
    best = rows.with_columns(rank=rank).filter(rank == rank.max().over("ticker", "date"))
    fields = ["close", "adjusted_close", "previous", "volume", "listed_shares"]
    prices, _, findings = merge(best, ["ticker", "date"], fields, "date")
    return typed(Prices, prices.drop_nulls("close")), findings


def ids_mentioned(ids: Frame[BankIds], mentions: Frame[Mentions]) -> Frame[BankIds]:
    """Return only the identities that a year uses, so a new bank does not touch earlier years."""
    used = ids.join(mentions, on=NAMED_BY, how="semi", nulls_equal=True)
    return typed(BankIds, used.sort(NAMED_BY))


def record_year(
    rows: YearRows,
    ids: Frame[BankIds],
    similar_names: Frame[SimilarNames],
    before: list[CarriedRows],
    limits: Ingest,
) -> RecordYear:
    """Check one year's statements, ratings and prices, and merge them so each figure is given once.

    `before` is what the last year with any rows carried forward, if there is one.
    """
    earlier = [year.statements for year in before]
    sized, size_findings = checked_sizes(identified(rows.statements, ids), earlier, limits)
    checked, report_findings = checked_reports(sized, earlier)
    tables, statement_findings = _statements(checked, earlier)
    rated = identified(rows.ratings, ids).with_columns(rank=0)
    merged, winners, rating_findings = merge(
        rated, ["bank_id", "period_end"], ["grade", "composite_rating"], "period_end"
    )
    composite = merged.select(list(dtypes(CompositeRatings))).drop_nulls()
    graded = winners.drop_nulls("grade").select(list(dtypes(Ratings)))
    statements, ratings = (
        typed(FiledStatements, tables["statements"]),
        typed(Ratings, graded.sort("bank_id", "period_end")),
    )
    prices, price_findings = _prices(rows.prices)
    findings = (
        size_findings
        + report_findings
        + statement_findings
        + rating_findings
        + price_findings
        + duplicate_bank_warnings(statements, earlier, similar_names)
    )
    marked: Tables = {"ratings": ratings, "composite_ratings": composite, "prices": prices}
    return RecordYear(
        statements,
        typed(Sources, tables["sources"]),
        typed(Comparatives, tables["comparatives"]),
        ratings,
        typed(CompositeRatings, composite),
        prices,
        carry_forward([*before, CarriedRows(statements, ratings)]),
        digest_by_quarter(marked | {name: tables[name] for name in ("statements", "comparatives")}),
        typed(InputFindings, findings_table(findings).sort(pl.all())),
    )

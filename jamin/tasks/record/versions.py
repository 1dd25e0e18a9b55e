"""The rows in force, where a file has been saved more than once.

A later version speaks for every date on which it has a row, and the earlier rows of those dates are
retired. Earlier rows of other dates stay, since some people overwrite one file each month.
"""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from jamin.config.names import RATIOS
from jamin.schemas.base import Frame, typed
from jamin.schemas.figures import AMOUNTS
from jamin.schemas.inputs import IDENTIFIERS, MACRO, InputFindings, ShortTables, YearRows
from jamin.schemas.record import FileVersions
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.record.merging import field_mask


class _Kind(NamedTuple):
    """How the rows of one input table are compared between versions."""

    day: pl.Expr
    # What tells a row from the others. A later version that has the same key replaces the row.
    key: tuple[pl.Expr | str, ...]
    # How a finding names a row. It is null for one whose loss is no news.
    label: pl.Expr
    figures: tuple[str, ...] = ()


_BANK = pl.coalesce(*IDENTIFIERS, pl.lit("an unnamed bank"))
_TIERS_OF = pl.coalesce(*IDENTIFIERS, pl.format("{} banks", "kind"), pl.lit("the system"))
_SCOPE = pl.when(pl.col("scope") == "consolidated").then(pl.lit("'s group")).otherwise(pl.lit(""))
_PERIOD_AND_FUND = (pl.col("billing_period").fill_null(""), pl.col("fund").fill_null("guarantee"))
_KINDS = {
    "statements": _Kind(
        pl.col("filed_for"),
        (_BANK, "filed_for", "period_end", "scope"),
        pl.when(pl.col("period_end") == pl.col("filed_for")).then(_BANK + _SCOPE),
        (*AMOUNTS, *RATIOS),
    ),
    "ratings": _Kind(
        pl.col("period_end"), (_BANK, "period_end"), _BANK, ("grade", "composite_rating")
    ),
    "prices": _Kind(pl.col("date"), ("ticker", "date"), pl.col("ticker")),
    "macro": _Kind(pl.col("date"), ("date",), pl.lit("the system"), MACRO),
    "deposit_tiers": _Kind(
        pl.col("period_end"),
        (_TIERS_OF, "period_end"),
        _TIERS_OF,
    ),
    "banks": _Kind(pl.lit(None, pl.Date), (_BANK,), _BANK),
    "events": _Kind(
        pl.col("event_date"),
        (_BANK, "event"),
        pl.format("the {} of {} on {}", "event", _BANK, "event_date"),
        ("successor_id", "cost_idr", "settled_on"),
    ),
    "payments": _Kind(
        pl.col("paid_on"),
        (_BANK, *_PERIOD_AND_FUND, "paid_on"),
        pl.format("the payment by {} on {}", _BANK, "paid_on"),
    ),
    "adjustments": _Kind(
        pl.col("date"),
        (_BANK, *_PERIOD_AND_FUND, "adjustment", "date"),
        pl.format("the {} of {} on {}", "adjustment", _BANK, "date"),
    ),
}
# The tables in which any row that a later version drops may be a mistake.
_LISTS = ("banks", "events", "payments", "adjustments")
# Those in which it may be, unless the later version has moved on to later dates; and the tables
# whose dates count together. Prices are left out: a download of the last year drops a day each day.
SERIES = {"statements": "filings", "ratings": "filings", "macro": "macro"}
DROPPABLE = (*_LISTS, *SERIES)
_DROPPED = {kind: f"{kind.removesuffix('s')}_dropped" for kind in DROPPABLE}
VERSION_CODES = ("rows_retired", "figures_retired", *_DROPPED.values())


def with_next_versions(versions: Frame[FileVersions], spans: pl.DataFrame) -> Frame[FileVersions]:
    """Add each version's `next_id` and `next_name`, and the tables in which that is `doubted`.

    `spans` has each file's `first` and `last` date in each `kind` of table in `SERIES`. The next
    version is doubted there unless it starts after this one ends, as a new month's file does.
    """
    ordered = versions.sort("series", "arrival", "file_id")
    is_in_use = ~pl.col("is_withdrawn")

    def following(column: str) -> pl.Expr:
        in_use = pl.when(is_in_use).then(column).shift(-1).backward_fill()
        return pl.coalesce(in_use, pl.col(column).shift(-1)).over("series")

    rows = ordered.with_columns(
        next_id=pl.when(following("arrival") > pl.col("arrival")).then(following("file_id")),
        next_name=following("name"),
        is_next_in_use=~following("is_withdrawn"),
    )
    spans = spans.group_by("file_id", group=pl.col("kind").replace(SERIES)).agg(
        pl.col("first").min(), pl.col("last").max()
    )
    doubts = (
        rows.filter("is_next_in_use", pl.col("next_id").is_not_null())
        .join(spans.drop("first"), on="file_id")
        .join(
            spans.select("group", "first", next_id="file_id"), on=["next_id", "group"], how="left"
        )
        .filter((pl.col("first") <= pl.col("last")).fill_null(True))
        .group_by("series", "file_id")
        .agg(doubted=pl.col("group").sort().str.join(" "))
    )
    with_doubts = rows.join(doubts, on=["series", "file_id"], how="left", maintain_order="left")
    return typed(FileVersions, with_doubts.drop("is_next_in_use"))


def _described(kind: str, rows: pl.DataFrame, versions: pl.DataFrame) -> pl.DataFrame:
    """Take the rows of files with several versions, once for each series that they belong to."""
    about = _KINDS[kind]
    of_versions = rows.with_row_index("row").join(versions, on="file_id", how="semi")
    return of_versions.select(
        "row",
        "file_id",
        day=about.day,
        key=pl.concat_str(about.key, separator="\0"),
        label=about.label,
        mask=field_mask(about.figures) if about.figures else pl.lit(0, pl.Int64),
    ).join(versions, on="file_id")


def _judged(kind: str, rows: pl.DataFrame, covering: pl.DataFrame) -> pl.DataFrame:
    """Mark each row `is_retired`, or `stays` though a later version lacks it."""
    arrival, same_row = pl.col("arrival"), ("series", "key")
    last_cover = covering.group_by("series", "day").agg(last_cover=arrival.max())
    is_last_said = arrival == arrival.max().over(same_row)
    rows = rows.join(last_cover, on=["series", "day"], how="left").with_columns(
        is_repeated=~is_last_said,
        last_mask=pl.when(is_last_said).then("mask").otherwise(0),
    )
    # A version that was kept under another name, and shares no row with the next, is another file.
    is_version = pl.col("is_superseded") | pl.col("is_repeated").any().over("series", "file_id")
    is_covered = (pl.col("last_cover") > arrival).fill_null(False)
    rows = rows.with_columns(
        is_retired=is_version & (pl.col("is_repeated") | is_covered),
        stays=is_version & pl.col("next_id").is_not_null(),
        lost_mask=pl.col("mask") & ~pl.col("last_mask").bitwise_or().over(same_row),
    ).with_columns(pl.col("stays") & ~pl.col("is_retired").any().over("row"))
    is_withdrawn = pl.col("stays") & pl.col("retired").str.contains(kind).fill_null(False)
    return rows.with_columns(is_out=pl.col("is_retired") | is_withdrawn).with_columns(
        stays=pl.col("stays") & ~pl.col("is_out")
    )


def _retirements(kind: str, judged: pl.DataFrame) -> Iterator[Finding]:
    """Report the rows and figures that a later version has dropped, a quarter at a time."""
    lost = judged.filter("is_retired", ~pl.col("is_repeated") | (pl.col("lost_mask") > 0))
    groups = lost.drop_nulls("label").group_by(
        "last_id", "last_name", "is_repeated", pl.col("day").dt.truncate("1q").alias("quarter")
    )
    for file_id, name, is_repeated, _, first, last, labels, mask in groups.agg(
        pl.col("day").min().alias("first"),
        pl.col("day").max(),
        pl.col("label").unique().sort(),
        pl.col("lost_mask").bitwise_or(),
    ).iter_rows():
        figures = [figure for bit, figure in enumerate(_KINDS[kind].figures) if mask >> bit & 1]
        what = some_of(figures) if is_repeated else f"the {kind}"
        dates = f"for {first}" if first == last else f"from {first} to {last}"
        dropped = some_of(labels) if kind in _LISTS else f"{what} of {some_of(labels)} {dates}"
        if kind in _LISTS and is_repeated:
            dropped = f"{what} for {dropped}"
        message = (
            f"This file was saved again without {dropped}. What its earlier version gave there is "
            "retired, and counts no more. If that was right, put it back."
        )
        code = "figures_retired" if is_repeated else "rows_retired"
        yield Finding("warning", code, message, name, date=last, file_id=file_id)


def _still_counting(kind: str, judged: pl.DataFrame) -> Iterator[Finding]:
    """Warn of each earlier version with rows that no later one has, if they may be mistakes."""
    staying = judged.filter("stays").drop_nulls("label")
    if kind in SERIES:
        staying = staying.filter(pl.col("doubted").str.contains(SERIES[kind])).with_columns(
            label=pl.format("those of {} for {}", "label", "day")
        )
    day = pl.col("day").max() if kind == "payments" else pl.col("day").min()
    groups = staying.group_by("file_id", "next_id", "next_name")
    for version, file_id, name, dated, labels in groups.agg(
        day, pl.col("label").unique().sort()
    ).iter_rows():
        message = (
            f"Only an earlier version of this file has these {kind.replace('macro', 'figures')}, "
            f"and they still count: {some_of(labels)}. Put back any that are right. To retire all "
            f"that only that version has, run jamin withdraw {version[:12]}:{kind}"
        )
        yield Finding("warning", _DROPPED[kind], message, name, None, dated, file_id)


def _in_force(
    tables: dict[str, pl.DataFrame], versions: Frame[FileVersions]
) -> tuple[list[pl.DataFrame], Frame[InputFindings]]:
    last = {
        f"last_{name}": pl.col(column).sort_by("arrival", "file_id").last().over("series")
        for name, column in {"id": "file_id", "name": "name"}.items()
    }
    with_last = versions.with_columns(**last)
    described = {kind: _described(kind, rows, with_last) for kind, rows in tables.items()}
    kept, findings = [], list[Finding]()
    for kind, rows in tables.items():
        if described[kind].is_empty():
            kept.append(rows)
            continue
        covering = [name for name in tables if SERIES.get(name, name) == SERIES.get(kind, kind)]
        judged = _judged(kind, described[kind], pl.concat(described[name] for name in covering))
        retired = judged.filter("is_out")["row"].implode()
        kept.append(rows.filter(~pl.int_range(pl.len(), dtype=pl.UInt32).is_in(retired)))
        findings += _retirements(kind, judged)
        findings += _still_counting(kind, judged) if kind in DROPPABLE else ()
    return kept, typed(InputFindings, findings_table(findings).sort(pl.all()))


class ShortTablesInForce(NamedTuple):
    """The result of `tables_in_force`."""

    rows: ShortTables
    findings: Frame[InputFindings]


class YearInForce(NamedTuple):
    """The result of `year_in_force`."""

    rows: YearRows
    findings: Frame[InputFindings]


def tables_in_force(rows: ShortTables, versions: Frame[FileVersions]) -> ShortTablesInForce:
    """Leave out the rows of the short tables that later versions of their files retire."""
    kept, findings = _in_force(rows._asdict(), versions)
    return ShortTablesInForce(ShortTables._make(kept), findings)


def year_in_force(rows: YearRows, versions: Frame[FileVersions]) -> YearInForce:
    """Leave out a year's statements, ratings and prices that later versions retire."""
    kept, findings = _in_force(rows._asdict(), versions)
    return YearInForce(YearRows._make(kept), findings)

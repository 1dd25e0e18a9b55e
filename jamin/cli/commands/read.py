"""jamin read"""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from jamin.cli.terminal import tell
from jamin.config.settings import FileOptions
from jamin.flows.request import Request
from jamin.operations.read import join_files, read_alone, read_paths
from jamin.schemas.base import Tables, conform
from jamin.schemas.inputs import IDENTIFIERS, INPUTS, FilesRead
from jamin.schemas.record import Record
from jamin.tasks.reading.batches import screened
from jamin.tasks.record.known import banks_described, events_of, ratings_of
from jamin.text import printable

_INTERNAL = (
    "file_id",
    "file",
    "place",
    "filed_for",
    "source",
    "is_interbank_wide",
    "classed_loans_idr",
    "is_bank_assumed",
    "path",
)


def _as_text(name: str, values: pl.Series) -> pl.Series:
    """Make a column safe for a spreadsheet: a cell that starts like a formula gets a quote."""
    safe = {
        text: ("'" if text.startswith(tuple("=+-@")) else "") + printable(text)
        for text in values.drop_nulls().unique()
    }
    return values.replace(safe).alias(name)


def as_csv(rows: pl.DataFrame) -> str:
    """Write an input table as CSV, with the bank first and without jamin's own columns."""
    if "grade" in rows:
        rows = rows.with_columns(pl.col("grade").cast(pl.String).replace("0", "N"))
    first = [name for name in (*IDENTIFIERS, "period_end", "scope") if name in rows]
    rows = rows.select(*first, pl.exclude(*first, *_INTERNAL))
    return rows.with_columns(
        _as_text(name, rows[name]) for name, dtype in rows.schema.items() if dtype == pl.String
    ).write_csv()


def _as_inputs(record: Record, read: FilesRead) -> Iterator[pl.DataFrame]:
    """Give the record the columns of the input tables. One file's lists stay as it has them."""
    banks = banks_described(record)
    # A bank with no code is known by its ticker or name, which is not printed as a code.
    is_name = pl.col("bank_id").eq_missing(pl.col("name")) | pl.col("bank_id").str.contains(" ")
    is_code = pl.col("bank_id").ne_missing(pl.col("ticker")) & ~is_name
    tables: Tables = {
        "statements": record.statements,
        "ratings": ratings_of(record),
        "events": events_of(record.lifespans),
        "payments": record.payments,
        "adjustments": record.adjustments,
        "prices": record.prices,
        "macro": record.macro,
        "deposit_tiers": record.deposit_tiers,
    }
    yield read.rows.banks
    for kind, rows in tables.items():
        if len(read.outcomes) == 1 and kind != "statements":
            rows = getattr(read.rows, kind)
        elif "bank_id" in rows:
            named = banks.drop("kind") if "kind" in rows else banks
            rows = rows.join(named, on="bank_id", how="left", maintain_order="left").with_columns(
                pl.when(is_code).then("bank_id")
            )
        yield conform(INPUTS[kind], rows)


def main(request: Request, args: Namespace) -> int:
    """Print what is read from some files as CSV, and the findings on standard error."""
    stated = {name: value for name in FileOptions.model_fields if (value := getattr(args, name))}
    settings = request.rules().overridden({"ingest": {"files": {"**": stated}}}).latest
    paths, portfolios = [Path(name) for name in args.files], []
    recognised = request.space.recognised if request.space.state.is_dir() else None
    if len(paths) == 1 and not paths[0].is_dir():
        reading = read_alone(paths[0], settings, recognised)
        portfolios = reading.frames.pop("portfolio", [])
        read = screened({"": reading})
    else:
        read = read_paths(paths, settings, recognised)
    record = join_files(read, settings)
    lines = pl.concat_str(
        "severity", pl.coalesce("file", "bank_id"), "message", separator=": ", ignore_nulls=True
    )
    tell(*record.findings.select(lines).to_series().unique(maintain_order=True))
    tables = [rows for rows in [*_as_inputs(record, read), *portfolios] if len(rows)]
    sys.stdout.write("\n".join(map(as_csv, tables)))
    sys.stdout.flush()
    if "error" in record.findings["severity"]:
        return 3 if tables else 1
    if not tables:
        tell(f"notice: {', '.join(args.files)}: It has no rows.")
    return 0

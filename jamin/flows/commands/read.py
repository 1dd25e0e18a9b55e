"""jamin read"""

import sys
from argparse import Namespace
from pathlib import Path

import polars as pl

from jamin.config.settings import FileOptions, Settings
from jamin.errors import JaminError
from jamin.flows.request import Request
from jamin.flows.terminal import harmless, tell
from jamin.tasks.ingest.discovery import read_source, source_at
from jamin.tasks.ingest.reading import Reading
from jamin.tasks.ingest.screening import screen

_INTERNAL = ("file_id", "file", "place", "filed_for", "source", "is_interbank_wide")


def read_alone(path: Path, settings: Settings) -> Reading:
    if not path.is_file():
        raise JaminError(
            f"{path}: there is no such file. Check the path; a folder is for jamin run --input."
        )
    return read_source(
        source_at(path, path.name, settings.ingest), settings.ingest, settings.labels
    )


def _as_text(name: str, values: pl.Series) -> pl.Series:
    """A spreadsheet would run a cell that starts like a formula, so such a cell gets a quote."""
    safe = {
        text: "'" * text.startswith(tuple("=+-@")) + harmless(text)
        for text in values.drop_nulls().unique()
    }
    return values.replace(safe).alias(name)


def as_csv(rows: pl.DataFrame) -> str:
    if "filed_for" in rows:
        rows = rows.filter(pl.col("period_end") == pl.col("filed_for"))
    if "grade" in rows:
        rows = rows.with_columns(pl.col("grade").cast(pl.String).replace("0", "N"))
    first = [name for name in ("bank_id", "ticker", "name", "period_end", "scope") if name in rows]
    rows = rows.select(*first, pl.exclude(*first, *_INTERNAL))
    return rows.with_columns(
        _as_text(name, rows[name]) for name, dtype in rows.schema.items() if dtype == pl.String
    ).write_csv()


def main(request: Request, args: Namespace) -> int:
    stated = {name: value for name in FileOptions.model_fields if (value := getattr(args, name))}
    rules = request.rules().overridden({"ingest": {"files": {"**": stated}}})
    reading = read_alone(Path(args.file), rules.latest)
    portfolios = reading.frames.pop("portfolio", [])
    tables = screen({"": reading})
    findings = tables.pop("findings")
    tell(
        *(
            f"{severity}: {file}: {message}"
            for severity, file, message in findings.select(
                "severity", "file", "message"
            ).iter_rows()
        )
    )
    read = [rows for rows in [*tables.values(), *portfolios] if len(rows)]
    sys.stdout.write("\n".join(map(as_csv, read)))
    sys.stdout.flush()
    if "error" in findings["severity"]:
        return 3 if read else 1
    if not read:
        tell(f"notice: {reading.name}: It has no rows.")
    return 0

"""What a stage has to tell the analyst, on its way to `data_issues`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date as Date

import polars as pl

from jamin.schemas.base import from_rows
from jamin.schemas.inputs import InputFindings


@dataclass(frozen=True)
class Finding:
    severity: str
    code: str
    message: str
    file: str | None = None
    bank_id: str | None = None
    date: Date | None = None
    file_id: str | None = None


def tabled(findings: Iterable[Finding]) -> pl.DataFrame:
    return from_rows(InputFindings, [vars(finding) for finding in findings])


def some_of(items: Sequence[object], most: int = 8) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more

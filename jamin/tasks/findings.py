"""What a stage has to tell the analyst, on its way to `data_issues`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date as Date

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Frame, from_rows, typed
from jamin.schemas.inputs import InputFindings

# A finding about a date is shown for as long as that date's figures may be in use.
_QUARTERS_SHOWN = 5


@dataclass(frozen=True)
class Finding:
    """An error, warning or notice for the analyst, and the file, bank or date it concerns."""

    severity: str
    code: str
    message: str
    file: str | None = None
    bank_id: str | None = None
    date: Date | None = None
    file_id: str | None = None
    # Every bank of a finding about several, of which its message may list only the first.
    banks: Sequence[str] = ()


def findings_table(findings: Iterable[Finding]) -> Frame[InputFindings]:
    """Return findings as a table, one row each."""
    rows = [vars(found) | {"bank_ids": "\n".join(found.banks) or None} for found in findings]
    return from_rows(InputFindings, rows)


def some_of(items: Sequence[object], most: int = 8) -> str:
    """List the first `most` items and count the rest, as in "A, B and 3 more"."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def findings_for_quarter(findings: Frame[InputFindings], quarter: Quarter) -> Frame[InputFindings]:
    """Return the findings about inputs that bear on a period.

    An error stays until it is mended, and so does a dropped event, which may have ended a bank.
    """
    stays = (pl.col("severity") == "error") | (pl.col("code") == "event_dropped")
    is_recent = (pl.col("date") > quarter.shift(-_QUARTERS_SHOWN).end) | stays
    is_relevant = pl.col("date").is_null() | (is_recent & (pl.col("date") <= quarter.end))
    return typed(InputFindings, findings.filter(is_relevant))


def rejections(findings: Frame[InputFindings], present: set[str], quarter: Quarter) -> pl.DataFrame:
    """Return the errors that this run answers for: in the files it was given, or between files."""
    is_ours = pl.col("file_id").is_in(list(present)) | (pl.col("code") == "conflict")
    return findings_for_quarter(findings, quarter).filter(is_ours, severity="error")

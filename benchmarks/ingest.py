"""Reading the real IDX workbooks, beside openpyxl loading them.

python benchmarks/ingest.py DATA
"""

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import openpyxl

from jamin.config.rules import Rules
from jamin.tasks.reading.batches import read_files
from jamin.tasks.reading.discovery import source_at

SETTINGS = Rules().latest


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def read(paths: list[Path]) -> None:
    """Checksum, parse and validate. Each takes a name of its own, so that none passes as a copy."""
    sources = [source_at(path, f"{at}.xlsx", SETTINGS.ingest) for at, path in enumerate(paths)]
    tables = read_files(sources, SETTINGS.ingest, SETTINGS.labels)
    assert tables.rows.statements["file_id"].n_unique() == len(paths)


def load(paths: list[Path]) -> None:
    with warnings.catch_warnings(action="ignore"):
        for path in paths:
            openpyxl.load_workbook(path, data_only=True)


if __name__ == "__main__":
    workbooks = sorted((Path(sys.argv[1]) / "filings" / "idx").glob("*.xlsx"))
    read(workbooks[:1])
    once, tenfold = seconds(lambda: read(workbooks)), seconds(lambda: read(workbooks * 10))
    baseline = seconds(lambda: load(workbooks))
    print(f"{len(workbooks)} workbooks: jamin {once:.2f} s, openpyxl {baseline:.1f} s")
    print(f"{baseline / once:.1f} times as fast")
    print(f"Ten times the files: {tenfold:.1f} s, {tenfold / once:.1f} times the time")

"""Reading a quarter's PDFs of rural banks, beside pdfplumber extracting their words.

    python -m benchmarks.pdfs [BANKS]

jamin is timed as a whole process, `jamin read`, on every core. pdfplumber is timed on one core and
a sample of the files, without its start-up.
"""

import sys
import tempfile
import time
from pathlib import Path

import pdfplumber

import jamin
from benchmarks.processes import JAMIN, measured
from tests.support.pdfs import rural_report

SAMPLE = 80


def words_seconds(paths: list[Path]) -> float:
    started = time.perf_counter()
    for path in paths:
        with pdfplumber.open(path) as document:
            for page in document.pages:
                page.extract_words()
    return time.perf_counter() - started


def main(banks: int = 1600) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.pdf") for number in range(banks)]
        for number, path in enumerate(paths):
            path.write_bytes(rural_report(number))
        sample = paths[:SAMPLE]
        assert len(jamin.read(*sample).statements.drop_nulls("car_pct")) == len(sample)
        baseline = words_seconds(sample) * banks / len(sample)
        seconds, peak = measured(JAMIN, "read", folder)
    print(f"{banks:,} PDFs: jamin {seconds:.1f} s in {peak:.2f} GB, pdfplumber {baseline:.0f} s")
    print(f"{baseline / seconds:.1f} times as fast")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

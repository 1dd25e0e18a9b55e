"""Reading PDFs: a quarter's reports of rural banks, a newspaper sheet and a scanned page.

    python -m benchmarks.pdfs [--against COMMIT] [--data DATA] [--banks N]

The rural reports are timed as a whole process, `jamin read`, on every core. The baseline is
pdfplumber extracting the words of a sample of them on one core, without its start-up; and, with
--against, another commit of jamin, in turns with this one. Sheets and scans need the real reports.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import pdfplumber
import pypdfium2

import jamin
from benchmarks.processes import ROOT, exported, measured
from jamin.config.rules import Rules
from jamin.operations.read import read_alone
from tests.support.pdfs import rural_report

SAMPLE, REPEATS = 80, 3
READ = """
import sys
sys.path.insert(0, sys.argv.pop(1))
from jamin.cli.main import main
sys.exit(main())
"""


def words_seconds(paths: list[Path]) -> float:
    started = time.perf_counter()
    for path in paths:
        with pdfplumber.open(path) as document:
            for page in document.pages:
                page.extract_words()
    return time.perf_counter() - started


def rural_reports(banks: int, against: str | None, folder: Path) -> None:
    (reports := folder / "reports").mkdir()
    paths = [reports / f"{number}.pdf" for number in range(banks)]
    for number, path in enumerate(paths):
        path.write_bytes(rural_report(number))
    sample = paths[:SAMPLE]
    assert len(jamin.read(*sample).statements.drop_nulls("car_pct")) == len(sample)
    codes = {"now": ROOT} | ({against: exported(against, folder / against)} if against else {})
    runs = {name: [] for name in codes}
    for _ in range(REPEATS):
        for name, code in codes.items():
            runs[name].append(measured(sys.executable, "-c", READ, code, "read", reports))
    seconds = {name: median(taken for taken, _ in timed) for name, timed in runs.items()}
    for name, timed in runs.items():
        print(
            f"{banks:,} PDFs, {name}: {seconds[name]:.1f} s in {max(gb for _, gb in timed):.2f} GB"
        )
    seconds["pdfplumber"] = words_seconds(sample) * banks / len(sample)
    for name in seconds.keys() - {"now"}:
        print(f"{seconds['now'] / seconds[name]:.2f} of the time of {name}")


def seconds_a_page(path: Path) -> float:
    """In a process that has read such a file before."""
    settings, started = Rules().latest, time.perf_counter()
    assert read_alone(path, settings).frames
    return (time.perf_counter() - started) / len(pypdfium2.PdfDocument(path))


def real_reports(data: Path) -> None:
    commercial = sorted((data / "reports" / "commercial").glob("*.pdf"))
    sheets = [path for path in commercial if len(pypdfium2.PdfDocument(path)) == 1]
    scans = sorted((data / "reports" / "scans").glob("*.pdf"))
    for name, paths in (("A newspaper sheet", sheets), ("A scanned page", scans)):
        seconds_a_page(paths[0])
        taken = sorted(map(seconds_a_page, paths))
        print(f"{name}: median {median(taken):.2f} s, from {taken[0]:.2f} to {taken[-1]:.2f}")
    for path in sheets[-1:]:
        print(f"pdfplumber takes {words_seconds([path]):.2f} s for the words of {path.name}")
    _, peak = measured(sys.executable, "-c", READ, ROOT, "read", scans[-1])
    print(f"Reading {scans[-1].name} takes {peak:.2f} GB")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--banks", type=int, default=1600)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        rural_reports(args.banks, args.against, Path(folder))
    if args.data:
        real_reports(args.data)


if __name__ == "__main__":
    main()

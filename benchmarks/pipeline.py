"""Whole jamin processes on the synthetic system, beside those of an earlier commit.

    python benchmarks/pipeline.py [--against COMMIT] [--banks N] [--quarters N] [--only PART]

Both versions read the same files. They and a short history of 8 quarters are timed in turn, since a
machine's speed drifts. Every run starts its own temporary Prefect server, as does the empty flow,
with jamin's own launcher.
"""

import argparse
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

import polars as pl
from processes import ROOT, exported, measured

from jamin.synthetic.economy import LAST_QUARTER
from jamin.synthetic.filings import as_files, synthetic_inputs

EMPTY_FLOW = """
import sys
from pathlib import Path
from jamin.engine.tuning import collect_garbage_less_often
from jamin.engine.server.launch import prefect_api, prepare_environment, server_unless_configured
collect_garbage_less_often()
prepare_environment(home := Path(sys.argv[1]))
with server_unless_configured(home) as server:
    from prefect import flow
    with prefect_api(server):
        flow(lambda: None, name="empty")()
"""
_DATED_BY = ("period_end", "date", "event_date", "paid_on")


def write_inputs(folder: Path, banks: int, quarters: int) -> None:
    """The last quarter's rows go in `new`, and all before it in `history`."""
    for part in ("history", "new"):
        (folder / part).mkdir(parents=True)
    for name, table in synthetic_inputs(banks, quarters).items():
        day = next((pl.col(column) for column in _DATED_BY if column in table), None)
        is_new = pl.lit(False) if day is None else day > LAST_QUARTER.shift(-1).end
        for part, rows in {"history": table.filter(~is_new), "new": table.filter(is_new)}.items():
            for file, text in as_files({name: rows}).items():
                (folder / part / f"{file}-{part}.csv").write_text(text)


def python(source: Path, *arguments: object) -> tuple[float, float]:
    os.environ["PYTHONPATH"] = str(source)
    return measured(sys.executable, "-P", *arguments)


class Case(NamedTuple):
    version: str
    source: Path
    quarters: int


def compare(cases: list[Case], folder: Path, banks: int, first: str, repeats: int) -> None:
    """Medians, but for the `first` command, which makes the history and is timed once."""
    inputs = {case.quarters: folder / f"inputs-{case.quarters}" for case in cases}
    for quarters, path in inputs.items():
        write_inputs(path, banks, quarters + 1)
    times: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)

    def timed(job: str, case: Case, workspace: Path, *command: object) -> None:
        took = python(case.source, "-m", "jamin", "--workspace", workspace, *command)
        times[job, f"{case.version}, {case.quarters} quarters"].append(took)

    for case in cases:
        history = inputs[case.quarters] / "history"
        timed(f"first {first}", case, folder / case.version, first, "--input", history)
    for _ in range(repeats):
        times["empty flow", "now"].append(python(ROOT, "-c", EMPTY_FLOW, folder.parent / "prefect"))
        for case in cases:
            copy = shutil.copytree(folder / case.version, folder / "copy")
            files = inputs[case.quarters]
            os.sync()
            for job in ("one new quarter", "unchanged rerun"):
                timed(job, case, copy, "run", "--input", files)
            timed("explain", case, copy, "explain", "F0001")
            if case.source == ROOT:
                timed("status", case, copy, "status", "--input", files)
            shutil.rmtree(copy)
    print(f"{banks:,} banks")
    for (job, label), results in sorted(times.items()):
        seconds, peak = median_low(s for s, _ in results), max(gb for _, gb in results)
        print(f"  {job:<17}{label:<22}{seconds:7.1f} s{peak:6.2f} GB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", default="0695d48")
    parser.add_argument("--banks", type=int, default=1700)
    parser.add_argument("--quarters", type=int, default=48)
    parser.add_argument("--only", choices=("history", "tenfold"), action="append")
    args = parser.parse_args()
    for name in ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        now = Case("now", ROOT, args.quarters)
        earlier = Case(args.against, exported(args.against, root / "source"), args.quarters)
        short = Case("short", ROOT, 8)
        # Once each, to compile the bytecode and the kernels and to make Prefect's database.
        for case in (now, earlier):
            python(case.source, "-m", "jamin", "demo", "--workspace", root / f"warm-{case.version}")
        python(ROOT, "-c", EMPTY_FLOW, root / "prefect")
        parts = {
            "history": ([now, earlier, short], args.banks, "backfill", 5),
            "tenfold": ([now], 10 * args.banks, "run", 1),
        }
        for part, (cases, *how) in parts.items():
            if part in (args.only or parts):
                compare(cases, root / part, *how)


if __name__ == "__main__":
    main()

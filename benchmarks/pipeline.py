"""Whole jamin processes beside an empty Prefect flow, on the synthetic system.

    python benchmarks/pipeline.py [BANKS [QUARTERS]]

Every process starts its own temporary Prefect server. The first in a workspace also makes that
server's database.
"""

import os
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from statistics import median_low

import polars as pl
from processes import JAMIN, measured

from jamin.flows.server import prepare_environment
from jamin.tasks.synthetic.economy import LAST_QUARTER
from jamin.tasks.synthetic.filings import as_files, synthetic_inputs

EMPTY_FLOW = "from prefect import flow\nflow(lambda: None, name='empty')()"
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


def empty_flow() -> float:
    return measured(sys.executable, "-c", EMPTY_FLOW)[0]


def jamin_times(
    folder: Path, banks: int, quarters: int, first: str, repeats: int
) -> dict[str, float]:
    """Medians. The empty flow is timed between the runs, since a machine's speed drifts."""
    write_inputs(inputs := folder / "inputs", banks, quarters + 1)
    history, copy = folder / "history", folder / "copy"
    start = measured(JAMIN, "--workspace", history, first, "--input", inputs / "history")
    empties, runs = [], defaultdict(list)
    for _ in range(repeats):
        shutil.copytree(history, copy)
        os.sync()
        empties.append(empty_flow())
        for name in ("one new quarter", "unchanged rerun"):
            runs[name].append(measured(JAMIN, "--workspace", copy, "run", "--input", inputs))
        shutil.rmtree(copy)
    results = {f"first {first}": start} | {name: median_low(of) for name, of in runs.items()}
    empty = median_low(empties)
    print(f"{banks:,} banks and {quarters} quarters; the empty flow takes {empty:.1f} s")
    for name, (seconds, peak) in results.items():
        print(
            f"  {name:<17}{seconds:7.1f} s{seconds / empty:6.2f} × empty{peak:6.2f} GB", flush=True
        )
    return {name: seconds for name, (seconds, _) in results.items()}


def main(banks: int = 1700, quarters: int = 48) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        prepare_environment(root / "prefect")
        os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
        empty_flow()
        jamin_times(root / "backfill", banks, quarters, "backfill", 5)
        once = jamin_times(root / "once", banks, quarters, "run", 5)
        for name, seconds in jamin_times(root / "tenfold", 10 * banks, quarters, "run", 1).items():
            print(f"Ten times the banks, {name}: {seconds / once[name]:.1f} × the time")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

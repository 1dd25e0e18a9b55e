"""Whole jamin processes beside an empty Prefect flow, on the synthetic system.

    python benchmarks/pipeline.py [BANKS [QUARTERS]]

Every process starts its own temporary Prefect server. The first in a workspace also makes that
server's database.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median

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


def jamin_times(
    folder: Path, banks: int, quarters: int, whole: bool
) -> dict[str, tuple[float, float]]:
    write_inputs(inputs := folder / "inputs", banks, quarters)
    start = [JAMIN, "--workspace", folder]
    history = ["backfill"] if whole else ["run"]
    return {
        "full backfill" if whole else "first run": measured(
            *start, *history, "--input", inputs / "history"
        ),
        "one new quarter": measured(*start, "run", "--input", inputs),
        "unchanged rerun": measured(*start, "run", "--input", inputs),
    }


def main(banks: int = 1700, quarters: int = 48) -> None:
    os.environ.pop("PREFECT_API_URL", None)
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        prepare_environment(root / "prefect")
        os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
        empty = median([measured(sys.executable, "-c", EMPTY_FLOW)[0] for _ in range(4)][1:])
        print(f"Empty flow {empty:.1f} s")
        results = {}
        for count, whole in ((banks, True), (banks, False), (10 * banks, False)):
            print(f"{count:,} banks, {quarters} quarters of history" + ", all published" * whole)
            results[count] = jamin_times(root / f"{count}-{whole}", count, quarters + 1, whole)
            for name, (seconds, peak) in results[count].items():
                print(
                    f"  {name:<17}{seconds:7.1f} s{seconds / empty:6.2f} × empty{peak:6.2f} GB",
                    flush=True,
                )
        for name, (seconds, _) in results[10 * banks].items():
            print(
                f"Ten times the banks, {name}: {seconds / results[banks][name][0]:.1f} × the time"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

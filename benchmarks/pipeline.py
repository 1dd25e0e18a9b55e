"""Whole jamin processes on the synthetic system, beside an empty Prefect flow.

    python benchmarks/pipeline.py [--banks N] [--quarters N] [--repeats N] [--only PART]
                                  [--against COMMIT]

The jobs are timed in turn, since a machine's speed drifts. A command starts the workspace's Prefect
server, as does the empty flow, unless its line says that `jamin serve` is running. --against also
times an earlier commit, on the same files, and gives the ratio of each repeat's pair of times.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from statistics import median, median_low
from typing import NamedTuple

from processes import ROOT, exported, measured

from jamin.synthetic.economy import LAST_QUARTER
from jamin.synthetic.filings import as_files, dated_within, synthetic_inputs

EMPTY_FLOW = """
import sys
from pathlib import Path
from jamin.engine.server.choice import chosen_server
from jamin.engine.tuning import tune_process
tune_process()
with chosen_server(Path(sys.argv[1])) as server:
    from prefect import flow
    from jamin.engine.server.connection import connected
    with connected(server):
        flow(lambda: None, name="empty")()
"""
WITHOUT_PREFECT = """
import sys
from jamin.engine.tuning import tune_process
tune_process()
import jamin
jamin.run(sys.argv[1], inputs=sys.argv[2])
"""
_COMPARISONS = {
    "compare": (),
    "compare, cover": ("--set", "exposure.cover_limit_idr=1000000000"),
    "compare, failure": ("--fail", "F0007"),
    "compare, shock": ("--set", "npl_multiplier=2"),
}
# The last release cannot read these.
_NOT_READ_EARLIER = ("ratings", "restructuring-payments", "adjustments")
# Each job, and the earlier commit's job that it is set against.
_PAIRS = {"new quarter": "new quarter", "rerun": "rerun", "rerun, serve running": "rerun"}


def write_inputs(folder: Path, banks: int, quarters: int, is_earlier: bool = False) -> None:
    """The last quarter's rows go in `new`, and all before it in `history`."""
    tables, last_known = synthetic_inputs(banks, quarters), LAST_QUARTER.shift(-1).end
    if is_earlier:
        tables = {name: rows for name, rows in tables.items() if name not in _NOT_READ_EARLIER}
    for part, dates in {"history": (date.min, last_known), "new": (last_known, date.max)}.items():
        (folder / part).mkdir(parents=True)
        for file, text in as_files(dated_within(tables, *dates)).items():
            (folder / part / f"{file}-{part}.csv").write_text(text)


def python(source: Path, *arguments: object) -> tuple[float, float]:
    os.environ["PYTHONPATH"] = str(source)
    return measured(sys.executable, "-P", *arguments)


@contextmanager
def serving(workspace: Path) -> Iterator[None]:
    """Keep `jamin serve` running, on a schedule that does not fire."""
    (settings := workspace / "idle.toml").write_text('operations.schedule = "0 0 29 2 *"')
    command = [sys.executable, "-P", "-m", "jamin", "--workspace", workspace, "--config", settings]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*command, "serve"], env=environment, **quiet) as server:
        try:
            next(line for line in server.stdout if b"Ctrl-C" in line)
            yield
        finally:
            server.terminate()


class Case(NamedTuple):
    version: str
    source: Path
    quarters: int


# The seconds and gigabytes of each repeat.
Measures = list[tuple[float, float]]


def link_or_copy(source: str, target: str) -> None:
    """Link the invoices' pages, which a run replaces and never alters. There are some 70,000."""
    (os.link if source.endswith(".html") else shutil.copy2)(source, target)


def print_ratios(title: str, pairs: dict[str, tuple[Measures, Measures]]) -> None:
    print(f"{title}: the median ratio of the times, its range, and the ratio of the peak memory")
    for job, (ours, theirs) in pairs.items():
        ratios = [a / b for (a, _), (b, _) in zip(ours, theirs, strict=True)]
        memory = max(gb for _, gb in ours) / max(gb for _, gb in theirs)
        spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"  {job:<28}{median(ratios):5.2f}  {spread}{memory:6.2f}")


def compare(cases: list[Case], folder: Path, banks: int, first: str, repeats: int) -> None:
    """Medians, but for the `first` command, which makes the history and is timed once."""
    inputs = {case: folder / f"inputs-{at}" for at, case in enumerate(cases)}
    for case, path in inputs.items():
        has_accounts = (case.source / "jamin" / "tasks" / "accounts").is_dir()
        write_inputs(path, banks, case.quarters + 1, is_earlier=not has_accounts)
    times: dict[tuple[str, Case], Measures] = defaultdict(list)

    def timed(job: str, case: Case, *arguments: object) -> None:
        times[job, case].append(python(case.source, *arguments))

    def command(job: str, case: Case, workspace: Path, *arguments: object) -> None:
        timed(job, case, "-m", "jamin", "--workspace", workspace, *arguments)

    @contextmanager
    def copy_of(case: Case) -> Iterator[Path]:
        copy = shutil.copytree(folder / case.version, folder / "copy", copy_function=link_or_copy)
        os.sync()
        yield copy
        shutil.rmtree(copy)

    for case in cases:
        # Every run is given the same folder. Under another, the files of the history would have
        # other names, and be read again as files that were moved.
        held_back = (inputs[case] / "new").rename(folder / "held-back")
        command(f"first {first}", case, folder / case.version, first, "--input", inputs[case])
        held_back.rename(inputs[case] / "new")
    for repeat in range(repeats):
        timed("empty flow", cases[0], "-c", EMPTY_FLOW, folder.parent / "prefect")
        # The order alternates, so that no case gains by its place.
        for case in reversed(cases) if repeat % 2 else cases:
            files = inputs[case]
            with copy_of(case) as copy:
                for job in ("new quarter", "rerun"):
                    command(job, case, copy, "run", "--input", files)
                if case == cases[0]:
                    command("explain", case, copy, "explain", "F0001")
                    command("status", case, copy, "status", "--input", files)
                    for job, options in _COMPARISONS.items():
                        command(job, case, copy, "compare", *options)
        files = inputs[cases[0]]
        with copy_of(cases[0]) as copy, serving(copy):
            for job in ("new quarter, serve running", "rerun, serve running"):
                command(job, cases[0], copy, "run", "--input", files)
        with copy_of(cases[0]) as copy:
            timed("new quarter, no Prefect", cases[0], "-c", WITHOUT_PREFECT, copy, files)
    print(f"{banks:,} banks")
    for (job, case), results in sorted(times.items()):
        label = f"{case.version}, {case.quarters} quarters"
        seconds, peak = median_low(s for s, _ in results), max(gb for _, gb in results)
        print(f"  {job:<28}{label:<22}{seconds:7.1f} s{peak:6.2f} GB", flush=True)
    now, jobs = cases[0], _PAIRS | {f"first {first}": f"first {first}"}
    quarter = times["new quarter", now]
    print_ratios("Against a new quarter", {job: (times[job, now], quarter) for job in _COMPARISONS})
    for case in cases:
        if case.source != ROOT:
            pairs = {job: (times[job, now], times[other, case]) for job, other in jobs.items()}
            print_ratios(f"Against {case.version}", pairs)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--banks", type=int, default=1700)
    parser.add_argument("--quarters", type=int, default=48)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=("history", "tenfold"), action="append")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        root = Path(temporary)
        for name in ("PREFECT_API_URL", "PYTHONDONTWRITEBYTECODE"):
            os.environ.pop(name, None)
        os.environ["PREFECT_PROFILES_PATH"] = str(root / "no-profiles.toml")
        versions = [now := Case("now", ROOT, args.quarters)]
        if args.against:
            versions.append(Case(args.against, exported(args.against, root / "old"), args.quarters))
        # Once each, to compile the bytecode and the kernels and to make Prefect's database.
        for case in versions:
            python(case.source, "-m", "jamin", "demo", "--workspace", root / f"warm-{case.version}")
        python(ROOT, "-c", EMPTY_FLOW, root / "prefect")
        parts = {
            "history": ([*versions, Case("short", ROOT, 8)], args.banks, "backfill", args.repeats),
            "tenfold": ([now], 10 * args.banks, "run", 1),
        }
        for part, (cases, *how) in parts.items():
            if part in (args.only or parts):
                compare(cases, root / part, *how)


if __name__ == "__main__":
    main()

"""The time and memory of a whole process, of this commit or another."""

import io
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[1]
JAMIN = Path(sys.executable).with_name("jamin")


def exported(commit: str, folder: Path) -> Path:
    """The package as it was at a commit."""
    archive = subprocess.run(
        ["git", "-C", ROOT, "archive", commit, "jamin"], capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def measured(*command: object, status: int = 0) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of the process and its children together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        with suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(True))))
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.2) != status:
                raise SystemExit(f"{command} failed")
            return time.perf_counter() - started, peak / 1e9

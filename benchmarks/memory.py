"""The peak memory of the largest jobs, and of refusing files that are past the limits.

python benchmarks/memory.py DATA
"""

import sys
import tempfile
import zipfile
from pathlib import Path

import polars as pl
from processes import JAMIN, measured


def write_oversized(folder: Path) -> list[Path]:
    with zipfile.ZipFile(folder / "unpacks-to-2-GB.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in range(20):
            archive.writestr(f"{part}.csv", b"0" * 10**8)
    lines = {"8-million-rows.csv": 8 * 10**6, "over-200-MB.csv": 15 * 10**6}
    for name, count in lines.items():
        (folder / name).write_bytes(b"bank_id,period_end,grade\n" + b"901,2023-12-31,3\n" * count)
    return sorted(folder.iterdir())


def main(data: Path, folder: Path) -> None:
    jobs = {f"Refusing {path.name}": (1, "read", path) for path in write_oversized(folder)}
    banks = pl.read_csv(data / "portfolios" / "portfolio_1600.csv")
    tenfold = pl.concat([banks] * 10).drop("bank_id").with_row_index("bank_id")
    tenfold.write_csv(portfolio := folder / "portfolio.csv")
    jobs["16,000 banks, a million scenarios"] = (0, "simulate", portfolio, "--scenarios", 10**6)
    jobs["US ratings, 2009Q4"] = (0, "run", "--period", "2009Q4", "--input", data / "us")
    jobs["US ratings, back-test"] = (0, "backtest", "--from", "2006Q4", "--to", "2013Q4")
    for name, (status, *command) in jobs.items():
        seconds, peak = measured(JAMIN, "--workspace", folder / "work", *command, status=status)
        print(f"{name:<36}{seconds:6.1f} s{peak:6.2f} GB", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]), Path(temporary))

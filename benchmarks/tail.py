"""Time to a given precision on the 99.9% shortfall, beside an earlier version, on one core each.

git archive 0695d48 jamin | tar x -C OLD
python benchmarks/tail.py DATA/portfolios OLD
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

from jamin.config.rules import Rules
from jamin.tasks.simulation.engine import load_kernel
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import simulate

NAMES, WANTED, CONFIDENCE = ("concentrated", "105", "1600"), (0.005, 0.0025, 0.001), 0.999
SCENARIOS, SEEDS = 100_000, 20
# A longer run than this is timed at this length, and scaled up.
LONGEST = 1_000_000


def measured(path: Path) -> dict[str, list[float]]:
    """With whichever jamin is on the path. Times include the pilot and the contributions."""
    banks, defaults = pl.read_csv(path), Rules().latest.simulation
    losses, pds = (banks["exposure"] * banks["lgd"]).to_numpy(), banks["pd"].to_numpy()

    def run(scenarios: int, seed: int) -> tuple[float, float, float, float]:
        rules = defaults.model_copy(update={"scenarios": scenarios, "seed": seed})
        started = time.process_time()
        sample = simulate(Portfolio(losses, pds, 0.3), rules, 1).sample
        quantile, shortfall = sample.quantile(CONFIDENCE), sample.shortfall(CONFIDENCE)
        return time.process_time() - started, quantile, *shortfall

    _, quantiles, values, errors = np.array([run(SCENARIOS, seed) for seed in range(SEEDS)]).T
    seconds = []
    for wanted in WANTED:
        needed = max(round(np.mean((errors / values) ** 2) / wanted**2 * SCENARIOS), 1000)
        # A short run may be less efficient than a long one, so its own errors have the last word.
        while True:
            runs = np.array([run(min(needed, LONGEST), seed) for seed in range(3)])
            if needed > SCENARIOS or np.mean((runs[:, 3] / runs[:, 2]) ** 2) <= wanted**2:
                break
            needed = round(1.1 * needed)
        seconds.append(float(np.median(runs[:, 0])) * max(needed / LONGEST, 1))
    return {"quantiles": list(quantiles), "shortfalls": list(values), "seconds": seconds}


def with_source(source: Path, path: Path) -> dict[str, list[float]]:
    environment = os.environ | {"PYTHONPATH": str(source), "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, __file__, str(path)]
    result: dict[str, list[float]] = json.loads(subprocess.check_output(command, env=environment))
    return result


def main(folder: Path, old: Path) -> None:
    if not (old / "jamin").is_dir():
        sys.exit(f"{old} has no folder jamin. Export the earlier version there.")
    exact = pl.read_csv(folder.parent / "expected" / "portfolios.csv")
    for name in NAMES:
        path = folder / f"portfolio_{name}.csv"
        true = exact.filter(portfolio=path.name).row(0, named=True)
        before, now = (with_source(source, path) for source in (old, Path(__file__).parents[1]))
        print(path.name)
        for label, result in {"before": before, "now": now}.items():
            hits = result["quantiles"].count(true["quantile_999"])
            misses = np.array(result["shortfalls"]) / true["shortfall_999"] - 1
            print(
                f"  {label:<7}exact quantile on {hits} of {SEEDS} seeds; shortfall off by "
                f"{np.sqrt(np.mean(misses**2)):.3%}, at worst {abs(misses).max():.3%}"
            )
        for wanted, was, takes in zip(WANTED, before["seconds"], now["seconds"], strict=True):
            print(f"  to {wanted:.2%}: {was:.3f} s, now {takes:.3f} s: {was / takes:.1f} ×")


if __name__ == "__main__":
    if len(sys.argv) == 2:
        load_kernel()
        print(json.dumps(measured(Path(sys.argv[1]))))
    else:
        main(*map(Path, sys.argv[1:]))

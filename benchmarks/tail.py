"""Time to a given precision on the 99.9% shortfall, by importance and by plain sampling.

Both have one core, and their errors are measured against exact convolution.

python benchmarks/tail.py DATA/portfolios
"""

import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

from jamin.config.rules import Rules
from jamin.engine.blas import one_blas_thread
from jamin.tasks.simulation.engine import load_kernel
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.risk import simulate

NAMES, WANTED, CONFIDENCE = ("concentrated", "105", "1600"), (0.005, 0.0025, 0.001), 0.999
SCENARIOS, SEEDS = 100_000, 20
# A longer run than this is timed at this length, and scaled up.
LONGEST = 1_000_000


def measured(path: Path, sampling: str) -> dict[str, list[float]]:
    """Times include the pilot and the contributions."""
    banks, defaults = pl.read_csv(path), Rules().latest.simulation
    losses, pds = (banks["exposure"] * banks["lgd"]).to_numpy(), banks["pd"].to_numpy()

    def run(scenarios: int, seed: int) -> tuple[float, float, float, float]:
        rules = defaults.model_copy(
            update={"scenarios": scenarios, "seed": seed, "sampling": sampling}
        )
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


def main(folder: Path) -> None:
    exact = pl.read_csv(folder.parent / "expected" / "portfolios.csv")
    for name in NAMES:
        path = folder / f"portfolio_{name}.csv"
        true = exact.filter(portfolio=path.name).row(0, named=True)
        results = {sampling: measured(path, sampling) for sampling in ("plain", "importance")}
        print(path.name)
        for sampling, result in results.items():
            hits = result["quantiles"].count(true["quantile_999"])
            misses = np.array(result["shortfalls"]) / true["shortfall_999"] - 1
            print(
                f"  {sampling:<11}exact quantile on {hits} of {SEEDS} seeds; shortfall off by "
                f"{np.sqrt(np.mean(misses**2)):.3%}, at worst {abs(misses).max():.3%}"
            )
        seconds = (result["seconds"] for result in results.values())
        for wanted, plain, importance in zip(WANTED, *seconds, strict=True):
            print(
                f"  to {wanted:.2%}: {plain:.3f} s against {importance:.3f} s, "
                f"{plain / importance:.1f} ×"
            )


if __name__ == "__main__":
    load_kernel()
    with one_blas_thread():
        main(Path(sys.argv[1]))

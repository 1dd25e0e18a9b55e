"""The simulation's reported standard errors over the real spread of its figures, on every path.

A ratio of 1 is honest. With 200 seeds, luck alone moves a ratio by about 0.05.

python benchmarks/errors.py DATA/portfolios
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from jamin.config.rules import Rules
from jamin.engine.blas import one_blas_thread
from jamin.tasks.simulation.engine import Engine, Run
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.tuning import tuned_mixture

SEEDS, SCENARIOS, LISTED = 200, 8000, 20


def paths(banks: pl.DataFrame) -> dict[str, Portfolio]:
    banks = banks.sort("exposure", descending=True)
    losses, pds = (banks["exposure"] * banks["lgd"]).to_numpy(), banks["pd"].to_numpy()
    own = np.random.default_rng(0).uniform(0, 0.55, LISTED)
    matrix = np.where(np.eye(LISTED), 1, 0.3 + np.outer(own, own))
    return {
        "one factor": Portfolio(losses, pds, 0.3),
        "full matrix": Portfolio(losses, pds, 0.3, None, np.arange(LISTED), matrix),
        "Student-t": Portfolio(losses, pds, 0.3, 5.0, np.arange(LISTED), matrix),
        "no correlation": Portfolio(losses, pds, 0.0),
    }


def ratios(portfolio: Portfolio, fund: float) -> str:
    rules, rows, intervals = Rules().latest.simulation, [], []
    level = rules.capital_confidence
    for seed in range(SEEDS):
        engine = Engine(portfolio, seed, threads=1)
        mixture = tuned_mixture(engine, level, rules.confidences, [fund])
        sample = Run(engine, mixture).up_to(SCENARIOS)
        quantile = sample.quantile(level), sample.quantile_error(level)
        rows.append([sample.mean(), quantile, sample.shortfall(level), sample.exceedance(fund)])
        intervals.append(sample.quantile_interval(level))
    values, errors = np.array(rows).T
    cells = [
        f"{np.sqrt(np.mean(error**2)) / value.std(ddof=1):.2f}" if np.ptp(value) else "fixed"
        for value, error in zip(values, errors, strict=True)
    ]
    held = np.mean([low <= np.median(values[1]) <= high for low, high in intervals])
    return "".join(f"{cell:>12}" for cell in [*cells, f"{held:.1%}"])


if __name__ == "__main__":
    titles = "mean", "quantile", "shortfall", "exhaustion", "in interval"
    for name, fund in {"concentrated": 170_000, "105": 1500}.items():
        print(f"{name:<16}" + "".join(f"{title:>12}" for title in titles))
        table = pl.read_csv(Path(sys.argv[1]) / f"portfolio_{name}.csv")
        with one_blas_thread():
            for path, portfolio in paths(table).items():
                print(f"{path:<16}{ratios(portfolio, fund)}")

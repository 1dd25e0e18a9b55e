"""The simulation engine beside chunked float32 NumPy with one normal a bank a scenario.

Both have one core, and are timed by the processor's clock.

python benchmarks/simulation.py DATA/portfolios
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from scipy.special import ndtri

from jamin.engine.blas import one_blas_thread
from jamin.tasks.simulation.engine import Engine, Run, load_kernel
from jamin.tasks.simulation.mixture import Mixture
from jamin.tasks.simulation.portfolio import Portfolio
from jamin.tasks.simulation.sample import Sample
from jamin.tasks.simulation.tuning import tuned_mixture

CONFIDENCE, WANTED_ERROR, CORRELATION = 0.999, 0.005, 0.3
# Cells of the scenarios × banks matrix held at once, which was the fastest size tried.
CHUNK = 1 << 17
Method = Callable[[Portfolio, int, int], Sample]


def baseline(portfolio: Portfolio, scenarios: int, seed: int) -> Sample:
    random = np.random.Generator(np.random.SFC64(seed))
    amounts, thresholds = (x.astype(np.float32) for x in (portfolio.losses, ndtri(portfolio.pds)))
    loading, listed = np.float32(np.sqrt(CORRELATION)), len(portfolio.listed)
    residual = np.float32(np.sqrt(1 - CORRELATION))
    mixing = (np.linalg.cholesky(portfolio.matrix - CORRELATION).T / residual).astype(np.float32)
    losses, rows = np.empty(scenarios), max(CHUNK // len(amounts), 1)
    for start in range(0, scenarios, rows):
        size = min(rows, scenarios - start)
        latent = random.standard_normal((size, len(amounts)), np.float32)
        latent[:, :listed] = latent[:, :listed] @ mixing
        latent += loading / residual * random.standard_normal((size, 1), np.float32)
        losses[start : start + size] = (latent < thresholds / residual).astype(np.float32) @ amounts
    return Sample(losses, np.ones(scenarios))


def plain(portfolio: Portfolio, scenarios: int, seed: int) -> Sample:
    return Run(Engine(portfolio, seed, threads=1), Mixture()).up_to(scenarios)


def importance(portfolio: Portfolio, scenarios: int, seed: int) -> Sample:
    engine = Engine(portfolio, seed, threads=1)
    return Run(engine, tuned_mixture(engine, CONFIDENCE)).up_to(scenarios)


def timed(method: Method, portfolio: Portfolio, scenarios: int) -> tuple[float, float, float]:
    """Over five seeds: seconds, the shortfall, and its relative variance times the scenarios."""
    runs = []
    for seed in range(5):
        started = time.process_time()
        value, error = method(portfolio, scenarios, seed).shortfall(CONFIDENCE)
        runs.append((time.process_time() - started, value, (error / value) ** 2 * scenarios))
    seconds, values, variances = np.array(runs).T
    return float(np.median(seconds)), float(values.mean()), float(variances.mean())


def compare(title: str, portfolio: Portfolio) -> None:
    print(
        f"{title}\n  "
        f"{'':<12}{'scenarios/s':>12}{'ratio':>7}{'s to 0.5%':>11}{'ratio':>7}{'shortfall':>11}"
    )
    results = {}
    for method in (baseline, plain, importance):
        scenarios = {baseline: 2 * 10**7 // len(portfolio.pds), plain: 10**6}.get(method, 10**5)
        seconds, shortfall, variance = timed(method, portfolio, scenarios)
        results[method] = scenarios / seconds, variance, shortfall
    # The baseline samples as the plain engine does, whose longer runs give the better variance.
    speed_before, variance_before = results[baseline][0], results[plain][1]
    wait_before = variance_before / WANTED_ERROR**2 / speed_before
    for method, (speed, variance, shortfall) in results.items():
        needed = round(variance / WANTED_ERROR**2)
        # Importance sampling is timed at the size needed, pilot and all. The rest are scaled up.
        wait = timed(method, portfolio, needed)[0] if method is importance else needed / speed
        wait = wait_before if method is baseline else wait
        print(
            f"  {method.__name__:<12}{speed:>12,.0f}{speed / speed_before:>7.1f}"
            f"{wait:>11.3f}{wait_before / wait:>7.0f}{shortfall:>11,.0f}"
        )


def portfolio_of(banks: pl.DataFrame, listed: int = 0) -> Portfolio:
    own = np.random.default_rng(0).uniform(0, 0.55, listed)
    matrix = CORRELATION + np.outer(own, own)
    np.fill_diagonal(matrix, 1)
    losses, pds = (banks["exposure"] * banks["lgd"]).to_numpy(), banks["pd"].to_numpy()
    return Portfolio(losses, pds, CORRELATION, None, np.arange(listed), matrix)


if __name__ == "__main__":
    small, large = (pl.read_csv(Path(sys.argv[1]) / f"portfolio_{n}.csv") for n in (105, 1600))
    load_kernel()
    both = pl.concat([small.sort("exposure", descending=True).head(100), large])
    with one_blas_thread():
        compare("1,600 banks", portfolio_of(large))
        compare("105 banks", portfolio_of(small))
        compare("47 listed banks among 1,700", portfolio_of(both, listed=47))

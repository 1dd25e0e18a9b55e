"""The fund's path and the sensitivities, beside a run's one-year simulations, on 1,700 banks.

python benchmarks/projection.py [BANKS]
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from jamin.config.names import BASES
from jamin.config.rules import Rules
from jamin.engine.blas import one_blas_thread
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.flows.graph.fund import path_inputs, wire_fund, wire_sensitivities
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.reserve import wire_reserve_with_inputs
from jamin.operations.read import read_paths, record_of
from jamin.synthetic.economy import LAST_QUARTER
from jamin.synthetic.filings import as_files, synthetic_inputs
from jamin.tasks.projection.paths import Projection, fund_paths
from jamin.tasks.simulation.fund import at_risk, loss_distribution


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        with one_blas_thread():
            work()
        times.append(time.perf_counter() - started)
    return min(times)


def main(banks: int = 1700) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in as_files(synthetic_inputs(banks, 8)).items():
            Path(folder, f"{name}.csv").write_text(text)
        read = read_paths([Path(folder)], (rules := Rules()).latest)
    record = record_of(read, rules.latest)
    past = wire_history(Runner(), record, rules, [LAST_QUARTER])
    held, inputs = wire_reserve_with_inputs(past, LAST_QUARTER)
    fund = wire_fund(past, LAST_QUARTER, held)
    given = compute(path_inputs(past, LAST_QUARTER, held, fund))
    risks, _, resources, of_path = given
    bases = [at_risk(compute(held.losses.bank_losses), basis) for basis in BASES]
    one_year = least_seconds(
        lambda: [
            loss_distribution(b, risks.correlations, resources, of_path.simulation) for b in bases
        ]
    )
    jobs = {
        "The path's draws": lambda: Projection(*given).draws,
        "The path, with its range": lambda: fund_paths(*given),
        "The sensitivities": lambda: compute(
            wire_sensitivities(past, LAST_QUARTER, held, inputs, fund)
        ),
    }
    print(f"The one-year simulations {one_year:.2f} s")
    for name, job in jobs.items():
        print(f"{name} {(seconds := least_seconds(job)):.2f} s: {seconds / one_year:.1f} ×")
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

"""The error of deposits projected a year ahead, beside two naive forecasts, on the real banks.

python benchmarks/exposure.py DATA
"""

import sys
from pathlib import Path

import polars as pl

from jamin.config.rules import Rules
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.reserve import wire_reserve
from jamin.operations.read import read_paths, record_of
from jamin.periods import Quarter

RULES, FIRST, LAST = Rules(), Quarter.parse("2019Q4"), Quarter.parse("2024Q3")


def forecasts(data: Path) -> pl.DataFrame:
    """Each projection from a balance of that very date, with the balance a year later."""
    record = record_of(
        read_paths([data / "registry", data / "filings"], RULES.latest), RULES.latest
    )
    past = wire_history(Runner(), record, RULES, [FIRST, LAST])
    balances = compute(past.table(lambda year: year.deposits.balances).up_to(LAST))

    def of(quarter: Quarter) -> pl.DataFrame:
        now, later = (balances.filter(period_end=q.end) for q in (quarter, quarter.shift(4)))
        pairs = now.join(later, on=["bank_id", "is_group"], suffix=" later")
        actual = pairs.select("bank_id", actual="deposits_idr later")
        return compute(wire_reserve(past, quarter).projected.exposures).join(actual, on="bank_id")

    return pl.concat(map(of, FIRST.through(LAST.shift(-4))))


if __name__ == "__main__":
    rows = forecasts(Path(sys.argv[1])).filter(method="decomposition")
    growth = 1 + RULES.latest.exposure.fallback_growth_pct / 100
    methods = {
        "Decomposition": pl.col("projected_deposits_idr"),
        "No change": pl.col("deposits_idr"),
        "Fixed growth": pl.col("deposits_idr") * growth,
    }
    print(f"{len(rows)} forecasts of {rows['bank_id'].n_unique()} banks; errors in percent")
    for name, forecast in methods.items():
        error = 100 * (forecast / pl.col("actual") - 1)
        sizes = rows.select(median=error.abs().median(), mean=error.abs().mean(), bias=error.mean())
        print(f"{name:<15}", *(f"{kind} {sizes[kind][0]:5.1f}" for kind in sizes.columns))

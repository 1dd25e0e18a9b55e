"""The error of each estimate against what listed banks reported, and how often its range holds.

    python benchmarks/estimates.py DATA

Each bank is estimated by constants fitted to the other banks alone.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl

from jamin.config.names import RANGED
from jamin.config.rules import Rules
from jamin.operations.read import read_together
from jamin.tasks.indicators.ratios import statement_ratios
from jamin.tasks.precedence.ratios import FACTORS, YEARLY_MOVES

SETTINGS = Rules().latest
# From the other banks' rows and one bank's, that bank's estimates.
Rule = Callable[[pl.DataFrame, pl.DataFrame], pl.Series]


def year_ends(data: Path) -> pl.DataFrame:
    """Each bank's reported ratios, the same a year before, and what its amounts alone give."""
    folders = [data / name for name in ("registry", "filings", "reported")]
    record = read_together(folders, SETTINGS)
    filed = record.statements.filter(pl.col("period_end").dt.month() == 12)
    bare = filed.with_columns(pl.lit(None, pl.Float64).alias(name) for name in RANGED)
    year = pl.col("statement_date").dt.year()
    full, near = (
        statement_ratios(rows, record.comparatives, SETTINGS.indicators).with_columns(year=year)
        for rows in (filed, bare)
    )
    rows = full.select(
        "bank_id",
        "year",
        "leverage",
        "allowance",
        *(pl.when(pl.col(f"{n[:-4]}_source") == "reported").then(n) for n in RANGED),
    )
    key = ["bank_id", "year"]
    return rows.join(
        rows.with_columns(pl.col("year") + 1), on=key, how="left", suffix=" before"
    ).join(near.select(*key, "roe_pct", "nim_pct"), on=key, how="left", suffix=" near")


def fitted_car(others: pl.DataFrame, own: pl.DataFrame) -> pl.Series:
    pairs = others.select("leverage", "car_pct").drop_nulls().to_numpy()
    slope, intercept = np.polyfit(*np.log(pairs).T, 1)
    return (intercept + slope * own["leverage"].log()).exp()


def column(name: str) -> Rule:
    return lambda _, own: own[name]


RULES: dict[str, tuple[str, Rule]] = {
    "car_own": ("car_pct", lambda _, o: o["car_pct before"] * o["leverage"] / o["leverage before"]),
    "car_calibrated": ("car_pct", fitted_car),
    "car_simple": ("car_pct", lambda _, own: own["leverage"] / 0.72),
    "npl_own": ("npl_pct", column("npl_pct before")),
    "npl_calibrated": ("npl_pct", lambda rest, own: own["year"] * 0.0 + rest["npl_pct"].median()),
    "npl_simple": ("npl_pct", lambda _, own: own["allowance"] / 0.63),
    "roe_near": ("roe_pct", column("roe_pct near")),
    "nim_near": ("nim_pct", column("nim_pct near")),
    **{name: (name, column(f"{name} before")) for name in YEARLY_MOVES},
}


def measured(rows: pl.DataFrame) -> Iterator[tuple[str, int, float, float, float, float]]:
    """Rule, cases, median and mean error, and the cover of a refitted and of the shipped range."""
    for name, (ratio, rule) in RULES.items():
        cases = pl.concat(
            own.select("bank_id", truth=ratio, guess=rule(rows.filter(~is_own), own))
            for bank in rows["bank_id"].unique().sort()
            if len(own := rows.filter(is_own := pl.col("bank_id") == bank))
        ).drop_nulls()
        banks, truth, guess = (cases[part].to_numpy() for part in cases.columns)
        with np.errstate(all="ignore"):
            misses = truth / guess if name in FACTORS else truth - guess
        ends = np.array([np.nanquantile(misses[banks != bank], [0.05, 0.95]) for bank in banks]).T
        shipped = (FACTORS | YEARLY_MOVES)[name]
        holds = [np.mean((low <= misses) & (misses <= high)) for low, high in (ends, shipped)]
        errors = abs(truth - guess)
        yield name, len(cases), np.median(errors), errors.mean(), *holds


if __name__ == "__main__":
    print("rule            cases  median    mean  range holds: left out, shipped")
    for line in measured(year_ends(Path(sys.argv[1]))):
        print("{:<15}{:>6}{:>8.2f}{:>8.2f}{:>23.0%}{:>9.0%}".format(*line))

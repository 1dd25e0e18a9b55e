"""Which PD a bank is given, where its grade, its share price and the failure model differ."""

import polars as pl

from jamin.config.names import Basis
from jamin.config.settings import Migration
from jamin.tasks.scoring.composite import PROBLEM_GRADE, WORST_GRADE

# A record of this many times `prior_failures` failures is believed in full.
_FULL_RECORD = 4
# Added to the failures recorded and to those expected, so that one or two move the PDs little.
_STEADYING_FAILURES = 5


def least_pd(kind: str, rural_background: float, rules: Migration) -> float:
    """Return the floor under a grade's PD. Rural banks also fail in ways that no grade shows."""
    return max(rules.pd_floor, rural_background if kind == "rural" else 0.0)


def rise_to_record(kind: str, recorded: float, expected: float) -> float:
    """Return the factor on a matrix's odds of failure, given the failures in its window.

    The published matrix is of commercial banks, which are slow to fail. It must not talk down a
    record of rural failures: with 24 recorded where it leaves 17 expected, the factor is 29 / 22.
    """
    if kind != "rural":
        return 1.0
    return max((recorded + _STEADYING_FAILURES) / (expected + _STEADYING_FAILURES), 1.0)


def grade_pd(grade: pl.Expr, grade_pds: pl.DataFrame, basis: Basis) -> pl.Expr:
    """Return the PD of a grade for rows with a `kind`, from `grade_pds_by_kind`."""
    place = grade + WORST_GRADE * (pl.col("kind") == "rural").cast(pl.Int64)
    places = grade_pds["grade"] + WORST_GRADE * (grade_pds["kind"] == "rural").cast(pl.Int64)
    pds = grade_pds["problem_pd" if basis == "conservative" else "failure_pd"]
    return place.replace_strict(places, pds, default=None, return_dtype=pl.Float64)


def chosen_pds(grade_pds: pl.DataFrame, basis: Basis) -> dict[str, pl.Expr]:
    """Return the columns `pd`, `pd_low`, `pd_high` and `pd_source` on one basis.

    A share price or the failure model replaces the grade on its own basis. But a calm share price
    does not clear a problem bank, nor take a rural bank below the PD of grade 1.
    """
    by_grade = {
        end: grade_pd(pl.col(f"grade{end}"), grade_pds, basis) for end in ("", "_low", "_high")
    }
    pds, source = by_grade, pl.lit("grade")
    if basis == "market":
        market = pl.col("market_pd")
        rural = pl.when(kind="rural").then(grade_pd(pl.lit(1), grade_pds, basis))
        pds = {
            end: pl.when(market.is_null() | (pl.col(f"grade{end}") >= PROBLEM_GRADE))
            .then(pl.max_horizontal(market, pd))
            .otherwise(pl.max_horizontal(market, rural))
            for end, pd in by_grade.items()
        }
        source = pl.when(pds[""] == market).then(pl.lit("market")).otherwise(source)
    elif basis == "failure_model":
        pds = {end: pl.coalesce(f"model_pd{end}", pd) for end, pd in by_grade.items()}
        # Old ratios say little of a bank that has stopped filing, so its range reaches the grades'.
        lapsed = pl.when("has_stopped_filing").then(by_grade["_high"])
        pds["_high"] = pl.max_horizontal(pds["_high"], lapsed)
        source = pl.when(pl.col("model_pd").is_not_null()).then(pl.lit("model")).otherwise(source)
    return {f"pd{end}": pd for end, pd in pds.items()} | {"pd_source": source}


def belief_in_safer_fit(failures: int, prior_failures: float) -> float:
    """Return how far to move toward a fit that expects fewer failures than the shipped model.

    A record with few failures may only be incomplete. With `prior_failures` of 5, it counts for
    nothing up to 5 failures, and in full from 20.
    """
    if not prior_failures:
        return 1.0
    return min(max((failures / prior_failures - 1) / (_FULL_RECORD - 1), 0.0), 1.0)

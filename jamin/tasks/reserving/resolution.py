"""What a failure costs: a payout of insured deposits, or the rescue of a systemic bank."""

import polars as pl

from jamin.config.names import Basis
from jamin.config.settings import Reserve
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.tasks.findings import Finding, findings_table, some_of


def is_systemic(rules: Reserve) -> pl.Expr:
    """Say whether a bank is systemic: on the list, or with no list, large enough.

    A merged bank counts by itself until its successor files.
    """
    if listed := rules.systemic_banks:
        return pl.any_horizontal(pl.col("bank_id", "ticker").is_in(listed)).fill_null(False)
    return pl.col("deposits_idr") >= rules.systemic_deposits_idr


def loss_terms(basis: Basis, deposits: str, insured: str, rules: Reserve) -> dict[str, pl.Expr]:
    """Return the columns `exposure_idr` and `lgd`, for rows with `kind` and `is_systemic`.

    `deposits` and `insured` name their columns. The conservative basis is the paper's, which has
    all deposits and no rescue.
    """
    lgd = pl.col("kind").replace_strict(rules.lgd[basis], return_dtype=pl.Float64)
    if basis == "conservative" or rules.rescue_cost is None:
        return {
            "exposure_idr": pl.col(deposits if basis == "conservative" else insured),
            "lgd": lgd,
        }
    return {
        "exposure_idr": pl.when("is_systemic").then(deposits).otherwise(insured),
        "lgd": pl.when("is_systemic").then(rules.rescue_cost).otherwise(lgd),
    }


def unknown_systemic_banks(banks: Frame[Banks], listed: list[str]) -> Frame[InputFindings]:
    """Return a finding if the list of systemic banks names any that the workspace does not know."""
    unknown = sorted(set(listed) - {*banks["bank_id"], *banks["ticker"]})
    message = (
        f"reserve.systemic_banks names {some_of(unknown)}, but no bank has that code or ticker in "
        "this period. Correct the list in jamin.toml; the table banks has the codes."
    )
    return findings_table([Finding("warning", "unknown_systemic_bank", message)] if unknown else [])

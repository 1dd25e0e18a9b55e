"""What the fund owes for banks that have failed. A failure turns a provision into a claim."""

from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES
from jamin.config.settings import Exposure, Reserve
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import Claims
from jamin.schemas.working import LastDeposits
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.reserving.exposure import insured_share
from jamin.tasks.reserving.losses import lgd_of


class OpenClaims(NamedTuple):
    """The result of `open_claims`: the claim for each failed bank on each basis, and findings."""

    claims: Frame[Claims]
    findings: Frame[InputFindings]


def open_claims(
    lifespans: Frame[Lifespans],
    banks: Frame[Banks],
    deposits: Frame[LastDeposits],
    quarter: Quarter,
    exposure: Exposure,
    rules: Reserve,
) -> OpenClaims:
    """Value the claims for the unsettled failures of the last `claim_quarters`.

    `lifespans` are as known by the quarter's end.
    """
    failed = (
        lifespans.filter(
            pl.col("event") == "failure",
            pl.col("ended_on") > quarter.shift(-rules.claim_quarters).end,
            pl.col("settled_on").is_null(),
        )
        .join(banks.select("bank_id", "kind"), on="bank_id")
        .join(deposits, on="bank_id", how="left")
        .sort("bank_id")
    )
    insured = (pl.col("deposits_idr") * insured_share(exposure)).round().cast(pl.Int64)
    claims = pl.concat(
        failed.with_columns(
            basis=pl.lit(basis),
            exposure_idr=pl.col("deposits_idr") if basis == "conservative" else insured,
        ).with_columns(
            failed_on="ended_on",
            claim_idr=pl.coalesce(
                "cost_idr", (pl.col("exposure_idr") * lgd_of(basis, rules)).round().cast(pl.Int64)
            ),
            is_cost_given=pl.col("cost_idr").is_not_null(),
        )
        for basis in BASES
    )
    unknown = failed.filter(pl.all_horizontal(pl.col("cost_idr", "deposits_idr").is_null()))[
        "bank_id"
    ].to_list()
    message = (
        f"No claim is held for these failed banks, since their deposits are not known: "
        f"{some_of(unknown)}. Give cost_idr in the events table."
    )
    findings = [Finding("warning", "claim_unknown", message, banks=unknown)] if unknown else []
    return OpenClaims(claims=conform(Claims, claims), findings=findings_table(findings))

"""What the fund owes for banks that have failed. A failure turns a provision into a claim."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from jamin.config.names import BASES, Basis
from jamin.config.settings import Exposure, Reserve
from jamin.periods import Quarter
from jamin.schemas.assessment import Banks
from jamin.schemas.base import Frame, conform
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import Lifespans
from jamin.schemas.reserves import Claims
from jamin.schemas.working import FailureCosts, LastDeposits
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.precedence.claims import FundBalance, claim_states
from jamin.tasks.precedence.deposits import insured_share
from jamin.tasks.reserving.resolution import is_systemic, loss_terms

# A lapsed claim above this share of the fund's balance is a warning.
_LARGE_SHARE = 0.01


class Failures(NamedTuple):
    """What claims are valued from. `lifespans` are as known by the quarter's end."""

    lifespans: Frame[Lifespans]
    banks: Frame[Banks]
    deposits: Frame[LastDeposits]
    balance: FundBalance
    quarter: Quarter


def failure_costs(
    failures: Failures, basis: Basis, exposure: Exposure, rules: Reserve
) -> pl.DataFrame:
    """Value every failure on one basis: the cost given, or else its last deposits × LGD."""
    failed = failures.lifespans.filter(event="failure")
    by_bank = (
        failures.deposits.filter(pl.col("holder_id").is_in(failed["bank_id"].implode()))
        .with_columns(
            insured_idr=(pl.col("deposits_idr") * insured_share(exposure)).round().cast(pl.Int64),
            is_systemic=is_systemic(rules),
        )
        .with_columns(**loss_terms(basis, "deposits_idr", "insured_idr", rules))
        .with_columns(loss=(pl.col("exposure_idr") * pl.col("lgd")).round().cast(pl.Int64))
        .group_by(bank_id="holder_id")
        .agg(pl.col("exposure_idr", "loss").sum())
    )
    return (
        failed.join(failures.banks.select("bank_id", "kind"), on="bank_id")
        .join(by_bank, on="bank_id", how="left")
        .with_columns(
            **claim_states(failures.balance, failures.quarter, rules.claim_quarters),
            basis=pl.lit(basis),
            failed_on="ended_on",
            claim_idr=pl.coalesce("cost_idr", "loss"),
            is_cost_given=pl.col("cost_idr").is_not_null(),
        )
        .sort("bank_id")
    )


def _findings(costs: pl.DataFrame, balance: FundBalance, quarter: Quarter) -> Iterator[Finding]:
    if unknown := costs.filter("is_held", pl.col("claim_idr").is_null())["bank_id"].to_list():
        message = (
            f"No claim is held for these failed banks, since their deposits are not known: "
            f"{some_of(unknown)}. Give cost_idr in the events table."
        )
        yield Finding("warning", "claim_unknown", message, banks=unknown)
    remedy = "Give a recent fund_balance_idr in a macro table."
    if balance.day and balance.day < quarter.shift(-4).end:
        message = (
            f"The fund's balance is of {balance.day}, over a year old. The verdict and the path "
            f"start from it, less every claim that it may not have paid. {remedy}"
        )
        yield Finding("warning", "old_fund_balance", message)
    lapsed = costs.filter("has_just_lapsed")
    if amount := sum(lapsed["claim_idr"].drop_nulls().to_list()):
        banks = lapsed["bank_id"].to_list()
        message = (
            f"Claims of Rp{amount:,} are no longer held, since reserve.claim_quarters has passed, "
            f"though no settlement was on record by {quarter.end}: {some_of(banks)}. If they are "
            "still unpaid, raise that setting."
        )
        is_large = balance.amount is not None and amount > _LARGE_SHARE * balance.amount
        yield Finding("warning" if is_large else "notice", "claim_lapsed", message, banks=banks)
    if paid := costs.filter("comes_off_fund", ~pl.col("is_held"))["bank_id"].to_list():
        message = (
            f"These claims were settled after the fund's balance of {balance.day}, so they still "
            f"come off it: {some_of(paid)}. {remedy}"
        )
        yield Finding("notice", "settled_after_balance", message, banks=paid)


class OpenClaims(NamedTuple):
    """The result of `open_claims`: the claims held, the cost of every failure, and findings."""

    claims: Frame[Claims]
    costs: Frame[FailureCosts]
    findings: Frame[InputFindings]


def open_claims(failures: Failures, exposure: Exposure, rules: Reserve) -> OpenClaims:
    """Value the claims that are still held for failed banks, on each basis."""
    costs = pl.concat(failure_costs(failures, basis, exposure, rules) for basis in BASES)
    findings = _findings(costs.filter(basis="best_estimate"), failures.balance, failures.quarter)
    return OpenClaims(
        conform(Claims, costs.filter("is_held")),
        conform(FailureCosts, costs),
        findings_table(findings),
    )

"""The limit on cover: the deposit tiers that speak for each bank, and what is insured in all."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from jamin.config.settings import Exposure
from jamin.schemas.base import Frame, empty, from_rows, typed
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import DepositTiers
from jamin.schemas.reserves import Cover
from jamin.schemas.working import LastDeposits, Parts
from jamin.tasks.findings import Finding, findings_table, some_of
from jamin.tasks.papers import paper_table
from jamin.tasks.precedence.deposits import insured_share, insured_source
from jamin.tasks.reserving.tiers import Tier, covered, doubt

_TIER = ("up_to_idr", "amount_idr", "accounts")
_FIGURES = {
    "tiers_source": pl.String,
    "share_at_limit": pl.Float64,
    "share_as_filed": pl.Float64,
    "doubt": pl.Float64,
    "accounts_share": pl.Float64,
    "tiers_amount": pl.Float64,
    "tiers_accounts": pl.Float64,
}
# A bank's tiers that are further than this factor from its deposits are incomplete or old.
_MOST_APART = 1.25
# An insured share that its tiers leave in more doubt than this is a warning.
_MOST_DOUBT = 0.1


def _figures(source: str, tiers: list[Tier], rules: Exposure) -> dict[str, Any]:
    at_limit = covered(tiers, rules.cover_limit_idr)
    return {
        "tiers_source": source,
        "share_at_limit": at_limit.deposits,
        "share_as_filed": covered(tiers, rules.filed_limit_idr).deposits,
        "doubt": doubt(tiers, rules.cover_limit_idr),
        "accounts_share": at_limit.accounts,
        "tiers_amount": float(sum(amount for _, amount, _ in tiers)),
        "tiers_accounts": float(sum(accounts for *_, accounts in tiers)),
    }


def with_tiers(
    deposits: Frame[LastDeposits], tiers: Frame[DepositTiers], day: date, rules: Exposure
) -> Frame[LastDeposits]:
    """Add what the limit covers of each bank's last tiers: its own, the system's, or LPS's.

    Commercial banks' tiers may scale a rural bank's insured share, and never set it.
    """
    known = tiers.filter(pl.col("period_end") <= day).filter(
        pl.col("period_end") == pl.col("period_end").max().over("bank_id", "kind")
    )
    given: dict[tuple[Any, Any], list[Tier]] = {}
    for bank, kind, up_to, amount, accounts in known.select("bank_id", "kind", *_TIER).iter_rows():
        given.setdefault((bank, kind), []).append((up_to, amount, accounts))
    published = paper_table("lps_deposit_tiers").select(_TIER).rows()
    by_kind = []
    for kind in ("commercial", "rural"):
        system = given.get((None, kind)) or given.get((None, "commercial"))
        figures = _figures("system_tiers" if system else "published", system or published, rules)
        by_kind.append(figures | {"kind": kind, "is_set_by_tiers": (None, kind) in given})
    by_bank = [
        _figures("bank_tiers", own, rules) | {"bank_id": bank, "is_set_by_tiers": True}
        for (bank, _), own in given.items()
        if bank
    ]
    schema = _FIGURES | {"is_set_by_tiers": pl.Boolean}
    rows = deposits.join(
        pl.DataFrame(by_kind, schema | {"kind": pl.String}), on="kind", maintain_order="left"
    )
    own_rows = pl.DataFrame(by_bank, schema | {"bank_id": pl.String})
    return typed(LastDeposits, rows.update(own_rows, on="bank_id") if by_bank else rows)


def _findings(banks: pl.DataFrame, rules: Exposure) -> Iterator[Finding]:
    scaled = banks.filter(tiers_source="published")["holder_id"].unique().sort().to_list()
    if scaled and rules.cover_limit_idr != rules.filed_limit_idr:
        message = (
            f"For want of a deposit tiers table, insured deposits were scaled to the limit of "
            f"Rp{rules.cover_limit_idr:,} by LPS's distribution for commercial banks in 2023: "
            f"{some_of(scaled)}."
        )
        yield Finding("notice", "cover_scaled", message, banks=scaled)
    ratio = pl.col("tiers_amount") / pl.col("deposits_idr")
    apart = banks.filter(~ratio.is_between(1 / _MOST_APART, _MOST_APART), tiers_source="bank_tiers")
    for bank in apart["bank_id"]:
        message = (
            "Its deposit tiers add up to far more or less than its last deposits, and their "
            "shares were used as they are. Check that the tiers are complete and recent."
        )
        yield Finding("warning", "tiers_differ", message, bank_id=bank)
    of_system = banks.filter("is_set_by_tiers", tiers_source="system_tiers").sort("kind")
    for (kind,), rows in of_system.group_by("kind", maintain_order=True):
        if (total := rows["tiers_amount"][0]) * _MOST_APART < sum(rows["deposits_idr"].to_list()):
            message = (
                f"The system's deposit tiers for {kind} banks add up to Rp{total:,.0f}, far less "
                "than those banks hold, and their shares were used as they are. If they are one "
                "bank's, or rural banks', add a column bank_id or kind."
            )
            yield Finding("warning", "tiers_differ", message)
    is_rescaled = pl.lit(rules.cover_limit_idr != rules.filed_limit_idr)
    is_used = is_rescaled | insured_source().str.ends_with("tiers")
    if len(rough := banks.filter(is_used, pl.col("doubt") > _MOST_DOUBT)):
        listed = rough["holder_id"].unique().sort().to_list()
        message = (
            f"The limit lies deep within a deposit tier, so the insured share is a rough estimate, "
            f"in doubt by up to {100 * max(rough['doubt']):.0f} points: {some_of(listed)}. Bring "
            f"tiers with a bound at Rp{rules.cover_limit_idr:,}."
        )
        yield Finding("warning", "limit_within_tier", message, banks=listed)


class CoverResult(NamedTuple):
    """The result of `cover`."""

    cover: Frame[Cover]
    findings: Frame[InputFindings]


def cover(parts: Frame[Parts], rules: Exposure) -> CoverResult:
    """Add up the deposits that are insured today, and the accounts that are covered in full."""
    amount = pl.col("deposits_idr")
    banks = parts.filter(amount > 0).with_columns(
        insured=(amount * insured_share(rules)).round().cast(pl.Int64),
        accounts=pl.when(tiers_source="bank_tiers")
        .then("tiers_accounts")
        .otherwise(pl.col("tiers_accounts") * amount / pl.col("tiers_amount")),
    )
    if banks.is_empty():
        return CoverResult(empty(Cover), findings_table([]))
    deposits, insured = (sum(banks[name].to_list()) for name in ("deposits_idr", "insured"))
    in_full = sum((banks["accounts"] * banks["accounts_share"]).to_list())
    on_published = sum(banks.filter(tiers_source="published")["deposits_idr"].to_list())
    row = {
        "cover_limit_idr": rules.cover_limit_idr,
        "deposits_idr": deposits,
        "insured_deposits_idr": insured,
        "insured_share": insured / deposits,
        "covered_accounts_share": in_full / sum(banks["accounts"].to_list()),
        "share_without_tiers": on_published / deposits,
    }
    return CoverResult(from_rows(Cover, [row]), findings_table(_findings(banks, rules)))

"""A subsidiary's deposits are counted once, though its parent's group figures include them."""

import polars as pl

from jamin.schemas.base import Frame, typed
from jamin.schemas.record import FiledStatements, Lifespans, Parents
from jamin.tasks.frames import latest_by
from jamin.tasks.precedence.deposits import is_in_group_on

_NETTED = ("customer_deposits_idr", "interbank_deposits_idr")


def _descendants(parent_of: dict[str, str]) -> dict[str, list[str]]:
    """Each parent's subsidiaries at any depth. A parent comes after the parents beneath it."""
    found: dict[str, list[str]] = {}
    for bank in parent_of:
        above = bank
        while above in parent_of:
            above = parent_of[above]
            found.setdefault(above, []).append(bank)
    return dict(sorted(found.items(), key=lambda item: (len(item[1]), item[0])))


def net_of_subsidiaries(
    filed: Frame[FiledStatements], parents: Frame[Parents], lifespans: Frame[Lifespans]
) -> Frame[FiledStatements]:
    """Take each open subsidiary's last known deposits off its parent's consolidated deposits.

    The parent's insured deposits keep the group's share of what is left.
    """
    statements: pl.DataFrame = filed
    for parent, subsidiaries in _descendants(dict(parents.iter_rows())).items():
        is_group = (pl.col("bank_id") == parent) & (pl.col("scope") == "consolidated")
        subsidiary_deposits = (
            statements.filter(pl.col("bank_id").is_in(subsidiaries))
            .drop_nulls("customer_deposits_idr")
            .sort(pl.col("scope") == "individual")
            .unique(["bank_id", "period_end"], keep="last")
            .select("bank_id", *_NETTED, filed_on="period_end")
        )
        days = statements.filter(is_group).select("period_end")
        inside = (
            latest_by(
                days.join(subsidiary_deposits.select("bank_id").unique(), how="cross"),
                subsidiary_deposits,
                "filed_on",
            )
            .join(lifespans.select("bank_id", "event", "ended_on"), on="bank_id", how="left")
            .filter(is_in_group_on("period_end"))
            .group_by("period_end")
            .agg(pl.col(_NETTED).sum().name.prefix("inside "))
        )
        net = [
            (pl.col(name) - is_group * pl.col(f"inside {name}").fill_null(0)).clip(0)
            for name in _NETTED
        ]
        given, kept = pl.col("insured_deposits_idr"), pl.sum_horizontal(net)
        scaled = (given * (kept / pl.sum_horizontal(_NETTED).clip(1))).round().cast(pl.Int64)
        insured = pl.when(is_group).then(scaled).otherwise(given)
        statements = (
            statements.join(inside, on="period_end", how="left", maintain_order="left")
            .with_columns(*net, insured_deposits_idr=insured)
            .select(statements.columns)
        )
    return typed(FiledStatements, statements)

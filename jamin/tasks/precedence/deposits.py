"""Which deposits a bank is given: its last balance, the insured share, and the least ahead."""

import polars as pl

from jamin.config.settings import Exposure

# A projection of more than double says that the history is no guide.
_MOST_GROWTH = 2.0


def is_balance_in_use() -> pl.Expr:
    """Say whether a balance counts, in rows by date that have the bank's `event` and `ended_on`.

    A balance dated after a failure or a closure is what is left after depositors were paid, so it
    counts only if there is no other. So is one of that very day, if it is under half of the last.
    A merged bank's counts up to the end of that month.
    """
    day, ended_on = pl.col("period_end"), pl.col("ended_on")
    may_be_later = (pl.col("event") == "merger") | pl.col("bank_id").is_first_distinct()
    is_whole = 2 * pl.col("deposits_idr") >= pl.col("deposits_idr").shift().over("bank_id")
    is_in_time = (day < ended_on) | ((day == ended_on) & is_whole.fill_null(True))
    return (is_in_time | (may_be_later & (day <= ended_on.dt.month_end()))).fill_null(True)


def is_in_group_on(day: str) -> pl.Expr:
    """Say from a subsidiary's `event` and `ended_on` if it is in its group's figures of a day.

    On the day that it fails or closes it still is, since its own balance of that day counts too.
    """
    is_last_day = (pl.col("ended_on") == pl.col(day)) & (pl.col("event") != "merger")
    return ((pl.col("ended_on") > pl.col(day)) | is_last_day).fill_null(True)


def with_group_insured(balances: pl.DataFrame) -> pl.DataFrame:
    """Give a bank's own balance its group's insured share, where only the group's is given."""
    insured, deposits, is_group = pl.col("insured_idr"), pl.col("deposits_idr"), pl.col("is_group")
    if balances.filter(is_group, insured.is_not_null()).is_empty():
        return balances.with_columns(is_group_share=is_group)
    share = (insured / deposits).filter(is_group & (deposits > 0)).first()
    by_share = (deposits * share.over("bank_id", "period_end")).round().cast(pl.Int64)
    return balances.with_columns(
        insured.fill_null(by_share), is_group_share=is_group | insured.is_null()
    )


def with_old_interbank(balances: pl.DataFrame) -> pl.DataFrame:
    """Add the last interbank deposits given, where they are too old to be billed on."""
    old = pl.when("lacks_interbank").then("last_interbank_idr")
    return balances.with_columns(pl.col("deposits_idr") + old.fill_null(0))


def with_group_shares(deposits: pl.DataFrame, parents: dict[str, str]) -> pl.DataFrame:
    """Share a group's insured deposits among the parent and the subsidiaries that give none.

    `deposits` has each bank's own `deposits_idr`, its `insured_share`, and `is_group_share` where
    that is its group's. A group with 50 insured of 100, whose subsidiary gives 10 insured of its
    40, leaves the parent 40 of its 60.
    """
    rows = deposits.filter(pl.col("bank_id").is_in([*parents, *parents.values()]))
    amounts = dict(rows.select("bank_id", "deposits_idr").iter_rows())
    shares = dict(rows.select("bank_id", "insured_share").drop_nulls().iter_rows())
    groups = rows.filter("is_group_share")["bank_id"].to_list()
    below = {parent: [b for b in amounts if parent in _above(b, parents)] for parent in groups}
    for parent in sorted(groups, key=lambda parent: len(below[parent])):
        members = [parent, *below[parent]]
        giving = [bank for bank in below[parent] if bank in shares]
        sharing = [bank for bank in members if bank not in giving]
        insured = shares[parent] * sum(amounts[bank] for bank in members)
        left = insured - sum(shares[bank] * amounts[bank] for bank in giving)
        share = left / (sum(amounts[bank] for bank in sharing) or 1)
        shares |= dict.fromkeys(sharing, min(max(share, 0.0), 1.0))
    return deposits.with_columns(
        insured_share=pl.col("bank_id").replace_strict(
            shares, default=pl.col("insured_share"), return_dtype=pl.Float64
        )
    )


def _above(bank: str, parents: dict[str, str]) -> list[str]:
    return [parents[bank], *_above(parents[bank], parents)] if bank in parents else []


def insured_share(rules: Exposure) -> pl.Expr:
    """Return the insured share of deposits at the limit on cover, for rows of `with_tiers`.

    A share that the bank gave comes first, then its tiers or the system's, and then the share
    assumed for its kind. The first and the last are scaled to the limit as the tiers' share is:
    in proportion to a lower limit, and by their odds to a higher one, so that none passes 100%.
    """
    assumed = (
        pl.when(pl.col("kind") == "rural")
        .then(rules.insured_share_rural)
        .otherwise(rules.insured_share_commercial)
    )
    share = pl.col("insured_share").fill_null(assumed)
    now, filed = pl.col("share_at_limit"), pl.col("share_as_filed")
    if rules.cover_limit_idr < rules.filed_limit_idr:
        share = share * now / filed
    elif rules.cover_limit_idr > rules.filed_limit_idr:
        insured, uninsured = share * now * (1 - filed), (1 - share) * (1 - now) * filed
        share = pl.max_horizontal((insured / (insured + uninsured)).fill_nan(None), share)
    return pl.when(insured_source().str.ends_with("tiers")).then(now).otherwise(share)


def insured_source() -> pl.Expr:
    """Name where a bank's insured share comes from, as the table `exposures` does."""
    return (
        pl.when(pl.col("insured_share").is_not_null())
        .then(pl.lit("given"))
        .when("is_set_by_tiers")
        .then("tiers_source")
        .otherwise(pl.lit("assumed"))
    )


def is_trend_in_use() -> pl.Expr:
    """Say whether the `growth` that a bank's own history gives is used."""
    return (pl.col("growth") <= _MOST_GROWTH).fill_null(False)


def growth_in_use(rules: Exposure) -> pl.Expr:
    """Return the factor by which deposits grow in a year: their own trend's, else the paper's.

    A falling trend is not followed. A bank can fail tomorrow, and a run does not shrink its claim.
    """
    own = pl.col("growth").round(9).clip(lower_bound=1)
    return pl.when(is_trend_in_use()).then(own).otherwise(1 + rules.fallback_growth_pct / 100)

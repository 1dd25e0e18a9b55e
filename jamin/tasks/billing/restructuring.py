"""The restructuring premium's base and rate (PP 34/2023)."""

from bisect import bisect_left
from datetime import date

import polars as pl

from jamin.config.billing import Restructuring
from jamin.periods import Half, Quarter
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import FiledStatements, Lifespans, Parents
from jamin.tasks.billing.charges import Rate
from jamin.tasks.indicators.deposits import PARTS, BaseRules, Deposits, deposit_bases
from jamin.tasks.indicators.groups import net_of_subsidiaries


def asset_bases(
    statements: Frame[FiledStatements],
    parents: Frame[Parents],
    lifespans: Frame[Lifespans],
    rules: dict[Quarter, BaseRules],
) -> Deposits:
    """Average month-end total assets as `deposit_bases` averages deposits, and in its columns."""
    assets = statements.with_columns(
        customer_deposits_idr="total_assets_idr",
        interbank_deposits_idr=pl.lit(0, pl.Int64),
        insured_deposits_idr=pl.lit(None, pl.Int64),
    )
    net = net_of_subsidiaries(typed(FiledStatements, assets), parents, lifespans)
    return deposit_bases(net, lifespans, rules)


def rating_date(half: Half) -> date:
    """Return the date of the rating that sets a half-year's final premium, and the next advance.

    For January to June it is the December before, and for July to December the June before.
    """
    return half.shift(-1).end


def restructuring_rate(sixtieths: int, rating: int | None, rules: Restructuring) -> Rate | None:
    """Look up the rate for average assets, given in sixtieths of a rupiah.

    With no rating there is a rate only where every rating has the same, as up to Rp1 tn.
    """
    bounds = rules.size_bounds_idr
    group = bisect_left([bound * PARTS for bound in bounds], sixtieths)
    rates = [row[group] for row in rules.half_year_rates_pct]
    if rating is None and len(set(rates)) > 1:
        return None
    above, up_to = [None, *bounds, None][group : group + 2]
    return Rate(2 * rates[(rating or 1) - 1], None, rating, above, up_to)

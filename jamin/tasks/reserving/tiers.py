"""What a limit on cover insures, given deposits by size of account.

    insured = the tiers up to the limit + the limit × the accounts above it

That is exact where the limit is a tier's bound. Within a tier, sizes are taken to follow the one
generalised Pareto curve that has the tier's bounds and its mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

# A tier's upper bound, or None for the top tier; its amount; and its number of accounts.
Tier = tuple[int | None, int, int]


class Covered(NamedTuple):
    """The share of the deposits that is insured, and of the accounts that are covered in full."""

    deposits: float
    accounts: float


def _within(low: int, high: int | None, mean: float, limit: int) -> Covered:
    """What a limit covers of one tier, whose mean account lies between its bounds."""
    if limit <= low:
        return Covered(limit / mean, 0.0)
    if mean == low or (high is not None and limit >= high):
        return Covered(1.0, 1.0)
    if high is None:
        above = (low / limit) ** (mean / (mean - low))
        uninsured = (mean - low) * above * limit / low
    else:
        left = (high - limit) / (high - low)
        above = left ** ((high - mean) / (mean - low))
        uninsured = (mean - low) * above * left
    return Covered(1 - uninsured / mean, 1 - above)


def covered(tiers: Sequence[Tier], limit: int) -> Covered:
    """Return what a limit covers of some tiers, which are in rising order."""
    low, insured, amounts, in_full, accounts = 0, 0.0, 0, 0.0, 0
    for high, amount, count in tiers:
        # No account holds more than its whole tier.
        if amount > limit:
            # Rounding may have left the mean just outside the tier.
            mean = max(amount / count, low)
            shares = _within(low, high, mean if high is None else min(mean, high), limit)
        else:
            shares = Covered(1.0, 1.0)
        insured, amounts = insured + shares.deposits * amount, amounts + amount
        in_full, accounts = in_full + shares.accounts * count, accounts + count
        low = high or low
    return Covered(insured / amounts, in_full / accounts)


def doubt(tiers: Sequence[Tier], limit: int) -> float:
    """Return how far apart the least and the most are that the insured share could be.

    It is 0 at a tier's bound. Within a tier, the most is with its accounts all of one size, and the
    least with each at one of its bounds.
    """
    low = 0
    for high, amount, count in tiers:
        if low < limit and (high is None or limit < high):
            reached = 0 if high is None else (limit - low) / (high - low)
            least = count * low + (amount - count * low) * reached
            return max(min(count * limit, amount) - least, 0) / sum(tier[1] for tier in tiers)
        low = high or low
    return 0.0

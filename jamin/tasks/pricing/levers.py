"""The nearest values of a bank's ratios at which its rate would be lower."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, floor

import polars as pl

from jamin.config.names import Scheme
from jamin.config.settings import Settings
from jamin.money import percent_of
from jamin.tasks.pricing.schemes import METHODS, rated
from jamin.tasks.scoring.book_value import book_value_groups, value_bounds
from jamin.tasks.scoring.composite import Card, priced_score

# Asnawi's groups begin just beyond their bounds, and ratios are quoted to two decimals.
_STEP = 0.01


@dataclass(frozen=True)
class Lever:
    """A change in one ratio that would lower a bank's rate, and what it would save in a year."""

    indicator: str
    now: float
    target: float
    # How far the ratio must move, in widths of its own bands, so that ratios can be compared.
    distance: float
    annual_rate_pct: float
    saving_idr: int


def _score_targets(card: Card, settings: Settings) -> Iterator[tuple[str, list[float]]]:
    for line in card:
        if settings.score.scale == "stepped":
            yield line.indicator, list(line.thresholds)
        else:
            # Every digit moves a sliding rate, so a target is priced as it will be printed.
            safer = ceil if line.higher_is_safer else floor
            yield line.indicator, [safer(round(value * 100, 7)) / 100 for value, _ in line.knots]


def _book_targets(
    ratios: pl.DataFrame, scheme: Scheme, settings: Settings
) -> Iterator[tuple[str, list[float]]]:
    rules = settings.book_value
    yield "impairment_pct", [bound - _STEP for bound in rules.npl_below_pct]
    if scheme == "asnawi_group":
        yield "adr_pct", [bound + _STEP for bound in rules.adr_above_pct]
        yield "spread_ratio", [bound + _STEP for bound in rules.spread_above]
    elif (value := ratios.select(book_value_groups(rules)["bank_value_pct"]).item()) is not None:
        for name in ("adr_pct", "lending_rate_pct"):
            yield name, [ratios[name][0] + bound - value + _STEP for bound in value_bounds(rules)]


def levers(
    banks: pl.DataFrame, ratios: pl.DataFrame, card: Card, scheme: Scheme, settings: Settings
) -> list[Lever]:
    """Find the nearest value of each ratio that would lower a bank's rate, nearest first.

    `banks` are all that are priced, and `ratios` the one row priced on.
    """
    is_book, bank = METHODS[scheme].rests_on == "book_value", ratios["bank_id"][0]
    scores = (
        book_value_groups(settings.book_value)
        if is_book
        else {"composite_score": priced_score(card, settings.score)}
    )

    def priced(changed: pl.DataFrame) -> tuple[float, int]:
        everyone = banks.update(changed.select("bank_id", **scores), on="bank_id")
        row = rated(everyone, scheme, settings.premium).filter(bank_id=bank).row(0, named=True)
        rate = row["annual_rate_pct"]
        return rate, percent_of(row["base_idr"], rate, half_up=settings.billing.round_half_up)

    (rate_now, premium_now), found = priced(ratios), []
    for name, targets in (
        _book_targets(ratios, scheme, settings) if is_book else _score_targets(card, settings)
    ):
        if (now := ratios[name][0]) is None:
            continue
        width = (max(targets) - min(targets)) / (len(targets) - 1) or 1.0
        for distance, target in sorted((abs(target - now) / width, target) for target in targets):
            rate, premium = priced(ratios.with_columns(pl.lit(target).alias(name)))
            if rate < rate_now:
                found.append(Lever(name, now, target, distance, rate, premium_now - premium))
                break
    return sorted(found, key=lambda lever: lever.distance)

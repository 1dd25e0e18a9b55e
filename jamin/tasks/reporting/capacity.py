"""What the fund could cover, whatever the chance of it, for the terminal and the report alike."""

from collections.abc import Sequence
from itertools import accumulate

from jamin.schemas.base import Tables
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.verdict import named

_MOST_NAMED = 5


def _listed(names: Sequence[str], last_word: str, t: Language) -> str:
    """Join names as a sentence does, and count those beyond the first few."""
    if len(names) > _MOST_NAMED + 1:
        others = t(f"capacity.{last_word}_others", count=t.number(len(names) - _MOST_NAMED))
        names = [*names[:_MOST_NAMED], others]
    return t.listed(names, last_word)


def capacity_sentences(tables: Tables, t: Language) -> list[str]:
    """Say which banks' failures the fund could not cover, and how many of the next at once."""
    losses = tables["risk_contributions"].filter(basis="best_estimate")
    costliest = losses.drop_nulls("loss_if_failed_idr").sort(
        "loss_if_failed_idr", "bank_id", descending=[True, False]
    )
    if costliest.is_empty() or tables["fund_verdicts"].is_empty():
        return []
    fund, banks = tables["fund_verdicts"]["fund_idr"][0], named(costliest, tables["banks"])
    names, costs = banks["short"].to_list(), banks["loss_if_failed_idr"].to_list()
    if (too_large := sum(cost > fund for cost in costs)) == len(costs):
        return [t("capacity.in_deficit" if fund < 0 else "capacity.none")]
    others = names[too_large:]
    at_once = sum(total <= fund for total in accumulate(costs[too_large:]))
    which = "other" if too_large else "any"
    if at_once == len(others):
        rest = t(f"capacity.{which}_all")
    elif at_once == 1:
        rest = t(f"capacity.{which}_one", banks=t.listed(others[:2], "and"))
    else:
        listed = _listed(others[:at_once], "and", t)
        rest = t(f"capacity.{which}_some", count=t.number(at_once), banks=listed)
    if not too_large:
        return [rest]
    return [t("capacity.too_large", banks=_listed(names[:too_large], "or", t)), rest]

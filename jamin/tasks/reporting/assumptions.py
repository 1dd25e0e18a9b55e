"""What the assumptions' ranges do to a period's answers, for the terminal and the report alike."""

from collections.abc import Callable, Container
from typing import Any

import polars as pl

from jamin.config.sensitivities import SETTING_OF
from jamin.schemas.base import Tables
from jamin.tasks.reporting.language import Language

# LPS's yearly record for 2006 to 2025, from press reports. It liquidated 146 rural banks and one
# commercial bank, for payouts of Rp2.98 tn, and rescued Bank Century at a net Rp3.6 tn.
LPS_RECORD = {
    "commercial": {"failures": 2 / 20, "loss_idr": 3_600 * 10**9 // 20},
    "rural": {"failures": 146 / 20, "loss_idr": 2_980 * 10**9 // 20},
}
# Every other assumption is a share, shown as a percentage.
_PLAIN_NUMBERS = ("prior_weight", "correlation", "stress")


def setting_text(assumption: str, value: float | None, t: Language) -> str:
    """Write an assumption's value as people quote it: 0.03% for a PD, 0.3 for a correlation."""
    if value is None:
        return "–"
    return t.number(value, ",g") if assumption in _PLAIN_NUMBERS else t.percent(value)


def sensitivity_rows(tables: Tables, t: Language) -> list[dict[str, Any]]:
    """Return `sensitivities` in the order of the settings, the low end first, with texts added."""
    order = pl.col("assumption").cast(pl.Enum(list(SETTING_OF)))
    return [
        row
        | {name: setting_text(row["assumption"], row[name], t) for name in ("value", "base_value")}
        for row in tables["sensitivities"].sort(order, pl.col("end") == "high").to_dicts()
    ]


def assumption_sentences(tables: Tables, t: Language) -> dict[str, str]:
    """Say how far one assumption can move the `provision`, the `chance` and the `verdict`."""
    rows, sentences = tables["sensitivities"], dict[str, str]()
    if rows.is_empty():
        return sentences
    verdict = tables["fund_verdicts"].row(0, named=True)
    provision = tables["loss_reserves"].filter("is_headline")["provision_idr"][0]
    figures: dict[str, tuple[str, float, Callable[[float], str]]] = {
        "provision": ("provision_idr", provision, t.rupiah),
        "chance": ("exhaustion_probability", verdict["exhaustion_probability"], t.rough_percent),
    }
    for name, (column, now, written) in figures.items():
        low, high = (written(end(now, *rows[column])) for end in (min, max))
        if low != high:
            furthest = rows.sort((pl.col(column) - now).abs(), "assumption")["assumption"][-1]
            most = t(f"assumption.{furthest}")
            sentences[name] = t(f"doubt.{name}", low=low, high=high, assumption=most)
    return sentences | {"verdict": verdict_sentences(tables, t, SETTING_OF)}


def verdict_sentences(tables: Tables, t: Language, assumptions: Container[str]) -> str:
    """Say which of some assumptions change the verdict, and to what."""
    verdict, has_others = tables["fund_verdicts"]["verdict"][0], False
    changes: dict[str, list[str]] = {}
    for row in sensitivity_rows(tables, t):
        if row["verdict"] != verdict and row["assumption"] not in assumptions:
            has_others = True
        elif row["verdict"] != verdict:
            at = t("doubt.at", assumption=t(f"assumption.{row['assumption']}"), value=row["value"])
            changes.setdefault(row["verdict"], []).append(at)
    said = [
        t("doubt.verdict", verdict=t.name(other), settings=t("doubt.or").join(settings))
        for other, settings in changes.items()
    ]
    return " ".join([*said, t("doubt.more")] if has_others else said) or t("doubt.firm")

"""The few assumptions that decide the verdict on the fund, laid out as the bars of a chart."""

from typing import Any

import polars as pl

from jamin.schemas.base import Tables
from jamin.tasks.reporting.assumptions import setting_text
from jamin.tasks.reporting.language import Language

_MOST_BARS = 3
# The percent of the chart's width that is left for the figures at each end of a bar.
_MARGIN = 14


def deciding_assumptions(tables: Tables, t: Language) -> dict[str, Any] | None:
    """Return the range of the chance of exhaustion, and a bar for the assumptions that widen it.

    Those that change the verdict come first. Places are in percent of the chart's width. It is
    None if no assumption moves the chance.
    """
    if tables["sensitivities"].is_empty():
        return None
    verdict, chance = tables["fund_verdicts"].row(0, named=True), pl.col("exhaustion_probability")
    now, tolerated = verdict["exhaustion_probability"], verdict["tolerated_probability"]
    spans = (
        tables["sensitivities"]
        .group_by("assumption")
        .agg(
            low=chance.min().clip(upper_bound=now),
            high=chance.max().clip(lower_bound=now),
            least=pl.col("value").min(),
            most=pl.col("value").max(),
            decides=(pl.col("verdict") != verdict["verdict"]).any(),
        )
        .sort(pl.col("low") - pl.col("high"), "assumption")
        .to_dicts()
    )
    moving = [row for row in spans if t.rough_percent(row["low"]) != t.rough_percent(row["high"])]
    if not moving:
        return None
    # The two that give the ends of the range are always shown.
    ends = [min(moving, key=lambda row: row["low"]), max(moving, key=lambda row: row["high"])]
    chosen = sorted(moving, key=lambda row: (row not in ends, not row["decides"]))[:_MOST_BARS]
    low, high = ends[0]["low"], ends[1]["high"]

    def place(share: float) -> float:
        return float(round(_MARGIN + (100 - 2 * _MARGIN) * share / max(high, tolerated), 2))

    def bar(row: dict[str, Any]) -> dict[str, Any]:
        name = row["assumption"]
        least, most = (setting_text(name, row[end], t) for end in ("least", "most"))
        label = t("first.deciding_bar", assumption=t(f"assumption.{name}"), low=least, high=most)
        return {
            "label": label[:1].upper() + label[1:],
            "low": t.rough_percent(row["low"]),
            "high": t.rough_percent(row["high"]),
            "start": place(row["low"]),
            "end": place(row["high"]),
        }

    return {
        "low": t.rough_percent(low),
        "high": t.rough_percent(high),
        "assumptions": [row["assumption"] for row in chosen],
        "bars": [bar(row) for row in moving if row in chosen],
        "now": place(now),
        "tolerated": place(tolerated),
    }

"""What the board paper's first page adds to the annex: the fund's path, and what changed."""

from typing import Any

import polars as pl

from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.language import Language
from jamin.tasks.reporting.movements import provision_sentences, supplied_sentence
from jamin.tasks.reporting.verdict import named


def target_outcome(path: pl.DataFrame) -> tuple[str, int]:
    """Say whether one scenario's median reaches, misses, stays at or slips below the target.

    The second value is the number of years until it does, or else the years projected.
    """
    is_there = pl.col("fund_median_idr") >= pl.col("target_idr")
    if path["opening_fund_idr"][0] >= path["opening_target_idr"][0]:
        turns, if_so, if_not = path.filter(~is_there), "slips", "stays"
    else:
        turns, if_so, if_not = path.filter(is_there), "reaches", "misses"
    return (if_so, turns["year"][0]) if len(turns) else (if_not, path["year"][-1])


def _outlook(tables: Tables, scheme: str, year: int, t: Language) -> dict[str, Any] | None:
    paths = tables["fund_paths"].filter(scheme=scheme).sort("year")
    normal, crisis = (paths.filter(scenario=name) for name in ("normal", "stress"))
    if normal.is_empty():
        return None
    # One large failure can take the fund so far below zero that the rest would look flat.
    floor = -max(*paths["fund_high_idr"], *paths["target_idr"]) // 2
    floor = min(floor, min(paths["fund_median_idr"]) * 11 // 10)
    is_cut = min(paths["fund_low_idr"]) < floor
    course, years = target_outcome(normal)
    return {
        "headline": t(f"first.{course}", year=year + years),
        "year": year + normal["year"][-1],
        "normal": normal.row(-1, named=True),
        "first_loss_idr": normal["mean_loss_idr"][0],
        "transfers_idr": sum(normal["mean_transfer_idr"].drop_nulls().to_list()),
        "crisis": crisis.row(-1, named=True),
        "chart": charts.fan(normal, crisis, year, floor if is_cut else None, t),
        "is_cut": is_cut,
    }


def _changes(tables: Tables, t: Language) -> list[str]:
    sentences = []
    for row in tables["quarter_changes"].iter_rows(named=True):
        before, now = row["previous_deposits_idr"], row["deposits_idr"]
        if before:
            change = t.number(now / before - 1, "+,.1%")
            sentences.append(
                t("first.deposits_moved", before=t.rupiah(before), now=t.rupiah(now), change=change)
            )
        moved = {way: t.number(row[f"banks_{way}"]) for way in ("joined", "left")}
        sentences.append(t("first.banks_moved", banks=t.count(row["banks"], "bank"), **moved))
        grades = {way: t.count(row[f"grades_{way}"], "bank") for way in ("better", "worse")}
        sentences.append(t("first.grades_moved", **grades))
    rise = pl.col("pd") - pl.col("previous_pd")
    risen = tables["failure_pds"].filter(rise > 0).sort(rise, "bank_id", descending=[True, False])
    for row in named(risen.head(1), tables["banks"]).iter_rows(named=True):
        if (before := t.percent(row["previous_pd"])) != (now := t.percent(row["pd"])):
            sentences.append(
                t("first.pd_rose", bank=charts.short(row["name"], 50), before=before, now=now)
            )
    return sentences


def first_page(
    period: str, tables: Tables, scheme: str, basis: str, opens_at_published: bool, t: Language
) -> dict[str, Any]:
    """Return the first page's template values: its date, the fund's outlook and what changed."""
    end = Quarter.parse(period).end
    return {
        "day": t.date(end),
        "outlook": _outlook(tables, scheme, end.year, t),
        "changes": provision_sentences(tables, basis, opens_at_published, t) + _changes(tables, t),
        "supplied_sentence": supplied_sentence(tables, t),
    }

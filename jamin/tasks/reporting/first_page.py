"""What the board paper's first page adds to the annex, such as the fund's path and what changed."""

from typing import Any

import polars as pl

from jamin.config.scenarios import NORMAL
from jamin.config.sensitivities import SETTING_OF
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.reporting import charts
from jamin.tasks.reporting.assumptions import verdict_sentences
from jamin.tasks.reporting.capacity import capacity_sentences
from jamin.tasks.reporting.deciding import deciding_assumptions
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
    lowest, in_crisis = (
        normal.sort("fund_low_idr").row(0, named=True),
        min(crisis["fund_median_idr"]),
    )
    # The median sets the scale. One large failure would take it so low that the rest looked flat.
    below_zero = (
        -max(normal["target_idr"]) // 5 if min(lowest["fund_low_idr"], in_crisis) < 0 else 0
    )
    floor = min(below_zero, normal["opening_fund_idr"][0], *normal["fund_median_idr"]) * 11 // 10
    course, years = target_outcome(normal)
    return {
        "headline": t(f"first.{course}", year=year + years),
        "year": year + normal["year"][-1],
        "normal": normal.row(-1, named=True),
        "first_loss_idr": normal["mean_loss_idr"][0],
        "transfers_idr": sum(normal["mean_transfer_idr"].drop_nulls().to_list()),
        "crisis": crisis.row(-1, named=True),
        "chart": charts.fan(normal, crisis, year, floor, t),
        "crisis_below_chart": in_crisis if in_crisis < floor else None,
        "below_chart": lowest["fund_low_idr"] < floor
        and {"year": year + lowest["year"], "amount": t.rupiah(lowest["fund_low_idr"])},
    }


def _main_risk(tables: Tables) -> dict[str, Any] | None:
    """Find any one bank whose failure is most of the chance of exhausting the fund."""
    too_large = tables["risk_contributions"].filter("exhausts_fund_alone", basis="best_estimate")
    for verdict in tables["fund_verdicts"].filter(pl.col("fund_idr") > 0).iter_rows(named=True):
        likely = (
            tables["bank_losses"]
            .filter(basis="best_estimate", scenario=NORMAL)
            .filter(2 * pl.col("pd") > verdict["exhaustion_probability"])
            .join(too_large, on="bank_id", how="semi")
        )
        if len(likely) == 1:
            return named(likely, tables["banks"]).row(0, named=True)
    return None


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
        if row["banks_joined"] or row["banks_left"]:
            sentences.append(t("first.banks_moved", **moved))
        grades = {way: t.count(row[f"grades_{way}"], "bank") for way in ("better", "worse")}
        sentences.append(t("first.grades_moved", **grades))
    return sentences


def first_page(
    period: str, tables: Tables, settings: dict[str, Any], opens_at_published: bool, t: Language
) -> dict[str, Any]:
    """Return the first page's template values that the annex does not also use."""
    scheme, basis = settings["billing"]["scheme"], settings["reserve"]["headline_basis"]
    end, deciding = Quarter.parse(period).end, deciding_assumptions(tables, t)
    applied = settings["reserve"].get("applied_scenario", NORMAL)
    losses = tables["risk_contributions"].filter(basis="best_estimate")
    costliest = losses.sort("loss_if_failed_idr", "bank_id", descending=[True, False]).head(1)
    charted = deciding["assumptions"] if deciding else SETTING_OF
    return {
        "applied": None if applied == NORMAL else applied,
        "idle_shocks": "shock_without_slope" in tables["data_issues"]["code"],
        "capacity": capacity_sentences(tables, t),
        "costliest_bank": named(costliest, tables["banks"]).to_dicts(),
        "cover": tables["cover"].to_dicts(),
        "deciding": deciding,
        "main_risk": _main_risk(tables),
        "depends": len(tables["sensitivities"]) and verdict_sentences(tables, t, charted),
        "day": t.date(end),
        "outlook": _outlook(tables, scheme, end.year, t),
        "changes": provision_sentences(tables, basis, opens_at_published, t) + _changes(tables, t),
        "supplied_sentence": supplied_sentence(tables, t),
    }

"""The text of `jamin explain`: from file to ratio to score to rate to invoice."""

from typing import Any

import polars as pl

from jamin.config.names import INDICATORS, Scheme, stem
from jamin.config.settings import Settings
from jamin.flows.cases import Case, Row, only_row
from jamin.schemas.base import Tables
from jamin.tasks.pricing.levers import Lever
from jamin.tasks.reporting.wording import LABELS, percent, rupiah
from jamin.tasks.scoring.composite import Card
from jamin.text import aligned


def _number(value: float | None, decimals: int = 2) -> str:
    return "none" if value is None else f"{value:,.{decimals}f}"


def _rate(row: Row) -> str:
    return f"{row['annual_rate_pct']:.6g}%"


def files(bank: Tables) -> list[str]:
    rows = bank["statement_sources"].select(
        "statement_date", "scope", pl.format("{}, {}", "file", "place")
    )
    is_carried = only_row(bank["statements"]).get("is_carried")
    note = ["  It has not filed for this quarter, so its last statement is carried."] * bool(
        is_carried
    )
    return ["Files", *(aligned(rows.rows(), indent=2) or ["  None: it has only a rating."]), *note]


def ratios(bank: Tables, means: Row, card: Card, is_sliding: bool) -> list[str]:
    now, scores, lines = (
        only_row(bank["indicators"]),
        only_row(bank["scores"]),
        {line.indicator: line for line in card},
    )
    rows: list[tuple[Any, ...]] = [
        (
            "",
            "This quarter",
            "",
            "Mean",
            "Score",
            "Weight",
            "The score slides through" if is_sliding else "Scores 1 to 4 need",
        )
    ]
    for name in INDICATORS:
        row: tuple[Any, ...] = (
            LABELS[name],
            _number(now.get(name)),
            now.get(f"{stem(name)}_source"),
        )
        if line := lines.get(name):
            needs = ("≥ " if line.higher_is_safer else "≤ ") + ", ".join(
                map(_number, line.thresholds)
            )
            score = scores[f"{stem(name)}_score"]
            if is_sliding:
                needs = ", ".join(f"{points:g} at {at:.6g}" for at, points in line.knots)
                mean = pl.DataFrame({name: [means.get(name)]}, {name: pl.Float64})
                score = score and _number(mean.select(line.sliding_score).item(), 4)
            rows.append(
                (
                    *row,
                    _number(means.get(name)),
                    score,
                    f"{line.weight:.4f}",
                    needs,
                )
            )
        elif now.get(name) is not None:
            rows.append((*row, "", "", "", ""))
    return ["Ratios", *aligned(rows, right=(1, 3, 4, 5), indent=2)]


def scores(bank: Tables, is_sliding: bool) -> list[str]:
    row = only_row(bank["scores"])
    composite = (
        f"{_number(row['composite_score'], 4)}, from 1 (safest) to 5, on the means; "
        f"{percent(row['scored_weight'])} of the weight has a ratio, and "
        f"{percent(row['estimated_weight'])} an estimate"
    )
    grade = (
        f"{row['grade']} of 10, {row['grade_source']}; this quarter's own score is "
        f"{_number(row['quarter_score'], 4)}{', on whole steps' * is_sliding}"
    )
    book = (
        f"{row['asnawi_group'] or 'none'} by product and {row['bank_value_group'] or 'none'} by "
        "bank value; 4 is safest"
    )
    return [
        "Scores",
        *aligned([("Composite", composite), ("Grade", grade), ("Asnawi's group", book)], indent=2),
    ]


def failure_risk(bank: Tables) -> list[str]:
    if not (row := only_row(bank["failure_pds"])):
        return []
    driver = {"background": "the background rate", "grade": "its grade, as it has no ratios"}
    said = [
        (
            "Within a year",
            f"{percent(row['pd'])}, number {row['rank']:,} on the watch list; driven by "
            f"{LABELS.get(row['main_driver']) or driver[row['main_driver']]}",
        ),
        ("Background", f"{percent(row['background_pd'])}, for what ratios cannot see"),
    ]
    if row["pd_low"] != row["pd_high"]:
        said.append(("Its range", f"{percent(row['pd_low'])} to {percent(row['pd_high'])}"))
    if row["previous_pd"] is not None:
        cause = LABELS.get(row["main_change"]) or (row["main_change"] and "the model's new fit")
        said.append(
            ("Last quarter", percent(row["previous_pd"]) + f"; moved by {cause}" * bool(cause))
        )
    if row["loss_if_failed_idr"] is not None:
        said.append(("Loss if it fails", rupiah(row["loss_if_failed_idr"])))
    drivers = [
        (
            LABELS[of["ratio"]],
            _number(of["value_pct"]),
            _number(of["previous_pct"]),
            _number(of["used_pct"]),
            f"× {of['odds_factor']:,.2f}",
            of["source"],
        )
        for of in bank["failure_drivers"].iter_rows(named=True)
    ]
    head = ("", "Now", "Last quarter", "Taken as", "Odds against a sound bank's", "")
    table = aligned([head, *drivers], right=range(1, 5), indent=2) if drivers else []
    return ["Chance of failure", *aligned(said, indent=2), *table]


def premiums(bank: Tables, settings: Settings, solved: Row) -> list[str]:
    if bank["premiums"].is_empty():
        return [f"No premium: {only_row(bank['banks'])['reason']}"]
    how = {"composite": f"{settings.premium.base_rate_pct:g}% × the score"}
    if solved.get("solved_cap_pct") is not None:
        how["fair"] = (
            f"held between the solved bounds, {solved['solved_floor_pct']:.6g}% and "
            f"{solved['solved_cap_pct']:.6g}%"
        )
    rows = [
        (
            row["scheme"] + " (billed)" * (row["scheme"] == settings.billing.scheme),
            _rate(row),
            f"Rp{row['annual_premium_idr']:,}",
            rupiah(row["difference_from_flat_idr"], signed=True),
            row["reason"] or how.get(row["scheme"]),
        )
        for row in bank["premiums"].iter_rows(named=True)
    ]
    table = aligned([("", "Rate", "A year", "Against flat", ""), *rows], right=(1, 2, 3), indent=2)
    return [f"Premiums, on average deposits of Rp{bank['premiums']['base_idr'][0]:,}", *table]


def invoice(bank: Tables) -> list[str]:
    if not (head := only_row(bank["invoices"])):
        return ["No invoice in this period."]
    rows = [
        (
            f"{line['kind']} {line['for_period']}",
            f"{line['amount_idr']:,}",
            f"at {_rate(line)} a year on Rp{line['base_idr']:,}"
            if line["scheme"]
            else line["rule"],
        )
        for line in bank["invoice_lines"].iter_rows(named=True)
    ]
    state = head["status"] + ", pro forma" * head["is_pro_forma"]
    return [
        f"Invoice {head['invoice_id']}, {state}, due {head['due_date']}",
        *aligned([*rows, ("total", f"{head['total_idr']:,}", "")], right=[1], indent=2),
        *[f"  It rests on {head['caveats']}."] * bool(head["caveats"]),
    ]


def savings(levers: list[Lever], scheme: Scheme, are_means: bool, is_sliding: bool) -> list[str]:
    rows = [
        (
            "mean " * are_means + LABELS[lever.indicator],
            f"from {_number(lever.now)} to {_number(lever.target)}",
            f"gives {lever.annual_rate_pct:.6g}%",
            f"and saves Rp{lever.saving_idr:,} a year",
        )
        for lever in levers
    ]
    return [
        f"What would lower the {scheme} rate, nearest first",
        *(aligned(rows, indent=2) or ["  No change in a single ratio would."]),
        *["  The scale slides, so part of a move earns part of its saving."]
        * (is_sliding and are_means and bool(rows)),
    ]


_RESULTS = {
    "composite_score": ("Composite score", "{:,.4f}"),
    "grade": ("Grade", "{}"),
    "failure_pd": ("Chance of failure", "{:.3%}"),
    "annual_rate_pct": ("Rate", "{:.6g}%"),
    "annual_premium_idr": ("Premium a year", "Rp{:,}"),
    "invoice_idr": ("Invoice", "Rp{:,}"),
    "provision_idr": ("Provision", "Rp{:,}"),
}
_RATIOS = {
    "mean_" * is_mean + name: ("mean " * is_mean + LABELS[name], "{:,.2f}")
    for is_mean in (False, True)
    for name in INDICATORS
}


def what_if(before: Case, after: Case, asked: str) -> list[str]:
    """The ratios that change, and every result."""
    rows, both = [], (before.figures(), after.figures())
    for name, (label, form) in (_RATIOS | _RESULTS).items():
        old, new = ("none" if of[name] is None else form.format(of[name]) for of in both)
        if old != new or name in _RESULTS:
            rows.append((label, old, new))
    return [
        f"What if {asked} (nothing is stored)",
        *aligned([("", "Now", "Then"), *rows], right=(1, 2), indent=2),
    ]

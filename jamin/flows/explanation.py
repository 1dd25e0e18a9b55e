"""The text of `jamin explain`: from file to ratio to score to rate to invoice."""

from typing import Any

import polars as pl

from jamin.config.names import INDICATORS, Scheme, stem
from jamin.config.settings import Settings
from jamin.flows.terminal import aligned
from jamin.schemas.base import Tables
from jamin.tasks.pricing.levers import Lever
from jamin.tasks.reporting.wording import LABELS, percent, rupiah
from jamin.tasks.scoring.composite import Card

Row = dict[str, Any]


def one(table: pl.DataFrame) -> Row:
    return table.row(0, named=True) if len(table) else {}


def _number(value: float | None, decimals: int = 2) -> str:
    return "none" if value is None else f"{value:,.{decimals}f}"


def _rate(row: Row) -> str:
    return f"{row['annual_rate_pct']:.6g}%"


def files(bank: Tables) -> list[str]:
    rows = bank["statement_sources"].select(
        "statement_date", "scope", pl.format("{}, {}", "file", "place")
    )
    is_carried = one(bank["statements"]).get("is_carried")
    note = ["  It has not filed for this quarter, so its last statement is carried."] * bool(
        is_carried
    )
    return ["Files", *(aligned(rows.rows(), indent=2) or ["  None: it has only a rating."]), *note]


def ratios(bank: Tables, means: Row, card: Card) -> list[str]:
    now, scores, lines = (
        one(bank["indicators"]),
        one(bank["scores"]),
        {line.indicator: line for line in card},
    )
    rows: list[tuple[Any, ...]] = [
        ("", "This quarter", "", "Mean", "Score", "Weight", "Scores 1 to 4 need")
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
            rows.append(
                (
                    *row,
                    _number(means.get(name)),
                    scores[f"{stem(name)}_score"],
                    f"{line.weight:.4f}",
                    needs,
                )
            )
        elif now.get(name) is not None:
            rows.append((*row, "", "", "", ""))
    return ["Ratios", *aligned(rows, right=(1, 3, 4, 5), indent=2)]


def scores(bank: Tables) -> list[str]:
    row = one(bank["scores"])
    composite = (
        f"{_number(row['composite_score'], 4)}, from 1 (safest) to 5, on the means; "
        f"{percent(row['scored_weight'])} of the weight has a ratio, and "
        f"{percent(row['estimated_weight'])} an estimate"
    )
    grade = (
        f"{row['grade']} of 10, {row['grade_source']}; this quarter's own score is "
        f"{_number(row['quarter_score'], 4)}"
    )
    book = (
        f"{row['asnawi_group'] or 'none'} by product and {row['bank_value_group'] or 'none'} by "
        "bank value; 4 is safest"
    )
    return [
        "Scores",
        *aligned([("Composite", composite), ("Grade", grade), ("Asnawi's group", book)], indent=2),
    ]


def premiums(bank: Tables, settings: Settings) -> list[str]:
    if bank["premiums"].is_empty():
        return [f"No premium: {one(bank['banks'])['reason']}"]
    how = {"composite": f"{settings.premium.base_rate_pct:g}% × the score"}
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
    if not (head := one(bank["invoices"])):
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


def savings(levers: list[Lever], scheme: Scheme, are_means: bool) -> list[str]:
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
    ]


def _headlines(bank: Tables, means: Row, settings: Settings) -> dict[str, str]:
    now, score, reserve = (
        one(bank["indicators"]),
        one(bank["scores"]),
        settings.reserve.headline_basis,
    )
    premium = one(bank["premiums"].filter(scheme=settings.billing.scheme))
    provision = bank["bank_losses"].filter(basis=reserve)["provision_idr"].sum()
    return {
        **{LABELS[name]: _number(now.get(name)) for name in INDICATORS},
        **{f"mean {LABELS[name]}": _number(means.get(name)) for name in INDICATORS},
        "Composite score": _number(score.get("composite_score"), 4),
        "Grade": str(score.get("grade", "none")),
        "Rate": _rate(premium) if premium else "none",
        "Premium a year": f"Rp{premium['annual_premium_idr']:,}" if premium else "none",
        "Invoice": f"Rp{bank['invoices']['total_idr'].sum():,}",
        "Provision": f"Rp{provision:,}",
    }


def what_if(
    before: tuple[Tables, Row, Settings], after: tuple[Tables, Row, Settings], asked: str
) -> list[str]:
    old, new = _headlines(*before), _headlines(*after)
    results = list(old)[2 * len(INDICATORS) :]
    rows = [
        (name, old[name], new[name]) for name in old if old[name] != new[name] or name in results
    ]
    return [
        f"What if {asked} (nothing is stored)",
        *aligned([("", "Now", "Then"), *rows], right=(1, 2), indent=2),
    ]

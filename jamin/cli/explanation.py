"""The text of `jamin explain`: from file to ratio to score to rate to invoice."""

from typing import Any

import polars as pl

from jamin.config.names import INDICATORS, Scheme, stem
from jamin.config.settings import Settings
from jamin.operations.explain import BankResults, Row, only_row
from jamin.schemas.base import Tables
from jamin.schemas.invoices import TABLES_OF_FUND
from jamin.tasks.pricing.levers import Lever
from jamin.tasks.reporting.printed_invoices import averages
from jamin.tasks.reporting.wording import LABELS, percent, rupiah
from jamin.tasks.scoring.composite import Card
from jamin.text import aligned


def _number(value: float | None, decimals: int = 2) -> str:
    return "none" if value is None else f"{value:,.{decimals}f}"


def _rate(row: Row) -> str:
    return f"{row['annual_rate_pct']:.6g}%"


def files(bank: Tables) -> list[str]:
    """List the files and places that the bank's figures came from."""
    rows = bank["statement_sources"].select(
        "statement_date", "scope", pl.format("{}, {}", "file", "place")
    )
    lines = aligned(rows.rows(), indent=2) or ["  It has no statement, only a rating."]
    if only_row(bank["statements"]).get("is_carried"):
        lines.append("  It has not filed for this quarter, so its last statement is carried.")
    return ["Files", *lines]


def ratios(bank: Tables, means: Row, card: Card, is_sliding: bool) -> list[str]:
    """Lay out each ratio with its source, mean, score, weight and thresholds."""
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
    """Describe the composite score, the grade and the book-value groups."""
    row = only_row(bank["scores"])
    composite = (
        f"Its mean ratios score {_number(row['composite_score'], 4)}, from 1 (safest) to 5. "
        f"Ratios cover {percent(row['scored_weight'])} of the weight, and "
        f"{percent(row['estimated_weight'])} rests on estimates."
    )
    steps = ", on whole steps" if is_sliding else ""
    grade = (
        f"Its grade is {row['grade']} of 10 ({row['grade_source']}). This quarter's own score is "
        f"{_number(row['quarter_score'], 4)}{steps}."
    )
    book = (
        f"Its group is {row['asnawi_group'] or 'unknown'} by product and "
        f"{row['bank_value_group'] or 'unknown'} by bank value. Group 4 is the safest."
    )
    return [
        "Scores",
        *aligned([("Composite", composite), ("Grade", grade), ("Asnawi's group", book)], indent=2),
    ]


def failure_risk(bank: Tables) -> list[str]:
    """Describe the failure model's PD, and the ratios that drive it."""
    if not (row := only_row(bank["failure_pds"])):
        return []
    driver = {
        "background": "the background rate",
        "grade": "its grade, as it has no ratios",
        "merger": "the banks merged into it, as it has not filed since",
    }
    facts = [
        (
            "Within a year",
            f"The chance is {percent(row['pd'])}, number {row['rank']:,} on the watch list. "
            f"It is driven by {LABELS.get(row['main_driver']) or driver[row['main_driver']]}.",
        ),
        ("Background", f"{percent(row['background_pd'])} stands for what ratios cannot see."),
    ]
    if row["pd_low"] != row["pd_high"]:
        facts.append(("Its range", f"{percent(row['pd_low'])} to {percent(row['pd_high'])}"))
    if row["previous_pd"] is not None:
        cause = LABELS.get(row["main_change"]) or (row["main_change"] and "the model's new fit")
        moved = f" The main change since is {cause}." if cause else ""
        facts.append(("Last quarter", f"It was {percent(row['previous_pd'])}.{moved}"))
    if row["loss_if_failed_idr"] is not None:
        facts.append(("Loss if it fails", rupiah(row["loss_if_failed_idr"])))
    drivers = [
        (
            LABELS[ratio["ratio"]],
            _number(ratio["value_pct"]),
            _number(ratio["previous_pct"]),
            _number(ratio["used_pct"]),
            f"× {ratio['odds_factor']:,.2f}",
            ratio["source"],
        )
        for ratio in bank["failure_drivers"].iter_rows(named=True)
    ]
    head = ("", "Now", "Last quarter", "Taken as", "Odds against a sound bank's", "")
    table = aligned([head, *drivers], right=range(1, 5), indent=2) if drivers else []
    return ["Chance of failure", *aligned(facts, indent=2), *table]


def premiums(bank: Tables, settings: Settings, solved: Row) -> list[str]:
    """Lay out the rate and premium under each scheme. `solved` has the fair scheme's bounds."""
    if bank["premiums"].is_empty():
        return [f"It has no premium. {only_row(bank['banks'])['reason']}"]
    how = {"composite": f"{settings.premium.base_rate_pct:g}% × the score"}
    if solved.get("solved_cap_pct") is not None:
        how["fair"] = (
            f"held between the solved bounds, {solved['solved_floor_pct']:.6g}% and "
            f"{solved['solved_cap_pct']:.6g}%"
        )
    rows = [
        (
            row["scheme"] + (" (billed)" if row["scheme"] == settings.billing.scheme else ""),
            _rate(row),
            f"Rp{row['annual_premium_idr']:,}",
            rupiah(row["difference_from_flat_idr"], signed=True),
            row["reason"] or how.get(row["scheme"]),
        )
        for row in bank["premiums"].iter_rows(named=True)
    ]
    table = aligned([("", "Rate", "A year", "Against flat", ""), *rows], right=(1, 2, 3), indent=2)
    return [f"Premiums, on average deposits of Rp{bank['premiums']['base_idr'][0]:,}", *table]


def _working(line: Row) -> str:
    if line["annual_rate_pct"] is None:
        return str(line["rule"])
    working = f"at {_rate(line)} a year on Rp{line['base_idr']:,}"
    if rating := line.get("composite_rating"):
        working += f", rated {rating}"
    if line["billed_before_idr"]:
        source = "an assumed advance of " if line["advance_source"] == "assumed" else ""
        working += f", less {source}Rp{line['billed_before_idr']:,}"
    return working


def _invoice(head: Row, lines: list[Row], base: str) -> list[str]:
    """Lay out one invoice. `base` names what its month-end balances are of."""
    rows = [
        (f"{line['kind']} {line['for_period']}", f"{line['amount_idr']:,}", _working(line))
        for line in lines
    ]
    rows.append(("total", f"{head['total_idr']:,}", ""))
    if head["arrears_idr"]:
        rows.append(("arrears", f"{head['arrears_idr']:,}", "billed earlier, and not in the total"))
    state = f"{head['status']}, pro forma" if head.get("is_pro_forma") else head["status"]
    text = [
        f"Invoice {head['invoice_id']}, {state}, due {head['due_date']}",
        *aligned(rows, right=[1], indent=2),
        *([f"  It rests on {head['caveats']}."] if head["caveats"] else []),
    ]
    for average in averages(lines):
        whose = "" if average.bank_id == head["bank_id"] else f" of {average.bank_id}"
        used_for = " and ".join(map(" ".join, average.used_for))
        balances = [(str(day), f"{amount:,}") for day, amount in average.balances.items()]
        text.append(f"  Month-end {base}{whose} behind the {used_for}")
        text += aligned([*balances, ("average", f"{average.base_idr:,}")], right=[1], indent=4)
    return text


def invoice(bank: Tables) -> list[str]:
    """Lay out the period's invoices line by line, with the balances behind each average."""
    text: list[str] = []
    for fund, base in {"guarantee": "deposits", "restructuring": "total assets"}.items():
        heads, lines = (bank[name] for name in TABLES_OF_FUND[fund])
        if head := only_row(heads):
            text += ["", *_invoice(head, lines.to_dicts(), base)]
    return text[1:] or ["It has no invoice in this period."]


def savings(levers: list[Lever], scheme: Scheme, are_means: bool, is_sliding: bool) -> list[str]:
    """List the changes in one ratio that would lower the rate, with what each saves."""
    rows = [
        (
            ("mean " if are_means else "") + LABELS[lever.indicator],
            f"from {_number(lever.now)} to {_number(lever.target)}",
            f"gives {lever.annual_rate_pct:.6g}%",
            f"and saves Rp{lever.saving_idr:,} a year",
        )
        for lever in levers
    ]
    lines = aligned(rows, indent=2) or ["  No change in a single ratio would."]
    if is_sliding and are_means and rows:
        lines.append("  The scale slides, so part of a move earns part of its saving.")
    return [f"What would lower the {scheme} rate, nearest first", *lines]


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
    prefix + name: (word + LABELS[name], "{:,.2f}")
    for prefix, word in (("", ""), ("mean_", "mean "))
    for name in INDICATORS
}


def what_if(before: BankResults, after: BankResults, asked: str) -> list[str]:
    """Set the results before and after some changes side by side, with the ratios that moved."""
    rows, both = [], (before.figures(), after.figures())
    for name, (label, form) in (_RATIOS | _RESULTS).items():
        old, new = ("none" if side[name] is None else form.format(side[name]) for side in both)
        if old != new or name in _RESULTS:
            rows.append((label, old, new))
    return [
        f"What if {asked} (nothing is stored)",
        *aligned([("", "Now", "Then"), *rows], right=(1, 2), indent=2),
    ]

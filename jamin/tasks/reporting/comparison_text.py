"""What `jamin compare` says: the figures before and after, each failure, and the banks."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from jamin.results import Comparison
from jamin.tasks.reporting.comparison import BY_BANK, Figures
from jamin.tasks.reporting.verdict import plain_name
from jamin.tasks.reporting.wording import counted, percent, rough_percent, rupiah
from jamin.text import aligned

_MOST_BANKS = 8
_INSURED_BY = {
    "given": "as the bank gave",
    "bank_tiers": "by its deposit tiers",
    "system_tiers": "by the system's deposit tiers",
    "assumed": "as assumed for its kind of bank",
}


def _both(found: Comparison, key: str) -> str:
    """Name the scheme, basis or year of a row, or both of them if they differ."""
    names = (str(side[key]) for side in (found.before, found.after) if side[key] is not None)
    return ", then ".join(dict.fromkeys(names))


def _range(side: Figures) -> str | None:
    low, high = (rough_percent(side[f"ruin_probability_{end}"]) for end in ("low", "high"))
    return f"{low} to {high}" if low else None


def _figures(found: Comparison) -> list[str]:
    years = _both(found, "years")
    has_no_balance = found.before["is_at_target"] and found.after["is_at_target"]
    rows: list[tuple[str, str, Callable[[Any], str]]] = [
        (f"Premiums a year ({_both(found, 'scheme')})", "premium_idr", rupiah),
        ("Premiums a year (flat)", "flat_premium_idr", rupiah),
        (f"Provision ({_both(found, 'basis')})", "provision_idr", rupiah),
        ("Expected loss in a year", "expected_loss_idr", rupiah),
        ("Limit on cover", "cover_limit_idr", rupiah),
        ("Insured deposits, a year ahead", "insured_deposits_idr", rupiah),
        ("Share of deposits insured", "insured_share", percent),
        ("Accounts covered in full", "covered_accounts_share", percent),
        ("The fund's legal target", "target_fund_idr", rupiah),
        ("Claims of failed banks", "claims_idr", rupiah),
        (f"{'Legal target' if has_no_balance else 'Fund'}, less claims", "fund_idr", rupiah),
        ("Chance that a year's losses exhaust it", "exhaustion_probability", rough_percent),
        ("Is it enough?", "verdict", str),
        (f"Median fund in {years} years", "fund_median_idr", rupiah),
        ("Chance that it is then at its target", "target_probability", rough_percent),
        ("Chance that it runs out by then", "ruin_probability", rough_percent),
    ]
    lines = {"": ["", "Before", "After", "Change"]}
    for label, key, written in rows:
        before, after = found.before[key], found.after[key]
        if (before, after) == (None, None) or (key == "claims_idr" and not (before or after)):
            continue
        is_change = written is rupiah and None not in (before, after) and before != after
        shown = ["–" if value is None else written(value) for value in (before, after)]
        lines[label] = [label, *shown, rupiah(after - before, True) if is_change else ""]
    if any(ranges := [_range(found.before), _range(found.after)]):
        lines["range"] = ["  given the doubt in failure rates", *(r or "–" for r in ranges), ""]
    return aligned(list(lines.values()), right=(1, 2, 3), indent=2)


def _notes(found: Comparison) -> Iterator[str]:
    after = found.after
    if after["share_without_tiers"]:
        yield (
            f"For {percent(after['share_without_tiers'])} of deposits there is no deposit tiers "
            "table, so LPS's published one stands in."
        )
    if after["is_at_target"]:
        yield "With no balance given, the fund is taken at its legal target, and has no path."
        yield "Give one in a macro table, or try one with --set fund_balance_idr=AMOUNT."
        if len(found.failures):
            yield "The target falls too, since a failed bank's deposits no longer count toward it."
    elif found.before["is_at_target"]:
        yield "The stored run has no balance of the fund, so it took the fund at its legal target."


def _failure(row: dict[str, Any], fund: int | None) -> list[str]:
    deposits, cash = row["deposits_idr"], row["payout_cash_idr"]
    rescue = list(dict.fromkeys([row["rescue_cost_low_idr"], row["rescue_cost_high_idr"]]))
    shares = " to ".join(percent(cost / (deposits or 1)) for cost in rescue)
    insured = f"{percent(cash / (deposits or 1))} is insured, {_INSURED_BY[row['insured_source']]}"
    lost = percent(row["payout_cost_idr"] / (cash or 1))
    claimed = {
        "given": "The cost given for its actual failure",
        "rescue": "The rescue",
        "payout": "The payout",
    }
    rows = [
        ("Deposits", rupiah(deposits), f"At {row['deposits_date']}"),
        ("Cash for a payout", rupiah(cash), insured),
        ("Final cost of a payout", rupiah(row["payout_cost_idr"]), f"{lost} is never recovered"),
        ("Final cost of a rescue", " to ".join(map(rupiah, rescue)), f"{shares} of all deposits"),
        ("Taken off the fund", rupiah(row["claim_idr"]), claimed[row["claimed_as"]]),
    ]
    lines = ["", f"If {row['short']} fails"]
    lines += aligned(rows, right=[1], indent=2)
    if fund is not None and cash > fund:
        lines.append(f"  A payout needs {rupiah(cash - fund)} more cash than the fund has.")
    if row["is_systemic"] and row["claimed_as"] == "payout":
        lines.append(
            "  The law has a systemic bank rescued. To count that instead, add --set "
            "reserve.rescue_cost=SHARE."
        )
    return lines


def _banks(banks: pl.DataFrame) -> list[str]:
    if banks.is_empty():
        return []
    moving = [n for n in BY_BANK if (banks[f"{n}_before_idr"] != banks[f"{n}_after_idr"]).any()]
    head = ["", *(h for name in moving for h in (name.replace("_", " ").capitalize(), "Change"))]
    rows = []
    for row in banks.head(_MOST_BANKS).with_columns(short=plain_name()).iter_rows(named=True):
        cells = [row["short"]]
        for before, after in ((row[f"{n}_before_idr"], row[f"{n}_after_idr"]) for n in moving):
            cells += [rupiah(after), rupiah(after - before, True) if after != before else ""]
        rows.append(cells)
    title = f"Of {counted(len(banks), 'bank')} whose figures change, these move most"
    return ["", title, *aligned([head, *rows], right=range(1, len(head)), indent=2)]


def _outcome(found: Comparison) -> str:
    is_same = found.before == found.after and found.banks.is_empty()
    return "None of these figures would change." if is_same else "Some figures would change."


def comparison_lines(found: Comparison) -> list[str]:
    """Lay a comparison out, with its warnings first."""
    title = f"{found.period} as it is stored, and as a new run would give it"
    lines = [text if text.startswith("error: ") else f"warning: {text}" for text in found.warnings]
    lines += [title]
    lines += [f"  {change}" for change in found.changes or [_outcome(found)]]
    for row in found.failures.with_columns(short=plain_name()).iter_rows(named=True):
        lines += _failure(row, found.before["fund_idr"])
    if len(found.failures) > 1:
        cash = rupiah(sum(found.failures["payout_cash_idr"].to_list()))
        lines += ["", f"Paying them all out needs {cash} in cash."]
    notes = [f"  {note}" for note in _notes(found)]
    return [*lines, "", *_figures(found), *(["", *notes] if notes else []), *_banks(found.banks)]

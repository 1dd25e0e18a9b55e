"""From the rows of one statement to its checked figures, for each scope and date."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal

import polars as pl

from jamin.config.names import RATIOS
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.cells.units import percent_scales
from jamin.tasks.reading.layout.figures import DECIMAL, is_dash, parse_figure
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.ojk.matching import Match
from jamin.tasks.reading.ojk.outline import CLASSED, INTERBANK, Node, Outline
from jamin.tasks.reading.ojk.sums import ZERO, Mismatch, Sums, agree, checked_sums, mismatch_of
from jamin.tasks.reading.ojk.wordings import DEPOSITS, LOANS

_NON_PERFORMING = ("substandard", "doubtful", "loss")
# With one of these in doubt, the whole column is set aside.
_CRITICAL = {DEPOSITS, LOANS, CLASSED, *INTERBANK}
_NEEDED = {"balance": ("total_assets_idr", DEPOSITS, "total_equity_idr")}


@dataclass
class Fault(Exception):
    """The error that sets one column's amounts aside, with the row at fault if there is one."""

    code: str
    row: Row | None
    cause: str


@dataclass
class Remark:
    """Something about a column that was read, which an analyst should know."""

    severity: str
    code: str
    row: Row
    text: str


@dataclass
class Amounts:
    """One column's figures in the printed unit, with remarks and the sums that were tested."""

    figures: dict[str, Decimal] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    # The sums that hold, and those that an extract leaves untested.
    tested: set[Node] = field(default_factory=set)
    untested: dict[Node, Mismatch] = field(default_factory=dict)


def _values(outline: Outline, column: int, decimal: str | None) -> dict[Row, Decimal]:
    values = {}
    for node in outline.printed:
        if node.row and (text := node.row.cells.get(column)):
            if (value := parse_figure(text, decimal=decimal)) is not None:
                values[node.row] = value
            elif all(above.role != "memo" for above in node.and_above()):
                raise Fault("bad_value", node.row, f"{text[:40]!r} is not a number")
    return values


def _how_to_add(node: Node) -> str:
    assert node.row
    line = node.line.wordings[0] if node.line else "the form's line"
    return f'under [labels.ojk] in jamin.toml, as "{line}" = ["{node.row.label}"]'


def _account_for_unknown(sums: Sums, amounts: Amounts) -> None:
    """Report each row that no form knows, and leave out any figure that it may belong to."""
    lacking = [
        node for node in sums.subtotals if node.could_be - amounts.figures.keys() - _CRITICAL
    ]
    for node in sums.unknown + lacking:
        assert node.row
        name = repr(node.row.label) if node.row.label else "a line with no label"
        if node not in lacking and (critical := sorted(node.could_be & _CRITICAL)):
            what = "loans" if critical[0] in (LOANS, CLASSED) else "deposits"
            key = LOANS if what == "loans" else DEPOSITS
            raise Fault(
                "unknown_line",
                node.row,
                f"{name} is not a line of the form, and may be {what}. If it is, add it to {key} "
                "under [labels.ojk] in jamin.toml; if not, add it there to the line that it is",
            )
        lost = sorted(node.could_be - (amounts.figures.keys() if node in lacking else set()))
        for figure in lost:
            amounts.figures.pop(figure, None)
        counted = sorted(node.all_given() & _CRITICAL)
        text = f"{name} is not a line of the form"
        if node.line:
            text += f", and was read as {node.line.wordings[0]!r}, whose place it has"
        elif counted:
            text += f", and was counted in {counted[0]}, under whose heading it stands"
        if lost:
            text += f". It may belong to {' or '.join(lost)}, which was left out"
        severity = "warning" if lost or counted else "notice"
        remedy = f"To confirm what it is, add it {_how_to_add(node)}"
        amounts.remarks.append(Remark(severity, "unknown_line", node.row, f"{text}. {remedy}"))


def _checked(outline: Outline, values: dict[Row, Decimal], is_extract: bool) -> Amounts:
    try:
        sums = checked_sums(outline, values, is_extract)
    except Mismatch as mismatch:
        unknown = [
            n.row.label for n in outline.printed if n.is_unknown and n.row in values and n.row
        ]
        unknown = [label for label in unknown if not re.fullmatch("(?i)jumlah|total|", label)]
        also = f" ({unknown[0]!r} is not a line of the form)" if unknown else ""
        raise Fault("does_not_add_up", mismatch.row, mismatch.cause + also) from None
    amounts = Amounts(sums.figures(), [], sums.tested, sums.untested)
    for misprint in sums.misprints.values():
        text = f"{misprint.cause}. The next total holds, so only the figures that give it were used"
        amounts.remarks.append(Remark("warning", "does_not_add_up", misprint.row, text))
    _account_for_unknown(sums, amounts)
    return amounts


def _missing(outline: Outline, amounts: Amounts) -> list[str]:
    """What a statement must give, and this column does not."""
    form, figures = outline.form, amounts.figures
    absent = [name for name in _NEEDED.get(form.statement, ()) if name not in figures]
    if form.statement == "income" and not any("profit" in name for name in figures):
        absent += [] if amounts.untested or not amounts.tested else ["net_profit_idr"]
    if amounts.untested:
        shown = {line.wordings[0] for line in outline.nodes}
        further = sum(node.line is None and DEPOSITS in node.gives for node in outline.printed)
        is_one_line = any(
            DEPOSITS in n.gives and n.line and n.line.parts and not n.parts for n in outline.printed
        )
        lacking = [repr(wording) for wording in form.needed if wording not in shown]
        absent += [] if is_one_line else lacking[further:]
    return absent


def column_amounts(outline: Outline, column: int, is_extract: bool, reading: Reading) -> Amounts:
    """Return the checked amounts in one column of a balance sheet, income or capital statement."""
    amounts = _checked(outline, _values(outline, column, reading.options.decimal), is_extract)
    if absent := _missing(outline, amounts):
        cause = (
            f"no {' or '.join(absent)} was found. See that the report is whole, and add a new "
            "wording under [labels.ojk] in jamin.toml"
        )
        raise Fault("incomplete", None, cause)
    if outline.form.statement == "income" and not (amounts.tested or is_extract):
        raise Fault("incomplete", None, "no profit for the period was found to check its lines by")
    _drop_deposits_within_syirkah(outline, amounts)
    return amounts


def _drop_deposits_within_syirkah(outline: Outline, amounts: Amounts) -> None:
    """Leave deposits out where some lie within syirkah funds, and are not shown apart."""
    for node in outline.printed if amounts.figures.get("syirkah_funds_idr") else ():
        shows_deposits = any(DEPOSITS in part.gives for part in (node, *node.below()))
        if node.row and "syirkah_funds_idr" in node.gives and not shows_deposits:
            del amounts.figures[DEPOSITS]
            text = (
                "syirkah funds hold mudharabah deposits, which the report does not show apart, so "
                f"{DEPOSITS} was left out. Give it in a statements table"
            )
            amounts.remarks.append(Remark("warning", "unknown_line", node.row, text))


def _rows_to_check(outline: Outline) -> Iterator[Row]:
    for node in outline.printed:
        is_memo = any(above.role == "memo" for above in node.and_above())
        if node.row and not is_memo and (node.line or CLASSED in node.all_given()):
            yield node.row


def quality_amounts(
    outline: Outline, classes: dict[str, int], is_extract: bool, reading: Reading
) -> Amounts:
    """Return total and non-performing loans from a statement of loans by collectibility.

    The statement is checked across each row and down each class.
    """
    values = {name: _values(outline, at, reading.options.decimal) for name, at in classes.items()}
    shown = {line.wordings[0] for line in outline.nodes}
    if not is_extract and (absent := [line for line in outline.form.needed if line not in shown]):
        raise Fault("incomplete", None, f"no {absent[0]!r} was found. See that the report is whole")
    is_whole = all(name in classes for name in _NON_PERFORMING)
    if "total" in classes:
        for row in _rows_to_check(outline):
            parts = [column.get(row, ZERO) for name, column in values.items() if name != "total"]
            total = values["total"].get(row, ZERO)
            if not agree(total, sum(parts, ZERO), 5) and (is_whole or total < sum(parts)):
                mismatch = mismatch_of(row, total, sum(parts, ZERO), "its classes")
                raise Fault("does_not_add_up", row, mismatch.cause)
    by_class = {name: _checked(outline, column, is_extract) for name, column in values.items()}
    loans = {name: amounts.figures.get(CLASSED, ZERO) for name, amounts in by_class.items()}
    whole = by_class.get("total") or next(iter(by_class.values()))
    if not any(CLASSED in amounts.figures for amounts in by_class.values()):
        return Amounts(remarks=whole.remarks)
    if is_whole and ("total" in classes or whole.tested or is_extract):
        bad = sum((loans[name] for name in _NON_PERFORMING), ZERO)
    elif {"total", "current", "special"} <= classes.keys():
        # An export may drop a class, which the total gives back.
        bad = loans["total"] - loans["current"] - loans["special"]
    else:
        raise Fault("incomplete", None, "its headers do not name every class, and their total")
    total = loans["total"] if "total" in loans else sum(loans.values(), ZERO)
    return Amounts({CLASSED: total, "non_performing_loans_idr": bad}, whole.remarks)


def ratios(
    rows: list[Row], match: Match, columns: list[int], reading: Reading
) -> tuple[dict[str, float], list[Remark]]:
    """Return the ratios in some columns as percents, and a remark on each that is unclear.

    The columns are one, or all the classes of asset quality.
    """
    found: dict[str, tuple[Decimal, bool]] = {}
    remarks, doubtful = [], set()
    for row, line in zip(rows, match.lines, strict=False):
        name = next((name for name in line.gives if name in RATIOS), None) if line else None
        texts = [text for at in columns if not is_dash(text := row.cells.get(at, ""))]
        # Under asset quality, a ratio stands anywhere in its row, and zeros may fill the rest.
        texts = [text for text in texts if DECIMAL.match(text)] or [
            t for t in texts[-1:] if t.strip(f"0{NATIVE}") or len(columns) == 1
        ]
        if not (name and texts):
            continue
        values = {parse_figure(text, True, reading.options.decimal) for text in texts}
        values = values - {ZERO} or values
        value = values.pop()
        if value is None or values:
            cause = f"{row.label!r} is {' '.join(texts)[:40]!r}, which is not one clear number"
        elif found.setdefault(name, (value, "%" in texts[-1]))[0] != value:
            cause = f"{row.label!r} is {value}, but an earlier line gives {found[name][0]}"
        else:
            continue
        doubtful.add(name)
        text = f"{cause}, so {name} was set aside. Give it in a statements table"
        remarks.append(Remark("error", "bad_value", row, text))
    return _in_percent({n: found[n] for n in found if n not in doubtful}, reading), remarks


def _in_percent(found: dict[str, tuple[Decimal, bool]], reading: Reading) -> dict[str, float]:
    bare = {name: float(value) for name, (value, has_sign) in found.items() if not has_sign}
    large = [abs(bare[name]) for name in ("car_pct", "bopo_pct", "ldr_pct") if name in bare]
    scales: dict[str, int] = {}
    if bare and (reading.options.ratios or min(large, default=0) < 3):
        series = {name: pl.Series([value]) for name, value in bare.items()}
        scales = percent_scales(series, set(bare), reading, "The ratios")
    return {name: float(value * scales.get(name, 1)) for name, (value, _) in found.items()}

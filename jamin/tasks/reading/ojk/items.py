"""From the lines of one column of an OJK statement to amounts and ratios."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from jamin.config.names import RATIOS
from jamin.tasks.reading.ojk.headings import plain
from jamin.tasks.reading.ojk.layout import Line

Figures = dict[str, Decimal]
# A line's figure in the column being read.
Value = Callable[[Line], Decimal | None]
_MEMO = r"restrukturisasi|properti|restructured|property"
_SUBTOTAL = r"(jumlah|total)\b"
_OTHER_FACTS = ("informasi lain", "other information")
_NON_PERFORMING = ("substandard", "doubtful", "loss")


@dataclass
class Node:
    line: Line
    item: str | None
    parts: list["Node"] = field(default_factory=list)

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def amount(self, value: Value) -> Decimal | None:
        """Its own figure, else the sum of its parts before any allowance."""
        if (own := value(self.line)) is not None:
            return own
        parts = [
            -abs(amount) if part.line.is_deduction else amount
            for part in self.parts
            if part.item != "allowance"
            and not re.search(rf"^{_SUBTOTAL}|{_MEMO}", part.line.label)
            and (amount := part.amount(value)) is not None
        ]
        return sum(parts, Decimal()) if parts else None


def item_of(line: Line, items: dict[str, str]) -> str | None:
    if line.label in items:
        return items[line.label]
    # A footnote's number may be set against the last word.
    if (label := re.sub(r"(?<=[a-z]{3})\d$", "", line.label)) in items:
        return items[label]
    # A ratio's short name may stand in brackets, or "Gross" alone under "NPL".
    others = [re.sub(r"\(.*?\)", " ", line.text), f"NPL {line.text}"]
    others += re.findall(r"\((CAR|KPMM|ROA|ROE|NIM|BOPO|LDR|FDR)\)$", line.text)
    return next((item for text in others if (item := items.get(plain(text))) in RATIOS), None)


def outline(lines: list[Line], items: dict[str, str]) -> list[Node]:
    """Every line in order, each holding the lines that are part of it."""
    nodes = [Node(line, item_of(line, items)) for line in lines]
    open_nodes: list[Node] = []
    for node in nodes:
        while open_nodes and not open_nodes[-1].line.holds(node.line):
            open_nodes.pop()
        if open_nodes:
            open_nodes[-1].parts.append(node)
        open_nodes.append(node)
    return nodes


def _outermost(
    nodes: list[Node], wanted: set[str], value: Value
) -> Iterator[tuple[Node, list[Node]]]:
    """The wanted lines that are not part of another, each with its parts."""
    taken: set[int] = set()
    for at, node in enumerate(nodes):
        if node.item in wanted and id(node) not in taken:
            parts = list(node.walk())[1:] or _parts_by_sum(node, nodes[at + 1 : at + 9], value)
            taken.update(
                id(part) for part in parts if part.item != "allowance" or node.item == "allowance"
            )
            yield node, parts


def _parts_by_sum(node: Node, following: list[Node], value: Value) -> list[Node]:
    """Where an export lost its numbering, a line's parts are the next lines that add up to it."""
    whole, running = value(node.line), Decimal()
    for count, part in enumerate(following, 1):
        running += value(part.line) or 0
        if whole and running == whole:
            is_twin = count == 1 and part.item == node.item and not _is_group(node)
            return [] if is_twin else following[:count]
    return []


def _is_group(node: Node) -> bool:
    return bool(re.match(r"dana|simpanan$|piutang$|pembiayaan bagi", node.line.label))


def _add(figures: Figures, name: str, amount: Decimal | None) -> None:
    if amount is not None:
        figures[name] = figures.get(name, Decimal()) + abs(amount)


def _single(nodes: list[Node], item: str, value: Value) -> Decimal | None:
    """A total line before a heading, and a line's own figure before the sum of its parts."""
    found = [node for node in nodes if node.item == item]
    found.sort(key=lambda n: (value(n.line) is None, not re.match(_SUBTOTAL, n.line.label)))
    return next((amount for node in found if (amount := node.amount(value)) is not None), None)


def _singles(nodes: list[Node], value: Value, *items: str) -> Figures:
    return {item: amount for item in items if (amount := _single(nodes, item, value)) is not None}


def balance_sheet(nodes: list[Node], value: Value) -> Figures:
    figures = _singles(
        nodes, value, "total_assets_idr", "total_liabilities_idr", "syirkah_funds_idr",
        "total_equity_idr",
    )  # fmt: skip
    split = next((at for at, node in enumerate(nodes) if node.item == "total_assets_idr"), None)
    assets, funding = (nodes, nodes) if split is None else (nodes[:split], nodes[split:])
    last_loan_row = None
    for node, parts in _outermost(assets, {"gross_loans_idr", "allowance"}, value):
        if node.item == "gross_loans_idr":
            _add(figures, node.item, node.amount(value))
            last_loan_row = max(n.line.row for n in [node, *parts])
            continue
        _add(figures, "total_allowance_idr", node.amount(value))
        on_loans = [
            p for p in parts if re.match(r"kredit|pembiayaan|piutang|loan|financing", p.line.label)
        ]
        if not parts and last_loan_row is not None and node.line.row <= last_loan_row + 1:
            on_loans = [node]
        for part in on_loans:
            _add(figures, "loan_allowance_idr", value(part.line))
    owed = {"customer_deposits_idr", "interbank_deposits_idr", "interbank_liabilities"}
    for node, _ in _outermost(funding, owed, value):
        _add(figures, str(node.item), node.amount(value))
    return figures


def income_statement(nodes: list[Node], value: Value) -> Figures:
    figures = _singles(
        nodes, value, "interest_income_idr", "interest_expense_idr", "operating_income_idr",
        "operating_expense_idr", "other_operating_income", "other_operating_expense",
        "profit_before_tax_idr", "profit_for_the_year", "net_profit_idr",
    )  # fmt: skip
    for name in figures:
        if "expense" in name:
            figures[name] = abs(figures[name])
    for side in ("income", "expense"):
        other, interest = figures.pop(f"other_operating_{side}", None), f"interest_{side}_idr"
        if other is not None and interest in figures:
            figures.setdefault(f"operating_{side}_idr", figures[interest] + other)
    if (profit := figures.pop("profit_for_the_year", None)) is not None:
        before_tax = "net_profit_idr" in figures
        figures.setdefault("profit_before_tax_idr" if before_tax else "net_profit_idr", profit)
    return figures


def capital(nodes: list[Node], value: Value) -> Figures:
    wanted = ("core_capital_idr", "regulatory_capital_idr", "risk_weighted_assets_idr")
    figures: Figures = {}
    for node in nodes:
        amount = value(node.line)
        if node.item in wanted and amount is not None:
            figures.setdefault(node.item, amount)
    if "risk_weighted_assets_idr" not in figures:
        for node in nodes:
            if node.item == "risk_weighted_part":
                _add(figures, "risk_weighted_assets_idr", value(node.line))
    return figures


def asset_quality(nodes: list[Node], by_class: dict[str, Value]) -> Figures:
    """Non-performing loans, over related and unrelated parties."""
    end = next((at for at, n in enumerate(nodes) if n.line.label.startswith(_OTHER_FACTS)), None)
    loans, seen = [], set()
    party_rows = [
        node.line.row
        for node in nodes
        if re.match(
            r"pihak .*(terkait|berelasi)|(non ?|un)?related part|third part", node.line.label
        )
    ]
    for node, _ in _outermost(nodes[:end], {"gross_loans_idr"}, lambda line: None):
        mark = sum(row < node.line.row for row in party_rows), node.line.label
        if mark not in seen:
            seen.add(mark)
            loans.append(node)
    amounts = {name: [node.amount(value) for node in loans] for name, value in by_class.items()}
    if all(amount is None for column in amounts.values() for amount in column):
        return {}
    totals = {name: sum(filter(None, column), Decimal()) for name, column in amounts.items()}
    figures = {"classed_loans": totals.get("total", sum(totals.values(), Decimal()))}
    if all(name in totals for name in _NON_PERFORMING):
        bad = sum((totals[name] for name in _NON_PERFORMING), Decimal())
        return figures | {"non_performing_loans_idr": bad}
    # An export may drop a class, which the total gives back.
    if {"total", "current", "special"} <= totals.keys():
        bad = totals["total"] - totals["current"] - totals["special"]
        return figures | {"non_performing_loans_idr": bad}
    return {}

"""A report's own arithmetic, which must hold where its cells were inferred from a page."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from jamin.tasks.reading.ojk.items import Node, Value
from jamin.tasks.reading.ojk.layout import Line

_TOTAL = re.compile(r"(sub ?)?(jumlah|total)\b")
_RESULT = re.compile(
    rf"{_TOTAL.pattern}|(laba|rugi)\b(?!.*(penjualan|selisih|dari))|net\b(?!.*(gain|fee))"
    r"|(pendapatan|beban).*\b(bersih|neto|setelah)\b|.*\bnet$|.*\bincome after"
    r"|(non )?operating (profit|income loss)|(profit|income) (loss|before|for)|current \w+ profit"
)
_CONTRA = re.compile(r"akumulasi|accumulated (dep|amo)|cadangan kerugian|penyisihan|impairment on")
_EXPENSE = re.compile(
    r"(jumlah |total )?(beban|biaya|kerugian|bagi hasil untuk|taksiran|pajak|zakat|impairment|loss"
    r"|estimated|income tax)|(?!.*\b(income|revenue)).*\bexpenses?\b"
)
# Deposits or loans in a wording that is not known would be left out of a sum that still balances.
_LIKE_DEPOSITS = re.compile(
    r"(?!.*\b(banks?|guarantees?|margin|security|capital|stock|bunga|interest|bagi hasil)\b)"
    r".*\b(giro|tabungan|deposito|deposits?|savings?)\b"
)
_LIKE_LOANS = re.compile(
    r"kredit|kepada (non|bpr)|loans?\b|pembiayaan"
    r"|(?!persediaan|aset|uang muka).*\b(murabahah|mudharabah|musyarakah|qardh)\b"
)
_SUMMED = ("customer_deposits_idr", "gross_loans_idr")


@dataclass
class Mismatch(Exception):
    line: Line
    cause: str


class _Term(NamedTuple):
    node: Node
    printed: Decimal
    # What it adds to a total, where deductions and expenses count against it.
    signed: Decimal
    is_total: bool = False


def _agree(total: Decimal, terms: list[Decimal]) -> bool:
    """Each figure may have been rounded by half a unit."""
    return abs(total - sum(terms)) * 2 <= sum(map(bool, terms)) + 1


def _differs(node: Node, total: Decimal, terms: list[Decimal], what: str = "its lines") -> Mismatch:
    return Mismatch(node.line, f"{node.line.text!r} is {total:,}, but {what} give {sum(terms):,}")


def _roots(nodes: list[Node]) -> list[Node]:
    parts = {id(part) for node in nodes for part in node.parts}
    return [node for node in nodes if id(node) not in parts]


def _terms(nodes: list[Node], value: Value, is_income: bool, sign: int = 1) -> Iterator[_Term]:
    """The lines that enter totals, and the totals. A line stands for the parts that make it up."""
    for node in nodes:
        own, label = value(node.line), node.line.label
        is_contra = node.line.is_deduction or (
            not is_income and (node.item == "allowance" or bool(_CONTRA.match(label)))
        )
        inner = -1 if is_contra or (is_income and _EXPENSE.match(label)) else sign
        parts = list(_terms(node.parts, value, is_income, inner))
        if own is None:
            yield from parts
            continue
        is_profit = is_income and "profit" in (node.item or "")
        is_total = is_profit or bool((_RESULT if is_income else _TOTAL).match(label))
        is_taken = is_contra or (sign < 0 and not is_income)
        yield _Term(node, own, -abs(own) if is_taken else own * inner, is_total)
        end = 0 if is_total else next((at for at, p in enumerate(parts) if p.is_total), len(parts))
        yield from _unexplained(node, own, parts[:end], is_income or is_taken)
        yield from parts[end:]


def _unexplained(node: Node, own: Decimal, parts: list[_Term], any_sign: bool) -> list[_Term]:
    """The lines set under another that are no part of its figure, and so enter the total."""
    if _agree(own, [part.signed for part in parts]) or (any_sign and _gives(own, parts, True)):
        return []
    added = [part.signed for part in parts if part.signed > 0]
    if _agree(own, added) or not added:
        return [part for part in parts if part.signed < 0]
    if node.item in _SUMMED:
        raise _differs(node, own, added)
    return parts


def _gives(total: Decimal, terms: list[_Term], any_sign: bool) -> bool:
    """Banks print expenses as positive or negative, and a few terms, such as tax, either way."""
    terms = [term for term in terms if term.printed]
    ways = [
        [term.signed for term in terms],
        [term.printed for term in terms],
        [-abs(t.printed) if t.signed != t.printed else t.printed for t in terms],
    ]
    if len(terms) <= 4:
        choices = [
            (t.printed,) if "profit" in (t.node.item or "") else (t.printed, -t.printed)
            for t in terms
        ]
        ways += map(list, product(*choices))
    return any(_agree(total, way) or (any_sign and _agree(-total, way)) for way in ways)


def _without_groups(amounts: list[Decimal]) -> list[Decimal]:
    """Where nothing marks its parts, a group's line is the sum of the next few."""
    return [
        amount
        for at, amount in enumerate(amounts)
        if not any(amount == sum(amounts[at + 1 : at + n]) for n in range(2, 9))
    ]


def _check_wordings(nodes: list[Node], value: Value, like: re.Pattern[str]) -> None:
    for node in nodes:
        label = node.line.label
        if node.item or node.line.is_deduction or _TOTAL.match(label):
            continue
        if like.match(label) and node.amount(value) and not any(p.item for p in node.walk()):
            raise Mismatch(
                node.line,
                f"{node.line.text!r} may be deposits or loans, in a wording that is not under "
                "[labels.ojk] in jamin.toml",
            )
        if value(node.line) is None and not re.search(r"\bbanks?\b", label):
            _check_wordings(node.parts, value, like)


def balance_sheet(nodes: list[Node], value: Value) -> None:
    side, assets, closed = list[Decimal](), None, 0
    for term in _terms(roots := _roots(nodes), value, is_income=False):
        node, total = term.node, term.printed
        if not term.is_total:
            side.append(term.signed)
            continue
        is_whole = node.item in ("total_assets_idr", "total_funding")
        starts = [0] if is_whole else range(len(side) + 1)
        if not any(_agree(total, side[at:]) for at in starts):
            if not _agree(total, ungrouped := _without_groups(side[closed:])):
                raise _differs(node, total, side[0 if is_whole else closed :])
            side[closed:] = ungrouped
        if node.item == "total_assets_idr":
            side, assets = [], term
        if node.item:
            closed = len(side)
        if node.item == "total_funding":
            break
    if assets is None:
        raise Mismatch(nodes[0].line, "no total of assets was found")
    if not _agree(assets.printed, side[:closed]):
        raise _differs(assets.node, assets.printed, side[:closed], "liabilities and equity")
    row = assets.node.line.row
    _check_wordings([node for node in roots if node.line.row < row], value, _LIKE_LOANS)
    _check_wordings([node for node in roots if node.line.row > row], value, _LIKE_DEPOSITS)


def income_statement(nodes: list[Node], value: Value) -> None:
    """Each result takes the place of the lines above that give it, down to the year's profit."""
    terms = list(_terms(_roots(nodes), value, is_income=True))
    items = [term.node.item for term in terms]
    ends = ("net_profit_idr", "profit_for_the_year", "profit_before_tax_idr")
    last = next((items.index(item) for item in ends if item in items), None)
    if last is None:
        raise Mismatch(nodes[-1].line, "no profit for the period was found to check its lines by")
    open_terms: list[_Term] = []
    for term in terms[: last + 1]:
        if term.is_total:
            is_profit = term.node.item in ends
            any_sign = not is_profit and bool(_EXPENSE.match(term.node.line.label))
            since = max((at for at, t in enumerate(open_terms, 1) if t.is_total), default=0)
            starts = [0] if is_profit else [since, *reversed(range(len(open_terms)))]
            start = next(
                (a for a in starts if _gives(term.printed, open_terms[a:], any_sign)), None
            )
            if start is None:
                lines = open_terms[0 if is_profit or since == len(open_terms) else since :]
                raise _differs(term.node, term.printed, [t.signed for t in lines])
            del open_terms[start:]
        open_terms.append(term)


def capital(nodes: list[Node], value: Value) -> None:
    def figures(item: str) -> list[tuple[Node, Decimal]]:
        return [(n, v) for n in nodes if n.item == item and (v := value(n.line)) is not None]

    weighted = [amount for _, amount in figures("risk_weighted_part")]
    tiers = [v for item in ("core_capital_idr", "tier_2_capital") for _, v in figures(item)[:1]]
    for item, parts in (("risk_weighted_assets_idr", weighted), ("regulatory_capital_idr", tiers)):
        for node, total in figures(item)[:1]:
            if len(parts) > 1 and not _agree(total, parts):
                raise _differs(node, total, parts)
    assets = sum([v for _, v in figures("risk_weighted_assets_idr")[:1]] or weighted)
    for (_, held), (node, ratio) in zip(
        figures("regulatory_capital_idr")[:1], figures("car_pct"), strict=False
    ):
        if assets and abs(100 * held / assets - ratio) > Decimal("0.1"):
            implied = round(100 * held / assets, 2)
            raise _differs(node, ratio, [implied], "capital and risk-weighted assets")


def asset_quality(nodes: list[Node], by_class: dict[str, Value]) -> None:
    """Across each row, and down each class where the table has a total."""
    ends = ("rasio", "kpmm", "informasi lain", "other information")
    end = next((at for at, n in enumerate(nodes) if n.line.label.startswith(ends)), None)
    nodes = nodes[:end]
    kept = {id(node) for node in nodes}
    classes = [value for name, value in by_class.items() if name != "total"]
    if "total" in by_class:
        for node in nodes:
            amounts = [amount for value in classes if (amount := value(node.line)) is not None]
            total = by_class["total"](node.line) or Decimal()
            if amounts and not _agree(total, amounts):
                raise _differs(node, total, amounts, "its classes")
    is_checked = "total" in by_class
    for value in by_class.values():
        lines: list[Decimal] = []
        if not any(re.match(r"(jumlah|total) a\w+ produktif", node.line.label) for node in nodes):
            continue
        for term in _terms(_roots(nodes), value, is_income=False):
            if id(term.node) not in kept:
                break
            if not term.is_total:
                lines.append(term.printed)
            elif not any(_agree(term.printed, lines[at:]) for at in range(len(lines) + 1)):
                raise _differs(term.node, term.printed, lines)
            else:
                is_checked = True
    if not is_checked and nodes:
        raise Mismatch(nodes[0].line, "it has no total to check its classes by")

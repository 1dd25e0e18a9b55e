"""Check one column of a statement by the sums of its form, and take its figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, product
from typing import NamedTuple

from jamin.config.report_forms import FormLine
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.ojk.outline import SUBTOTAL, Node, Outline
from jamin.tasks.reading.ojk.wordings import DEPOSITS

ZERO = Decimal()
# Of more lines than this, only the first are tried with either sign.
_MOST_UNSIGNED = 6
_SIGNED = ("equity", "profit", "capital")
# These are not taken as the sum of some of their lines, unless a printed total bears that out.
_WHOLES = ("total_", "operating_", "risk_weighted_")


@dataclass
class Mismatch(Exception):
    """A printed sum that its lines do not give."""

    row: Row
    cause: str


class Term(NamedTuple):
    """A printed figure as it enters a sum."""

    value: Decimal
    sign: int = 1
    has_either_sign: bool = False


def agree(total: Decimal, parts: Decimal, count: int) -> bool:
    """Say whether a total equals the sum of `count` lines, within rounding of 4 to 9 units.

    The units are those in which the statement is printed.
    """
    return abs(total - parts) <= min(max(4, (count + 1) // 2), 9)


def net(terms: list[Term]) -> Decimal:
    """Add up terms, subtracting each deducted one whichever sign it is printed with."""
    return sum([term.value if term.sign > 0 else -abs(term.value) for term in terms], ZERO)


def _totals(terms: list[Term]) -> Iterator[Decimal]:
    """What the terms can come to. Banks print what is deducted as positive or as negative."""
    yield net(terms)
    free = [term for term in terms if term.has_either_sign and term.value][:_MOST_UNSIGNED]
    fixed = list(terms)
    for term in free:
        fixed.remove(term)
    ways = {net(fixed), sum(t.value * t.sign for t in fixed), sum(t.value for t in fixed)}
    for signed in product(*((term.value, -term.value) for term in free)):
        yield from (way + sum(signed, ZERO) for way in ways)


def _add_up_to(terms: list[Term], total: Decimal, has_either_sign: bool) -> bool:
    count = sum(1 for term in terms if term.value)
    return any(
        agree(total, way, count) or (has_either_sign and agree(-total, way, count))
        for way in _totals(terms)
    )


def mismatch_of(row: Row, total: Decimal, parts: Decimal, what: str = "its lines") -> Mismatch:
    """Return the `Mismatch` for a row whose printed total is not the sum of its parts."""
    name = repr(row.label) if row.label else "a line with no label"
    return Mismatch(row, f"{name} is {total:,}, but {what} give {parts:,}")


@dataclass
class Sums:
    """The sums of one column of a statement. Making it raises `Mismatch` where a total fails."""

    outline: Outline
    values: Mapping[Row, Decimal]
    # An extract shows only some lines, so a sum that lacks any may be left untested.
    is_extract: bool
    # Where a line and its parts differ, whether the parts are taken to be right.
    trusts_parts: bool = False
    # Whether an unknown row that equals the lines next to it is their subtotal or heading.
    infers_subtotals: bool = False
    # The lines that differ from their parts, though the total above them holds.
    misprints: dict[Node, Mismatch] = field(default_factory=dict)
    untested: dict[Node, Mismatch] = field(default_factory=dict)
    tested: set[Node] = field(default_factory=set)
    # The unknown rows that enter a sum.
    unknown: list[Node] = field(default_factory=list)
    # The unknown rows that do not, being sums of others.
    subtotals: list[Node] = field(default_factory=list)
    # The figures that rest on a misprint, or on only some of their lines.
    left_out: set[str] = field(default_factory=set)
    _amounts: dict[Node, Decimal] = field(default_factory=dict)
    _printed: set[Node] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._inner(self.outline.root, False)
        if self.outline.form.statement == "balance":
            self._check_balance()

    def _own(self, node: Node) -> Decimal | None:
        return self.values.get(node.row) if node.row else None

    def _inner(self, group: Node, is_negated: bool) -> list[Term]:
        """The terms of a group's lines. A printed total takes the place of those above it."""
        terms: list[Term] = []
        for node in group.parts:
            own = self._own(node)
            if node.role == "memo":
                continue
            if node.role != "total":
                terms += self._terms(node, own, is_negated or node.role != "added")
            elif own or (own is not None and node.gives):
                self._check(node, own, terms, is_negated)
                terms, self._amounts[node] = [Term(own)], own
                self._printed.add(node)
                if node is group.parts[-1]:
                    self._printed.add(group)
        return terms

    def _terms(self, node: Node, own: Decimal | None, is_negated: bool) -> list[Term]:
        if node.line is None and node.is_unknown and own and self._sums_up_others(node, own):
            own = None
            self.subtotals.append(node)
        elif node.is_unknown and own:
            self.unknown.append(node)
        terms = self._inner(node, is_negated) if node.parts else []
        has_parts = any(term.value for term in terms)
        if own and has_parts and not _add_up_to(terms, own, is_negated):
            assert node.row
            self.misprints[node] = mismatch_of(node.row, own, net(terms))
            own = None if self.trusts_parts else own
        if own or (own is not None and not has_parts):
            terms = [Term(own)]
            self._printed.add(node)
        if terms:
            self._amounts[node] = net(terms)
        if node.role == "added":
            return terms
        if node.role == "either":
            return [Term(term.value, term.sign, True) for term in terms]
        if len(terms) > 1 and not any(term.has_either_sign for term in terms):
            return [Term(net(terms), -1)]
        return [Term(term.value, -term.sign, term.has_either_sign) for term in terms]

    def _sums_up_others(self, node: Node, own: Decimal) -> bool:
        """Whether an unknown row is a subtotal of the lines above, or a heading of those below."""
        assert node.row
        is_subtotal = SUBTOTAL.match(node.row.label)
        if not is_subtotal and (not self.infers_subtotals or (self.is_extract and node.could_be)):
            return False
        printed = self.outline.printed
        at = printed.index(node)
        for run in (printed[:at][::-1], printed[at + 1 :]):
            lowest = [(n, value) for n in run if (value := self._lowest_value(n))]
            signed = [-abs(value) if _is_deducted(n) else value for n, value in lowest]
            for values in (signed, [value for _, value in lowest]):
                if any(agree(abs(own), abs(s), n) for n, s in enumerate(accumulate(values), 1)):
                    return True
        if is_subtotal and not self.is_extract:
            raise Mismatch(node.row, f"{node.row.label!r} is {own:,}, which no lines above it give")
        return bool(is_subtotal)

    def _lowest_value(self, node: Node) -> Decimal | None:
        """A row's figure, unless it is made up of other rows."""
        assert node.row
        is_sum = node.role == "total" or (node.line is None and SUBTOTAL.match(node.row.label))
        return None if is_sum or any(map(self._own, node.below())) else self._own(node)

    def _lacks(self, lines: list[FormLine]) -> bool:
        """Whether some of these lines, or of the parts that stand for them, are not printed."""
        for line in (line for line in lines if line.role not in ("memo", "total")):
            node = self.outline.nodes.get(line)
            if not node or (node not in self._printed and self._lacks(line.parts)):
                return True
        return False

    def _check(self, node: Node, own: Decimal, terms: list[Term], is_negated: bool) -> None:
        assert node.row and node.line and node.line.parent and node.parent
        if _add_up_to(terms, own, is_negated):
            self.tested.add(node)
            return
        if node.line.is_of_details and not self.is_extract:
            self.misprints[node.parent] = mismatch_of(node.row, own, net(terms))
            return
        lines = node.line.parent.parts
        is_short = net(terms) < own or not any(DEPOSITS in n.gives for n in node.parent.parts)
        if not (self.is_extract and is_short and self._lacks(lines[: lines.index(node.line)])):
            raise mismatch_of(node.row, own, net(terms))
        self.untested[node] = mismatch_of(node.row, own, net(terms))

    def _check_balance(self) -> None:
        total = next((n for n in self._amounts if "total_assets_idr" in n.gives), None)
        side = self.outline.form.root.parts[-1]
        if total and total.row:
            assets, funding = (
                self._amounts[total],
                self._amounts.get(self.outline.nodes.get(side, total)),
            )
            if side not in self.outline.nodes or funding is None:
                raise Mismatch(total.row, "no liabilities or equity were found under the assets")
            if not agree(assets, funding, 8):
                mismatch = mismatch_of(total.row, assets, funding, "liabilities and equity")
                has_totals = all(n in self._printed for n in self.outline.nodes[side].parts)
                if has_totals or not self.is_extract:
                    raise mismatch
                self.untested[total] = mismatch

    def figures(self) -> dict[str, Decimal]:
        """Return the figures that the form takes, each the sum of the lines that give it."""
        found: dict[str, Decimal] = {}
        unreliable = self.left_out
        for node, amount in self._amounts.items():
            is_unchecked = self.untested or self.outline.form.statement == "capital"
            is_partial = node not in self._printed and node.line and self._lacks(node.line.parts)
            is_misprinted = any(
                above in self.misprints and (not self.trusts_parts or above in self._printed)
                for above in list(node.and_above())[1:]
            )
            for name in node.gives:
                if is_misprinted or (
                    is_unchecked and is_partial and name.startswith(_WHOLES) and "allow" not in name
                ):
                    unreliable.add(name)
                is_signed = any(word in name for word in _SIGNED)
                found[name] = found.get(name, ZERO) + (amount if is_signed else abs(amount))
        for line in self.outline.form.lines:
            if line.gives and self.outline.nodes.get(line) not in self._amounts:
                unreliable |= {name for name in line.gives if name.startswith("operating_")}
        return {name: amount for name, amount in found.items() if name not in unreliable}


def _is_deducted(node: Node) -> bool:
    return sum(above.role == "deducted" for above in node.and_above()) % 2 == 1


def checked_sums(outline: Outline, values: Mapping[Row, Decimal], is_extract: bool) -> Sums:
    """Check a column's sums and return them, or raise `Mismatch`.

    Where a line and its parts differ, the total says which is misprinted.
    """
    mismatches = []
    for infers_subtotals, trusts_parts in product(
        (True,) if is_extract else (False, True), (False, True)
    ):
        try:
            sums = Sums(outline, values, is_extract, trusts_parts, infers_subtotals)
        except Mismatch as mismatch:
            mismatches += [] if trusts_parts else [mismatch]
            continue
        # Parts that fall short of their heading may only lack a row that was put outside it.
        if not (trusts_parts and sums.unknown):
            break
    else:
        raise mismatches[-1]
    for node, misprint in sums.misprints.items():
        siblings = [
            part for above in node.and_above() if above.parent for part in above.parent.parts
        ]
        is_settled = any(part in sums.tested for part in siblings)
        if (
            not is_settled
            and (node.all_given() or not is_extract)
            and not (is_extract and "allow" in str(node.gives))
        ):
            raise misprint
    return sums

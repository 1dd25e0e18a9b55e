"""A statement's rows, nested as its form nests them, with a place for each row that it lacks."""

import re
from dataclasses import dataclass, field

from rapidfuzz import fuzz

from jamin.config.report_forms import FormLine, Role
from jamin.nested import Nested
from jamin.tasks.reading.base import words
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.ojk.matching import Match
from jamin.tasks.reading.ojk.wordings import DEPOSITS, LOANS, Wordings, differ_in_meaning, key_of

INTERBANK = {"interbank_deposits_idr", "interbank_liabilities"}
CLASSED = "classed_loans_idr"
SUBTOTAL = re.compile(r"(?i)(sub ?)?(jumlah|total)\b")
_LIKE = {
    DEPOSITS: re.compile(
        r"(?!.*\b(guarantees?|margin|security|capital|stock|bunga|interest|bagi hasil)\b)"
        r".*\b(giro|tabungan|deposit\w*|simpanan|savings?|wadiah|mudharabah|dana (pihak|nasabah))\b"
    ),
    LOANS: re.compile(
        r"(?!persediaan|aset|uang muka|cadangan|penyisihan|pendapatan|bunga|agunan)"
        r".*\b(kredit|kepada (non|bpr)|loans?|pembiayaan|pinjaman|financing|murabahah|mudharabah"
        r"|musyarakah|qardh?)\b"
    ),
}
_NAMES_BANKS = re.compile(r"(?i)(?<!non )(?<!non-)(?<!bukan )\b(banks?|bprs?|antarbank)\b")


@dataclass(eq=False)
class Node(Nested):
    """A line of the form, printed or not, or a printed row that the form lacks."""

    line: FormLine | None
    role: Role
    gives: tuple[str, ...] = ()
    row: Row | None = None
    parent: "Node | None" = None
    parts: list["Node"] = field(default_factory=list)
    # Its wording is in no form. Such a row may have been taken for the `line` whose place it has.
    is_unknown: bool = False
    # The figures that an unknown row may belong to, though it is not counted in them.
    could_be: frozenset[str] = frozenset()

    def all_given(self) -> set[str]:
        """Return the figures that it gives or is part of."""
        return {figure for node in self.and_above() for figure in node.gives}


def _given_by(line: FormLine) -> set[str]:
    return {figure for above in line.and_above() for figure in above.gives}


class Outline:
    """A statement's rows, nested as its form nests them.

    `root` holds every row of the statement, and `printed` lists them in order.
    """

    def __init__(self, rows: list[Row], match: Match, wordings: Wordings) -> None:
        self.form, self._wordings = match.form, wordings
        self.root = Node(self.form.root, "added")
        self.nodes: dict[FormLine, Node] = {self.form.root: self.root}
        self.printed: list[Node] = []
        self._lines = match.lines
        self._used = {line for line in match.lines if line}
        for at, (row, line) in enumerate(zip(rows, match.lines, strict=False)):
            if line:
                self._put(self._node(line), row)
            elif self.form.statement != "capital" and (row.cells or row.has_marker):
                self._put(self._place_unmatched(row, at), row)

    def _put(self, node: Node, row: Row) -> None:
        node.row = row
        if row.is_deduction and node.role in ("added", "either") and node.is_unknown:
            node.role = "deducted"
        self.printed.append(node)

    def _node(self, line: FormLine) -> Node:
        if line not in self.nodes:
            parent = self._node(line.parent or self.form.root)
            self.nodes[line] = Node(line, line.role, line.gives, parent=parent)
            parent.parts.append(self.nodes[line])
        return self.nodes[line]

    def _printed_parent(self, row: Row) -> Node | None:
        """The line that a row's list marker puts it under, as "c." is under "Simpanan"."""
        if not row.has_marker:
            return None
        for node in reversed(self.printed):
            assert node.row
            if node.row.depth < row.depth:
                return None if node.role == "total" or row.depth == 1 else node
            if node.row.depth == row.depth and (node.row.has_marker or row.depth == 1):
                return node.parent if row.depth > 1 else None
        return None

    def _around(self, at: int) -> tuple[FormLine, FormLine, list[FormLine]]:
        """The lines printed before and after a row, and those of the form missing between them."""
        before = next((line for line in reversed(self._lines[:at]) if line), None)
        after = next((line for line in self._lines[at:] if line), None)
        lines = self.form.lines
        between = lines[
            lines.index(before) + 1 if before else 0 : lines.index(after) if after else None
        ]
        missing = [line for line in between if line not in self._used]
        return before or after or self.form.root, after or before or self.form.root, missing

    def _place_unmatched(self, row: Row, at: int) -> Node:
        """The place of a row that is out of the form's order, or is not in the form."""
        before, after, missing = self._around(at)
        under = self._printed_parent(row)
        within = {under.line} if under else {*before.and_above(), *after.and_above()}
        if under:
            missing = [line for line in missing if under.line in list(line.and_above())[1:]]
        for known in self._wordings.lines(row.label):
            if known.parent in within and known not in self._used and known.role != "total":
                self._used.add(known)
                return self._node(known)
        shared = next(line for line in before.and_above() if line in set(after.and_above()))
        # It is likely the line that is missing here, and so belongs where that one would.
        likely_parents = {
            line.parent for line in missing if line.role not in ("total", "memo") and not line.parts
        }
        if len(likely_parents) == 1 and likely_parents <= within:
            shared = next(line for line in likely_parents if line)
        parent = under or self._node(
            shared.parent if shared.parent and not shared.parts else shared
        )
        if further := self._further_line(row, parent):
            node = Node(None, "added", () if further in parent.all_given() else (further,))
        elif line := _reworded(row, missing, self._wordings):
            self._used.add(line)
            self._node(line).is_unknown = True
            return self._node(line)
        else:
            could_be = self._could_be(row, parent, bool(under), (before, after), missing)
            role: Role = "added" if {DEPOSITS, LOANS, CLASSED} & parent.all_given() else "either"
            node = Node(None, role, is_unknown=True, could_be=frozenset(could_be))
        node.parent = parent
        parent.parts.append(node)
        return node

    def _wanted_in(self, parent: Node) -> str | None:
        """Deposits or loans, whichever can stand in this part of the statement."""
        above = list(parent.and_above())
        if any(node.role in ("memo", "deducted") or INTERBANK & {*node.gives} for node in above):
            return None
        if self.form.statement != "balance":
            return LOANS if self.form.statement == "quality" else None
        is_past_assets = any("total_assets_idr" in node.gives for node in self.printed)
        if is_past_assets:
            return DEPOSITS
        # Under another asset's heading, such as placements, a line is part of that asset.
        return LOANS if len(above) < 3 or LOANS in parent.all_given() else None

    def _further_line(self, row: Row, parent: Node) -> str | None:
        further = self._wordings.further_line(row.label)
        if further is None or further != self._wanted_in(parent):
            return None
        return CLASSED if self.form.statement == "quality" else further

    def _is_printed(self, line: FormLine) -> bool:
        """Whether a line has a figure of its own to check its parts by."""
        node = self.nodes.get(line)
        has_total = any(part.role == "total" and part in self._used for part in line.parts)
        return has_total or bool(node and node.row and node.row.cells)

    def _could_be(
        self,
        row: Row,
        parent: Node,
        is_nested: bool,
        neighbours: tuple[FormLine, FormLine],
        missing: list[FormLine],
    ) -> set[str]:
        """The figures that an unknown row may have been left out of, or wrongly counted in."""
        wanted = self._wanted_in(parent)
        taken = CLASSED if self.form.statement == "quality" else wanted
        if taken and taken in parent.all_given():
            # It is counted, which is safe if its marker or its heading's own figure says so.
            headings = (node.line for node in parent.and_above() if taken in node.gives)
            is_sure = any(line and self._is_printed(line) for line in headings) or (
                is_nested and not row.is_deduction
            )
            is_interbank = taken == DEPOSITS and _NAMES_BANKS.search(row.label)
            return set() if is_sure and not is_interbank else {taken}
        absent = [line for line in missing if not self._used & set(line.below())]
        found = {figure for line in absent for figure in line.gives}
        if any(INTERBANK & {*line.gives} for line in self._used):
            found -= INTERBANK
        if not is_nested:
            found |= self._at_edges(neighbours, absent)
            if taken and not absent and taken in _given_by(neighbours[0]):
                found.add(taken)
        if taken and wanted and _LIKE[wanted].match(words(row.label)):
            found.add(taken)
        return found - parent.all_given()

    def _at_edges(self, neighbours: tuple[FormLine, FormLine], absent: list[FormLine]) -> set[str]:
        """The figures of the groups that a row may end or begin, and that print no sum."""
        first, second = (set(line.and_above()) for line in neighbours)
        found: set[str] = set()
        for group in first ^ second:
            # Beside a whole list of deposits or loans, it is more likely the line that is missing.
            is_whole = not any(part in absent and part.role != "total" for part in group.parts)
            is_other = absent and is_whole and {DEPOSITS, LOANS, CLASSED} & {*group.gives}
            if group.parts and not (is_other or self._is_printed(group)):
                found |= {*group.gives}
        return found


def _reworded(row: Row, missing: list[FormLine], wordings: Wordings) -> FormLine | None:
    """The missing line whose place a row has, if it is worded much like it.

    A line that is part of a figure must be worded the same but for added words: "Deposito Nasabah".
    """
    key, best, found = key_of(row.label), 60.0, None
    for line in missing if key and not SUBTOTAL.fullmatch(row.label) else ():
        for own in sorted(wordings.keys_of[line]):
            score = 100 if len(own) > 3 and own in key else fuzz.ratio(key, own)
            is_taken = line.gives or {DEPOSITS, LOANS, CLASSED} & _given_by(line)
            is_barred = (is_taken or line.role == "total") and (
                own not in key or differ_in_meaning(key, own)
            )
            looks_taken = not is_taken and any(
                like.match(words(row.label)) and not like.match(words(line.wordings[0]))
                for like in _LIKE.values()
            )
            if score > best and not is_barred and not looks_taken:
                best, found = score, line
    return found

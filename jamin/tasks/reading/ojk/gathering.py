"""Gather a report's tables into statements: which kind each is, whose, and which it continues."""

import re

from jamin.tasks.bank_names import name_key
from jamin.tasks.reading.layout.headers import Column, is_header
from jamin.tasks.reading.layout.page import Origin, Page, Text, by_y
from jamin.tasks.reading.layout.regions import STUB
from jamin.tasks.reading.layout.tables import Table
from jamin.tasks.reading.layout.titles import title_kind
from jamin.tasks.reading.ojk.matching import statement_of, statement_votes
from jamin.tasks.reading.ojk.names import BARE_NAME, LEGAL_NAME, Owner, owner_in, signatory
from jamin.tasks.reading.ojk.statements import Statement
from jamin.tasks.reading.ojk.wordings import DEPOSITS, Wordings

_UNIT_BANNER = re.compile(
    r"(?i)\b(UUS|(unit|usaha|divisi) syariah|(sharia|islamic) (business |banking )?unit)\b"
    r"|^laporan (posisi keuangan|laba rugi( dan [a-z ]+ lain)?) syariah$"
)

_KEY_FIGURES = {DEPOSITS, "interest_income_idr", "core_capital_idr", "car_pct", "roa_pct"}


def _title(captions: list[Text], table: Table) -> tuple[str | None, Text | None]:
    """The lowest title over a table. One in capitals or with "Laporan" beats any other."""
    region, found = table.region, list[tuple[tuple[bool, bool, bool, float], str, Text]]()
    for text in captions:
        if kind := title_kind(text.text, may_be_bare=True):
            is_plain = bool(title_kind(text.text)) or text.text.isupper()
            is_headed = any(column != Column() for _, column in table.columns)
            if not (is_plain or is_headed or table.above is None):
                continue
            rank = (
                not STUB.match(text.text),
                text.overlaps(region.left, region.right),
                is_plain,
                text.y,
            )
            found.append((rank, kind, text))
    return max(found, key=lambda one: one[0])[1:] if found else (None, None)


def _kind_by_lines(table: Table, expected: str | None, wordings: Wordings) -> str | None:
    """The kind of statement that a table's lines plainly show, or else the one expected."""
    votes = statement_votes(table.rows, wordings)
    if not any(column.quality not in (None, "total") for _, column in table.columns):
        votes["quality"] *= expected == "quality"
    ((kind, most),) = votes.most_common(1)
    labels = len({row.label for row in table.rows if row.cells})
    if expected not in (None, "other") and votes[str(expected)] + 2 >= most:
        return expected
    if expected == "quality" and kind == "ratios":
        return expected
    # Tables of allowances and cash flows list many of a statement's lines, but no result of it.
    lines = (line for row in table.rows if row.cells for line in wordings.lines(row.label))
    has_result = kind == "quality" or any(
        statement_of(line) == kind and (line.role == "total" or _KEY_FIGURES & {*line.gives})
        for line in lines
    )
    return (
        kind
        if has_result and most >= max(6 if expected == "other" else 3, 0.6 * labels)
        else expected
    )


class Report:
    """The statements of one file, gathered from its tables in reading order."""

    def __init__(self, wordings: Wordings, is_bank_stated: bool) -> None:
        # A name with no legal form may be a slogan, so the user's word beats it.
        self._weakest = LEGAL_NAME if is_bank_stated else BARE_NAME
        self.statements: list[Statement] = []
        self._wordings = wordings
        self._statement_by_table: dict[Table | None, Statement] = {}
        # The text of pages with no table, which may be the heading of the next page's.
        self._carried: list[Text] = []

    def add_page(self, page: Page, tables: list[Table]) -> None:
        """Add each table of a page to the statement that it continues, or start a new one."""
        if not tables:
            self._carried = sorted(filter(page.shows, page.phrases), key=by_y) or self._carried
            return
        named = {table: self._owner_in(table.captions, table.above is None) for table in tables}
        # A newspaper sheet names its bank once, over some of its columns.
        tops = [owner for table, owner in named.items() if owner and table.above is None]
        banner = min(tops, key=lambda owner: (not owner.is_bank, owner.evidence), default=None)
        banner = banner or self._owner_in(self._carried, True)
        if not banner and not (self.statements and self.statements[-1].owner):
            # Its banner may be a picture.
            banner = signatory(page) or owner_in(page.pictured_banner(), True, LEGAL_NAME)
        is_plain = banner and banner.evidence < BARE_NAME and page.origin is not Origin.CELLS
        for table in tables:
            own, above = named[table], self._statement_by_table.get(table.above)
            if own and own.evidence == BARE_NAME and is_plain:
                own = None
            before = above or (None if banner or not self.statements else self.statements[-1])
            self._add(table, own or (before.owner if before else banner), bool(own), above)
        self._carried = []

    def _owner_in(self, captions: list[Text], is_top: bool) -> Owner | None:
        return owner_in(captions, is_top, self._weakest)

    def _add(
        self, table: Table, owner: Owner | None, is_named: bool, above: Statement | None
    ) -> None:
        last = self.statements[-1] if self.statements else None
        captions = table.captions
        kind, title = _title(captions, table)
        if not title and self._carried:
            captions = self._carried + captions
            kind, title = _title(self._carried, table)
            kind = kind if kind == _kind_by_lines(table, None, self._wordings) else None
        before = above or last
        if kind is None:
            has_own = any(
                re.match(r"LAPORAN (?!KEUANGAN|PUBLIKASI)", t.text) for t in table.captions
            )
            expected = before.kind if before and not has_own else None
            kind = _kind_by_lines(table, expected, self._wordings)
        else:
            kind = _kind_by_lines(table, kind, self._wordings)
        start = next(
            (
                at
                for at, text in enumerate(captions)
                if title and (text is title or text.y == title.y)
            ),
            0,
        )
        upper = [
            t for t in captions[:start] if title and (not above or title.y - t.y < 8 * title.height)
        ]
        texts = [text.text for text in captions]
        new = Statement(
            kind=kind,
            title=title.text if title else "",
            heading=[text for text in texts[start:] if title or not is_header(text) or not before],
            banner=[text.text for text in upper],
            owner=_with_code(owner, last),
            is_named=is_named,
            is_under_unit=any(map(_UNIT_BANNER.search, texts))
            or bool(
                before
                and before.is_under_unit
                and not is_named
                and (above or before.tables[-1].page is not table.page)
            ),
        )
        earlier = next((s for s in reversed(self.statements[-20:]) if s.kind == kind), None)
        candidate = before if before and before.kind == kind else None if title else earlier
        if (
            candidate
            and _continues(candidate, new, table)
            and not candidate.is_restarted_by(table, self._wordings)
        ):
            candidate.heading += [] if candidate.titled_days else new.heading
            new = candidate
        else:
            self.statements.append(new)
        new.add(table)
        self._statement_by_table[table] = new


def _with_code(owner: Owner | None, last: Statement | None) -> Owner | None:
    """Return the owner, with the code of the last statement's owner if it has the same name.

    A bank's code may be printed on its first page only.
    """
    if (
        owner
        and not owner.code
        and last
        and last.owner
        and name_key(last.owner.name) == name_key(owner.name)
    ):
        return last.owner
    return owner


def _continues(statement: Statement, new: Statement, table: Table) -> bool:
    days = [max(one.titled_days, default=None) for one in (statement, new)]
    is_scan = table.page.origin is Origin.SCAN
    owners = [one.owner and name_key(one.owner.name) for one in (statement, new)]
    return (
        (is_scan or owners[0] == owners[1])
        and (None in days or days[0] == days[1])
        and statement.is_under_unit == new.is_under_unit
    )

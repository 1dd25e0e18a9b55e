"""Find the form that a statement follows, and which of its lines each row is."""

from collections import Counter
from dataclasses import dataclass
from functools import cache, lru_cache

from jamin.config.names import Kind
from jamin.config.report_forms import Form, FormLine, forms
from jamin.tasks.reading.layout.rows import Row
from jamin.tasks.reading.ojk.wordings import Wordings

# Each row's label, and whether it has figures. Many banks print the very same.
Labels = tuple[tuple[str, bool], ...]


@dataclass(frozen=True)
class Match:
    """The form that a statement follows, and the line of that form that each row is."""

    form: Form
    # The line of each row, up to where the form ends. None for a row out of the form's order.
    lines: tuple[FormLine | None, ...]
    # The share of those rows with figures that are lines of the form.
    coverage: float


@cache
def _form_of() -> dict[FormLine, Form]:
    return {line: form for form in forms() for line in form.lines}


def statement_of(line: FormLine) -> str:
    """Return the kind of statement that a form's line belongs to, such as "balance"."""
    return _form_of()[line].statement


def _labels(rows: list[Row]) -> Labels:
    return tuple((row.label, bool(row.cells)) for row in rows)


@lru_cache(maxsize=256)
def _votes(labels: Labels, wordings: Wordings) -> dict[Form, float]:
    """For each form, how many of the labels it has, in whatever order."""
    votes = dict.fromkeys(forms(), 0.0)
    for label in {label for label, _ in labels}:
        best: dict[Form, float] = {}
        for line, likeness in wordings.lines(label).items():
            form = _form_of()[line]
            best[form] = max(best.get(form, 0), likeness)
        for form, likeness in best.items():
            votes[form] += likeness
    return votes


def statement_votes(rows: list[Row], wordings: Wordings) -> Counter[str]:
    """Count, for each kind of statement, the most of the rows' labels that one of its forms has."""
    found = Counter[str]()
    for form, votes in _votes(_labels(rows), wordings).items():
        found[form.statement] = max(found[form.statement], round(votes))
    return found


def _pairing_score(line: FormLine, has_figures: bool) -> float:
    """Score the pairing of a row with a line of a form.

    Where a row could be either of two lines, the one that jamin takes or checks is meant.
    """
    if line.role == "total":
        return (1.5 + 0.1 * ("net_profit_idr" in line.gives)) if has_figures else 0.5
    return (1.5 if line.gives else 1) * (1 if has_figures or line.parts else 0.9)


def _aligned(labels: Labels, form: Form, wordings: Wordings) -> list[FormLine | None]:
    """The best pairing of rows with lines that keeps the order of both.

    Order is what tells one "Lainnya" or "Rupiah" from the next.
    """
    likes = [wordings.lines(label) for label, _ in labels]
    lines = [line for line in form.lines if any(line in like for like in likes)]
    # best[r][n] is the best score of the rows from r on, with the lines from n on.
    best = [[0.0] * (len(lines) + 1) for _ in range(len(labels) + 1)]

    def paired(r: int, n: int) -> float:
        line = lines[n]
        follows = r and (line.parent in likes[r - 1] or (n and lines[n - 1] in likes[r - 1]))
        return (
            likes[r][line] * _pairing_score(line, labels[r][1])
            + 0.05 * bool(follows)
            + best[r + 1][n + 1]
        )

    for r in reversed(range(len(labels))):
        for n in reversed(range(len(lines))):
            pair = paired(r, n) if lines[n] in likes[r] else 0
            best[r][n] = max(pair, best[r + 1][n], best[r][n + 1])
    found: list[FormLine | None] = [None] * len(labels)
    r = n = 0
    while r < len(labels) and n < len(lines):
        if lines[n] in likes[r] and paired(r, n) >= best[r][n] - 1e-9:
            found[r], r, n = lines[n], r + 1, n + 1
        elif best[r][n + 1] >= best[r + 1][n]:
            n += 1
        else:
            r += 1
    return found


def _in_any_order(labels: Labels, form: Form, wordings: Wordings) -> list[FormLine | None]:
    likes = [wordings.lines(label) for label, _ in labels]
    return [next((line for line in form.lines if line in like), None) for like in likes]


def _end(lines: list[FormLine | None], form: Form, is_list: bool) -> int:
    """The statement's last row. What follows, such as other comprehensive income, is not needed."""
    last = form.root.parts[-1]
    known = [(at, line) for at, line in enumerate(lines) if line]
    ends = [at for at, line in known if line is last]
    if form.statement == "income":
        ends = [at for at, line in known if "net_profit_idr" in line.gives] or ends
    elif form.statement == "balance" and not is_list:
        # It ends with the total of equity, or of liabilities and equity.
        closed = (last, *last.parts[-2:])
        ends = [at for at, line in known[-1:] if line.role == "total" and line.parent in closed]
    elif is_list and last.role != "memo":
        ends = []
    return ends[0] if ends else len(lines)


@lru_cache(maxsize=256)
def _best(labels: Labels, statement: str, bank_kind: Kind | None, wordings: Wordings) -> Match:
    votes = _votes(labels, wordings)
    # A few lines fit several forms, and then the kind of bank decides.
    form = max(
        (form for form in forms() if form.statement == statement),
        key=lambda form: votes[form] + 0.6 * (form.bank_kind == bank_kind and bool(bank_kind)),
    )
    is_list = statement == "ratios" or form.use != "bank"
    lines = (_in_any_order if is_list else _aligned)(labels, form, wordings)
    kept = lines[: _end(lines, form, is_list) + 1]
    known = [
        bool(line or wordings.further_line(label) or label.lower() in ("jumlah", "total"))
        for line, (label, has_figures) in zip(kept, labels, strict=False)
        if has_figures
    ]
    return Match(form, tuple(kept), sum(known) / max(len(known), 1))


def best_match(
    rows: list[Row], statement: str, bank_kind: Kind | None, wordings: Wordings
) -> Match:
    """Match rows to the form, among those of one kind of statement, that has most of the labels."""
    return _best(_labels(rows), statement, bank_kind, wordings)

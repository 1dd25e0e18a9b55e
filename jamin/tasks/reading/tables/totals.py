"""Tell a row of totals from a row whose bank or company has a name like "Total Rekaan Tbk"."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from jamin.tasks.reading.base import Reading, words

TOTAL = r"(?i)^\W*((grand|sub)[ -]?)?(total|jumlah|rata[ -]rata|average|sum)\b"
_GROUP = (
    r"(banks?|bprs?|bpd|bu[sk]|pt|umum|syariah|sharia|konvensional|persero|bumn|swasta|asing"
    r"|nasional|perbankan|industri|industry|(ke)?seluruh(an)?|semua|all|of|dan|and|commercial|rural"
    r"|kelompok|group|buku|kbmi|total|rp|idr|[iv]+|\d+)"
)
_ONLY_GROUPS, _STARTS_WITH_GROUP = re.compile(rf"({_GROUP}\b ?)*"), re.compile(rf"{_GROUP}\b")


class Verdict(NamedTuple):
    """The decision whether a row is a total, with a warning if it could be a bank."""

    is_total: bool
    # What to tell the user, where the row could be either.
    doubt: str | None = None


def judge_row(cells: Mapping[str, str], others: list[str], *, is_dated: bool) -> Verdict:
    """Tell whether a row is a total.

    `cells` are the row's identifiers and dates by item, and `others` its other labels. `is_dated`
    is false where the row lacks the date that its table's rows need.
    """
    if any(re.match(TOTAL, text) for item, text in cells.items() if item != "name"):
        return Verdict(True)
    name = cells.get("name", "")
    if not (label := next((text for text in (name, *others) if re.match(TOTAL, text)), None)):
        return Verdict(False)
    rest = words(re.sub(TOTAL, "", label))
    is_coded = "bank_id" in cells or "ticker" in cells
    if rest and not _STARTS_WITH_GROUP.match(rest) and (is_coded or rest.endswith(" tbk")):
        return Verdict(False)
    if not is_dated or _ONLY_GROUPS.fullmatch(rest):
        return Verdict(True)
    # A total may have a count, such as "12 bank", where other rows have a name.
    if is_coded or (name != label and name[:1].isalpha()):
        return Verdict(False, f"{label!r} was read as one bank's row. If it is a total, delete it.")
    return Verdict(
        True,
        f"{label!r} was taken for a total, and not read. If it is a bank, give its bank_id or "
        "ticker, or write PT before its name.",
    )


def note_doubts(doubts: Mapping[str, str], reading: Reading) -> None:
    """Warn of each doubt once, at the place given for it."""
    for doubt, place in doubts.items():
        reading.note("warning", "total_or_bank", f"{place}: {doubt}")

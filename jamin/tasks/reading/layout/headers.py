"""What the headers of a table say of its columns: their date, scope and class of asset quality.

Narrow headers wrap and run into each other, so they are read by keyword, and each keyword keeps its
place: "30 SEPT 201630 SEPT 2015" is two dates, and so is "30 SEPT 31 DES" above "2016 2015".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from jamin.periods import month_end
from jamin.tasks.reading.cells.dates import MONTHS, parse_date
from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.layout.page import Text, by_left


class Column(NamedTuple):
    """What a column's headers say: its scope, date and class of asset quality, or that it is codes.

    `when` is a date, a year, "now", "year_before" (the same date) or "before" (some date).
    """

    scope: str | None = None
    when: date | int | str | None = None
    quality: str | None = None
    is_code: bool | None = None


@dataclass
class Keyword:
    """What some words of a header say of one of `Column`'s fields."""

    field: str
    value: Any
    place: Text


# Before a year, a month is known by its first letters, however it goes on.
_STARTS = "|".join(sorted({name[:3] for name in MONTHS}))
_MONTH = (
    rf"(?:{_STARTS})[a-z]*(?=\.? ?(?:19|20)\d\d)|{'|'.join(sorted(MONTHS, key=len, reverse=True))}"
)
_DAY = r"(?:[0-3]?\d)"
_FILLER = (
    r"(tidak |belum )?di ?audit|(un)?audit(ed)?|tidak|tgl|thn?|revi(u|ew)|disajikan|kembali"
    r"|restated|posisi|tanggal|laporan|yang|tahun|periode|(li)?dasi(an)?|khusus|mention|dalam"
    r"|nominal|nilai( rasio)?|rp(?!\W*000)|anak"
)
# What follows a bank's name where its group is meant, and what marks a parent company.
AND_SUBSIDIARIES = r"(dan|&) (entitas|perusahaan|anak( perusahaan)?)|(and|&) (its )?subsidiar\w+"
PARENT = r"(entitas|perusahaan) induk|(parent|holding) (company|entity)"
_WORDS: dict[tuple[str, Any], str] = {
    ("scope", "consolidated"): r"kons(o|i?l)[a-z]*|consol[a-z]*|gro?up"
    rf"|(bank )?({AND_SUBSIDIARIES})",
    ("scope", "individual"): r"bank( only| saja)?|individ[a-z]*|parent( entity| only)?"
    r"|(entitas )?induk",
    ("when", "year_before"): r"(posisi )?(yang )?sama",
    ("when", "before"): r"sebelumnya|lalu",
    ("when", "now"): r"posisi (tanggal|tgl)|tanggal laporan|(tahun |periode )?berjalan",
    ("quality", "special"): r"dpk|(dalam )?perhatian( khusus)?|sm|special( mention)?",
    ("quality", "substandard"): r"kl|kurang( lancar)?|ss?|sub ?standard",
    ("quality", "current"): r"l|lancar|current|pass",
    ("quality", "doubtful"): r"d|diragukan|doubtful",
    ("quality", "loss"): r"m|macet|loss",
    ("quality", "total"): r"jumlah|total",
    ("is_code", True): r"(sandi|kode)( \w+)?|catatan|notes?",
    ("", None): _FILLER,
}
_MEANINGS = list(_WORDS)
_KEYWORD = re.compile(
    r"(?P<numeric>\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))"
    r"|(?P<quarter>(?:tw|triwulan|q) ?(?:iv|i{1,3}|[1-4])[ -](?:19|20)\d\d)"
    r"|(?P<count>[369]m|12m|[1-4]q) ?(?P<of>(?:20)?\d\d)"
    rf"|(?:posisi |per )?(?:{_DAY}[ -]?)?(?<![a-z])(?P<month>{_MONTH})(?![a-z])\.?(?: {_DAY},)?"
    r"(?:[ -]?(?P<year>(?:19|20)\d\d)|(?:-| ?['\u2019`])(?P<short>\d\d)|(?: (?P<last>\d\d)$))?"
    r"|(?P<alone>(?:19|20)\d\d)|"
    + "|".join(rf"(?<![a-z])(?P<k{at}>{form})(?![a-z])" for at, form in enumerate(_WORDS.values()))
)


def _meaning(found: re.Match[str]) -> tuple[str, Any]:
    if written := found["numeric"] or found["quarter"]:
        day = parse_date(written) or parse_date(written, day_first=False)
        return ("when", month_end(day.year, day.month)) if day else ("", None)
    if count := found["count"]:
        months = int(count[:-1]) * (3 if count[-1] == "q" else 1)
        return "when", month_end(2000 + int(found["of"][-2:]), months)
    if found["month"]:
        short = found["short"] or found["last"]
        year = int(found["year"] or (f"20{short}" if short else 0))
        month = MONTHS[found["month"][:3]]
        return ("when", month_end(year, month)) if year else ("month", month)
    if found["alone"]:
        return "when", int(found["alone"])
    return _MEANINGS[next(at for at in range(len(_MEANINGS)) if found[f"k{at}"])]


@lru_cache(maxsize=8192)
def _parse_keywords(text: str) -> tuple[tuple[str, Any, int, int], ...] | None:
    """The meaning and extent of each keyword of a header; None for any other text."""
    lower = text.replace(NATIVE, " ").lower()
    if (
        len(lower) > 160
        or len(lower) != len(text)
        or re.search(r"[^\W\d]", _KEYWORD.sub("", lower))
    ):
        return None
    return tuple((*_meaning(found), *found.span()) for found in _KEYWORD.finditer(lower)) or None


def is_header(text: str) -> bool:
    """Say whether a phrase holds nothing but the words of column headers."""
    return _parse_keywords(text) is not None


def keywords(texts: list[Text]) -> Iterator[Keyword]:
    """Yield each keyword of the texts that are headers, with its meaning and its place."""
    for text in texts:
        for field, value, start, end in _parse_keywords(text.text) or ():
            if field:
                whole = end - start >= len(text.text.lstrip(NATIVE))
                yield Keyword(field, value, text if whole else text.part(start, end))


def _is_under(lower: Keyword, upper: Keyword) -> bool:
    place = upper.place
    return lower.place.y > place.y + place.height / 2 and lower.place.overlaps(
        place.left, place.right
    )


def _unwrapped(found: list[Keyword]) -> list[Keyword]:
    """Join a month to the year under it, and drop the second half of any other wrapped header."""
    dropped = set()
    for at, upper in enumerate(found):
        under = [(n, k) for n, k in enumerate(found) if n not in dropped and _is_under(k, upper)]
        under.sort(key=lambda pair: abs(pair[1].place.middle - upper.place.middle))
        for n, lower in under:
            if upper.field == "month" and type(lower.value) is int and lower.field == "when":
                found[at] = replace(upper, field="when", value=month_end(lower.value, upper.value))
            elif upper.field == "month" and lower.value == "before":
                dropped.add(at)
                break
            elif upper.field != lower.field:
                continue
            elif isinstance(upper.value, date | int):
                # Of two dates, the upper is the statement's own and no header.
                dropped.add(at)
                break
            dropped.add(n)
            break
    return [word for at, word in enumerate(found) if at not in dropped and word.field != "month"]


def _covering(layer: list[Keyword], leaves: list[Keyword], is_grid: bool) -> list[Keyword]:
    """The header over each leaf: centred on its leaves, or in a grid at their left."""
    if is_grid:
        starts = [word.place.left for word in layer]
        return [layer[max(sum(s < leaf.place.right for s in starts) - 1, 0)] for leaf in leaves]
    groups, seen = [0], {leaves[0].value}
    for leaf in leaves[1:]:
        # The leaves start again under the next header.
        groups.append(groups[-1] + (leaf.value in seen))
        seen = {leaf.value} if leaf.value in seen else seen | {leaf.value}
    if groups[-1] == 1 and len(layer) == 1 and layer[0].value == "consolidated":
        # The bank's own columns are headed by its name.
        near = min(
            range(len(leaves)), key=lambda at: abs(leaves[at].place.middle - layer[0].place.middle)
        )
        own = replace(layer[0], value="individual")
        return [layer[0] if group == groups[near] else own for group in groups]
    if groups[-1] + 1 == len(layer):
        return [layer[group] for group in groups]
    return [min(layer, key=lambda w: abs(w.place.middle - leaf.place.middle)) for leaf in leaves]


def headed_columns(texts: list[Text], is_grid: bool) -> list[tuple[Text, Column]]:
    """Return, for each column from the left, its lowest header's place and what its headers say."""
    layers: dict[str, list[Keyword]] = {}
    for word in sorted(_unwrapped(list(keywords(texts))), key=lambda word: word.place.left):
        layers.setdefault(word.field, []).append(word)
    codes = [(word.place, Column(is_code=True)) for word in layers.pop("is_code", [])]
    if not layers:
        return codes
    leaves = max(layers.values(), key=lambda layer: (len(layer), layer[0].place.y))
    leaf_fields = [dict[str, Any]() for _ in leaves]
    for field, layer in layers.items():
        over = layer if len(layer) == len(leaves) else _covering(layer, leaves, is_grid)
        for fields_of_leaf, word in zip(leaf_fields, over, strict=True):
            fields_of_leaf[field] = word.value
    columns = [
        (leaf.place, Column(**fields)) for leaf, fields in zip(leaves, leaf_fields, strict=True)
    ]
    return sorted(codes + columns, key=lambda column: by_left(column[0]))

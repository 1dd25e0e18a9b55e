"""From words to phrases and rows, and what a phrase is: a figure, a list marker or a title."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

from jamin.tasks.reading.cells.numbers import NATIVE
from jamin.tasks.reading.ojk.headings import plain, title_kind
from jamin.tasks.reading.pdf.text import Text

FIGURE = re.compile(r"(Rp\.? ?)?[(-]{0,2} ?[.,]?\d[\d.,]* ?%? ?[)-]?%?$|-{1,3}$")
MARKER = re.compile(
    r"(\(?(\d{1,2}(\.\d)*|[a-zA-Z]|[ivx]+|[IVX]+) ?[.)]|\d{1,2}(\.\d)*|[a-z]|[IVX]+)$"
)
YEAR = re.compile(r"(19|20)\d\d$")
_GROUPED = re.compile(r"-?\d{1,3}([.,])\d{3}(\1\d{3})*$|\(\d{1,3}([.,])\d{3}(\3\d{3})*\)$")
_AMOUNT = re.compile(r"[(-]?\d{1,3}[.,]\d\d[\d.,]*[%)]*$")
# A print date, a page number or a browser's address line.
_STAMP = re.compile(
    r"(?i)tanggal cetak|dicetak|printed|\d:\d\d(:\d\d)?\b|https?://"
    r"|^(hal(aman)?|page)\b[.:]? ?\d|^hal:|^\d+ (dari|of) \d+$"
)
_BARE_TITLE = re.compile(
    r"neraca|posisi keuangan|(perhitungan )?(rasio keuangan|laba rugi)|kualitas a\w+ produktif"
    r"|perhitungan k|komitmen (dan )?kontinjensi|(susunan )?(pengurus|pemegang saham)"
    r"|balance sheets?|income statements?|(key )?financial ratios|calculation of"
)


def in_rows(texts: Iterable[Text]) -> list[list[Text]]:
    """From the top down, each from left to right."""
    rows: list[list[Text]] = []
    for text in sorted(texts, key=lambda text: text.y):
        if rows and text.y - rows[-1][0].y < 0.36 * min(text.height, rows[-1][0].height):
            rows[-1].append(text)
        else:
            rows.append([text])
    for row in rows:
        row.sort(key=lambda text: text.left)
    return rows


def joined(words: list[Text]) -> Text:
    first = words[0]
    text = " ".join([word.text for word in words])
    return Text(text, first.left, words[-1].right, first.y, first.height, words)


def _is_apart(before: Text, word: Text) -> bool:
    gap = (word.left - before.right) / max(word.height, before.height)
    if gap > 0.62:
        return True
    # In a tight table, a figure is no further from its neighbour than a word is.
    if _AMOUNT.match(before.text):
        return word.text not in ("%", ")")
    return bool(_AMOUNT.match(word.text)) and before.text not in ("(", "-", "Rp", "Rp.")


def phrases(words: list[Text]) -> list[Text]:
    found: list[Text] = []
    for row in in_rows(words):
        runs = [[row[0]]]
        for word in row[1:]:
            before = runs[-1][-1]
            if word.text == before.text and word.left - before.left < (word.right - word.left) / 3:
                continue  # Bold type can be the same word printed twice.
            if abs(word.left - before.right) < 0.08 * word.height:
                before.text, before.right = before.text + word.text, word.right
            elif _is_apart(before, word):
                runs.append([word])
            else:
                runs[-1].append(word)
        line = list(map(joined, runs))
        has_figures = any(_GROUPED.match(text.text) for text in line)
        if has_figures or not any(_STAMP.search(text.text) for text in line):
            found += line
    return _with_numbers_whole(found)


def is_amount(text: Text) -> bool:
    """A figure that cannot be a list number, a year or a page number."""
    return bool(_AMOUNT.match(text.text))


def is_label(text: Text) -> bool:
    return not FIGURE.match(text.text) and not MARKER.match(text.text)


def _with_numbers_whole(texts: list[Text]) -> list[Text]:
    """Join a long number that wraps inside its cell."""
    gone: set[int] = set()
    for at, upper in enumerate(texts):
        if id(upper) in gone or not is_amount(upper):
            continue
        is_whole = _GROUPED.match(upper.text)
        for lower in texts[at + 1 : at + 60]:
            drop = (lower.y - upper.y) / upper.height
            if drop > 1.9:
                break
            if drop < 0.5 or (is_whole and lower.text[0] not in ".,") or not upper.overlaps(lower):
                continue
            whole = upper.text + lower.text
            # With one mark only, the upper may be a ratio such as 22,58 above a zero.
            if _GROUPED.match(whole) and len(re.findall(r"[.,]", whole)) > 1:
                upper.text = whole
                gone.add(id(lower))
                break
    return [text for text in texts if id(text) not in gone]


@lru_cache(maxsize=4096)
def statement_kind(text: str) -> str | None:
    """With no "Laporan", a title is in capitals, and "LABA (RUGI)" is still a line."""
    is_bare = text.isupper() and not re.search(r"LABA ?[(/]", text)
    if is_bare and _BARE_TITLE.match(plain(text)):
        return title_kind(text, anywhere=True)
    return title_kind(text, anywhere=False)


def split_where(text: Text, between: re.Pattern[str]) -> list[Text]:
    """Split a phrase between each two words that `between` matches."""
    runs = [[text.words[0]]]
    for before, word in pairwise(text.words):
        if between.match(f"{before.text} {word.text}"):
            runs.append([])
        runs[-1].append(word)
    return list(map(joined, runs))


def as_cell(text: str, is_ratio: bool) -> str:
    """A figure as a native number, since the style may change from page to page.

    A lone mark before three digits groups thousands in an amount, and is decimal in a ratio.
    What is no number stays as printed, for the OJK reader to refuse.
    """
    digits = re.sub(r"[^\d.,]", "", text.removeprefix("Rp.").removeprefix("Rp"))
    sign, percent = "-" * ("(" in text or "-" in text), "%" * ("%" in text)
    marks = re.findall(r"[.,]", digits)
    if text.count("(") != text.count(")"):
        return f"#{text}"
    if not marks or (_GROUPED.match(digits) and (len(marks) > 1 or not (is_ratio or percent))):
        return f"{NATIVE}{sign}{re.sub('[.,]', '', digits)}{percent}"
    whole, _, fraction = digits.rpartition(marks[-1])
    if fraction and marks[-1] not in whole and (whole.isdigit() or _GROUPED.match(whole)):
        return f"{NATIVE}{sign}{re.sub('[.,]', '', whole)}.{fraction}{percent}"
    return f"#{text}"

"""Which lines of OJK's forms a printed label can be."""

import re
from collections import defaultdict
from functools import lru_cache

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from jamin.config.report_forms import FormLine, forms
from jamin.config.settings import Labels
from jamin.tasks.reading.base import words

DEPOSITS, LOANS = "customer_deposits_idr", "gross_loans_idr"
_SPELLINGS = {
    "aktiva": "aset",
    "kewajiban": "liabilitas",
    "jumlah": "total",
    "biaya": "beban",
    "passiva": "pasiva",
    "hutang": "utang",
}
_OLD_SPELLING = re.compile("|".join(_SPELLINGS))
# About one slip in six letters.
_LEAST_LIKENESS = 0.82
# A wording with one of these words more or less is another line, and no slip.
_DISTINGUISHING_WORDS = ("bank", "bpr", "net", "gross", "bersih", "total")
_SHORT_NAME = re.compile(
    r"[(/-] ?(CAR|KPMM|ROA|ROE|NIM|BOPO|LDR|FDR)\)?$|^(ROA|ROE|NIM|BOPO|LDR|FDR) [(-]"
)
_FORMULA = re.compile(r"\((?:[IVX]+|[A-E]|\d)( ?[+-] ?(?:[IVX]+|[A-E]|\d))+\)$")


@lru_cache(maxsize=16384)
def key_of(label: str) -> str:
    """Return a wording without its case, spaces and punctuation, and in one spelling."""
    return _OLD_SPELLING.sub(lambda old: _SPELLINGS[old[0]], words(label).replace(" ", ""))


def differ_in_meaning(first: str, second: str) -> bool:
    """Say whether one of two keys has a word, such as "bank", that makes it another line."""
    is_longer = abs(len(first) - len(second)) > 2
    return is_longer and any((word in first) != (word in second) for word in _DISTINGUISHING_WORDS)


class Wordings:
    """The wordings of the forms' lines, with those that the settings add."""

    def __init__(self, entries: tuple[tuple[str, ...], ...]) -> None:
        """Index the wordings. An entry is a key of [labels.ojk], followed by its wordings."""
        self._further: dict[str, str] = {}
        alike: dict[str, set[str]] = defaultdict(set)
        for name, *labels in entries:
            keys = {key_of(label) for label in (name, *labels)}
            for key in keys:
                if name in (DEPOSITS, LOANS):
                    self._further[key] = name
                else:
                    alike[key] |= keys
        self._lines: dict[str, dict[FormLine, float]] = {key: {} for key in self._further}
        self.keys_of = {line: self._keys_of(line, alike) for form in forms() for line in form.lines}
        for line, keys in self.keys_of.items():
            for key in keys:
                # A form's own wording tells it from the forms that word the line otherwise.
                is_own = key == key_of(line.wordings[0])
                self._lines.setdefault(key, {})[line] = 1 if is_own else 0.9
        self._keys = list(self._lines)
        self.closest = lru_cache(maxsize=16384)(self._closest)
        self.lines = lru_cache(maxsize=16384)(self._lines_like)

    @staticmethod
    def _keys_of(line: FormLine, alike: dict[str, set[str]]) -> set[str]:
        own = {key_of(wording) for wording in line.wordings}
        return own.union(*(alike.get(key, ()) for key in own))

    def _closest(self, label: str) -> dict[str, float]:
        """The known wordings nearest to a label, each with its likeness from 0 to 1."""
        key = key_of(label)
        # A footnote's number may be set against the last word.
        bare = re.sub(r"(?<=[a-z]{3})\d$", "", key)
        for exact in (key, bare, key_of(_FORMULA.sub("", label))):
            if exact in self._lines:
                return {exact: 1}
        if short := _SHORT_NAME.search(label):
            return {key_of(short[1] or short[2]): 0.95}
        # A label may be in two languages: "Kas / Cash".
        halves = [key_of(half) for half in label.split(" / ")]
        if len(halves) > 1 and halves[0] in self._lines:
            return {halves[0]: 0.95}
        if len(key) < 6:
            return {}
        near = process.extract(
            key, self._keys, scorer=Levenshtein.normalized_similarity, score_cutoff=_LEAST_LIKENESS
        )
        found = {other: score for other, score, _ in near if not differ_in_meaning(key, other)}
        best = max(found.values(), default=0)
        return {other: score for other, score in found.items() if score > best - 0.02}

    def _lines_like(self, label: str) -> dict[FormLine, float]:
        found: dict[FormLine, float] = {}
        for key, likeness in self.closest(label).items():
            for line, score in self._lines[key].items():
                found[line] = max(found.get(line, 0), likeness * score)
        return found

    def likeness(self, label: str) -> float:
        """Return how like a known wording a label is, from 0 to 1."""
        return max(self.closest(label).values(), default=0)

    def further_line(self, label: str) -> str | None:
        """Return `DEPOSITS` or `LOANS` if the label counts as such wherever it is printed."""
        return next(
            (self._further[key] for key in self.closest(label) if key in self._further), None
        )


_cached_wordings = lru_cache(maxsize=4)(Wordings)


def wordings_of(labels: Labels) -> Wordings:
    """Return the forms' wordings with those under [labels.ojk], from a cache if it has them."""
    return _cached_wordings(tuple((name, *wordings) for name, wordings in labels.ojk.items()))

"""Which item a header names, in the many ways that people word one."""

import re
from difflib import get_close_matches

from jamin.config.names import RATIOS
from jamin.schemas.figures import AMOUNTS
from jamin.tasks.reading.base import Reading, words
from jamin.tasks.reading.cells.units import UNIT_WORDS

# Each kind of deposit, and then its sharia forms.
DEPOSIT_KINDS = {
    "current_accounts_idr": ("wadiah_current_accounts_idr", "mudharabah_current_accounts_idr"),
    "savings_idr": ("wadiah_savings_idr", "mudharabah_savings_idr"),
    "time_deposits_idr": ("mudharabah_time_deposits_idr",),
}
DEPOSIT_PARTS = tuple(part for kind, forms in DEPOSIT_KINDS.items() for part in (kind, *forms))
MONEY = (*AMOUNTS, *DEPOSIT_PARTS, "interbank_liabilities_idr", "sharia_financing_idr")
FIGURES = (*MONEY, *RATIOS)
_NUMBERING = re.compile(r"^\W*(\d{1,2}|[a-z]|[IVX]{1,4})[.)]\s+|(?<=[a-zA-Z])\s*[*\d]\)$")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SMALL_WORDS = {"on", "to", "of", "and", "dan", "terhadap", "yang", "atas"}
_PERCENT = re.compile(r"%|(?<![a-z])(pct|persen|percent)", re.I)


def header_key(text: str) -> str:
    """Reduce a header to a key for look-up: "Total Aset (Rp juta)" gives "totalaset"."""
    return UNIT_WORDS.sub("", words(text)).replace(" ", "")


def _singular(text: str) -> str:
    return header_key(re.sub(r"(?<=\w{3})s\b", "", UNIT_WORDS.sub("", words(text))))


def _abbreviates(short: str, long: str) -> bool:
    spelled = UNIT_WORDS.sub("", words(long)).split()
    forms = spelled, [word for word in spelled if word not in _SMALL_WORDS]
    initials = ["".join(word[0] for word in form) for form in forms]
    return len(header_key(short)) > 1 and header_key(short) in initials


class Headers:
    """A look-up from a header's wording to the item that it names, such as total_assets_idr."""

    def __init__(self, reading: Reading) -> None:
        labels = reading.labels.table
        named = [(label, item) for item in labels for label in labels[item]]
        named += [(item, item) for item in (*labels, *AMOUNTS)]
        self._wordings = {header_key(label): label for label, _ in named}
        self._items = {header_key(label): item for label, item in named}
        self._singulars = {_singular(label): item for label, item in named if item in FIGURES}
        self._seen: dict[str, str | None] = {}

    def item(self, text: str | None) -> str | None:
        """Return the item that a header names, or None."""
        if not text or len(text) >= 200 or not re.search(r"[^\W\d]", text):
            return None
        if text not in self._seen:
            self._seen[text] = _in_its_unit(self._worded(text), text)
        return self._seen[text]

    def closest(self, text: str) -> str | None:
        """Return the known wording most like a header, or None if none is near."""
        near = get_close_matches(header_key(text), self._wordings, n=1, cutoff=0.7)
        return self._wordings[near[0]] if near else None

    def _worded(self, text: str) -> str | None:
        if not header_key(text):
            return "unit" if words(text) in ("satuan", "satuan rp", "satuan rupiah") else None
        bare = _NUMBERING.sub("", text)
        return (
            self._plain(text) or self._plain(bare) or self._bracketed(bare) or self._bilingual(bare)
        )

    def _plain(self, text: str) -> str | None:
        if not header_key(text):
            return None
        if item := self._items.get(header_key(text)) or self._singulars.get(_singular(text)):
            return item
        for padding, items in ((r"^(total|jumlah|jml) ", MONEY), (r"\bra[st]io\b", RATIOS)):
            if (item := self._singulars.get(_singular(re.sub(padding, "", words(text))))) in items:
                return item
        return None

    def _bracketed(self, text: str) -> str | None:
        """Return the item of a header with brackets, such as "Return on Assets (ROA)".

        Brackets count only if they say the same again: "Kredit (Macet)" is not all loans.
        """
        for found in _BRACKETS.finditer(text):
            before, inside, after = text[: found.start()], found[1], text[found.end() :]
            first, second = self._plain(f"{before} {after}"), self._plain(f"{inside} {after}")
            if _abbreviates(inside, before):
                return second or first
            if _abbreviates(before, inside):
                return first or second
            if first and first == second:
                return first
        return None

    def _bilingual(self, text: str) -> str | None:
        items = {self._plain(half) for half in re.split(r"[/|\n]| - ", text) if header_key(half)}
        return items.pop() if len(items) == 1 else None


def _in_its_unit(item: str | None, text: str) -> str | None:
    """Correct an item by the unit in its header.

    "DPK (%)" is a share or a growth rate, and "NPL (Rp juta)" an amount.
    """
    if _PERCENT.search(text):
        return "npl_pct" if item == "non_performing_loans_idr" else None if item in MONEY else item
    if item == "npl_pct" and re.search(r"\b(rp|idr|rupiah)\b", words(text)):
        return "non_performing_loans_idr"
    return item

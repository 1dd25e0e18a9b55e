"""The report's sentences and numbers, in English or Indonesian."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from jamin.tasks.reporting import wording

LANGUAGES = ("en", "id")
_NUMBER_SYMBOLS = {"en": str.maketrans("-", "−"), "id": str.maketrans("-,.", "−.,")}
_SPACE = "\N{NO-BREAK SPACE}"


@cache
def catalogue() -> dict[str, list[str]]:
    """Return the report's wordings by key, each in every one of `LANGUAGES`."""
    text = files("jamin.tasks.reporting").joinpath("catalogue.toml").read_text(encoding="utf-8")
    parts = tomllib.loads(text)
    return {f"{part}.{key}": entry for part in parts for key, entry in parts[part].items()}


@dataclass(frozen=True)
class Language:
    """The report's wording in one language. Call it with a key to get that sentence."""

    code: str

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Language":
        """Return the language that the settings choose.

        A period stored before there was a choice is in English.
        """
        return cls(settings.get("report", {}).get("language", "en"))

    def _entry(self, key: str) -> str:
        return catalogue()[key][LANGUAGES.index(self.code)]

    def __call__(self, key: str, /, **values: object) -> str:
        """Return the sentence with this key, with `values` filled in."""
        return self._entry(key).format(**values)

    def html(self, key: str, /, **values: object) -> Markup:
        """Return a sentence with markup among its values. The other values are escaped."""
        return Markup.escape(self._entry(key)).format(**values)

    def parts(self, key: str, /, **values: object) -> list[str]:
        """Return the parts of an entry that lists several between bars, such as headings."""
        return [part.format(**values) for part in self._entry(key).split("|")]

    def name(self, name: str) -> str:
        """Return the label of a code name, such as a scheme or a ratio.

        A name that the catalogue lacks, such as a user's own kind of owner, is only tidied.
        """
        if f"name.{name}" in catalogue():
            return self._entry(f"name.{name}")
        return wording.LABELS.get(name) or wording.title_of(name)

    def inline(self, name: str) -> str:
        """Return a name's label as it is written within a sentence."""
        text = self.name(name)
        return text if text.startswith(("PD", "Asnawi")) else text[:1].lower() + text[1:]

    def number(self, value: float | None, form: str = ",") -> str:
        """Format a number with this language's separators.

        `form` is as for format(). What rounds to nothing has no minus sign.
        """
        if value is None:
            return ""
        text = format(value, form)
        return (text if text.strip("+-0.%") else text.lstrip("+-")).translate(
            _NUMBER_SYMBOLS[self.code]
        )

    def unit(self, amount: float) -> tuple[int, str]:
        """Return the scale that suits an amount, such as 10**9, and this language's word for it."""
        size, unit = wording.scale_of(amount)
        return size, unit and self(f"number.{unit}")

    def rupiah(self, amount: float | None, signed: bool = False) -> str:
        """Format an amount in a unit that suits it, such as Rp14.08 tn; None is a dash."""
        if amount is None:
            return "–"
        figure, _, unit = wording.rupiah(amount, signed).partition(" ")
        return figure.translate(_NUMBER_SYMBOLS[self.code]) + (
            unit and _SPACE + self(f"number.{unit}")
        )

    def percent(self, share: float | None) -> str:
        """Format a share from 0 to 1 as a percentage."""
        if share is not None and 0 < share < 1e-5:
            return self("number.under", share=self.percent(1e-5))
        return wording.percent(share).translate(_NUMBER_SYMBOLS[self.code])

    def rough_percent(self, share: float | None) -> str:
        """Format a chance that rests on assumptions, to two figures."""
        if share is not None and 0.995 <= share < 1:
            return self("number.over", share=self.percent(0.99))
        return self.percent(share and float(f"{share:.2g}"))

    def count(self, number: int, noun: str) -> str:
        """Write a number with its noun, singular or plural."""
        return f"{self.number(number)} {self.parts(f'count.{noun}')[number != 1]}"

    def listed(self, items: Sequence[str], last_word: str = "and") -> str:
        """Join items as a sentence does: "A, B and C", or with "or" as the `last_word`."""
        *first, last = items
        return f"{', '.join(first)} {self(f'number.{last_word}')} {last}" if first else last

    def quarter(self, period: str) -> str:
        """Write a period such as 2023Q4 in this language."""
        return self("number.quarter", year=period[:4], number=period[-1])

    def date(self, day: date) -> str:
        """Write a date with its month's name, such as 31 December 2023."""
        return wording.indonesian_date(day) if self.code == "id" else f"{day.day} {day:%B %Y}"

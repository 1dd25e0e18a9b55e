"""The amounts of an XBRL instance, where one line may be given twice or in another currency."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from itertools import combinations

from jamin.tasks.reading.base import Unreadable


@dataclass(frozen=True)
class Fact:
    """One numeric value of an XBRL instance, as it is written there."""

    element: str
    context: str
    unit: str
    text: str
    # The `decimals` attribute: -6 says that the value was rounded to millions.
    decimals: str

    @property
    def place(self) -> str:
        """Its element and context, for a message."""
        return f"{self.element} in context {self.context}"

    @property
    def value(self) -> Decimal:
        """Its number. A text that is no finite number refuses the file."""
        try:
            if (value := Decimal(self.text)).is_finite():
                return value
        except InvalidOperation:
            pass
        raise Unreadable(
            "bad_value", f"{self.place} is {self.text[:40]!r}, not a number. Download it again."
        )

    @property
    def margin(self) -> Decimal:
        """The most that rounding can have moved the value."""
        is_rounded = self.decimals.lstrip("+-").isdecimal()
        return Decimal(10) ** -int(self.decimals) / 2 if is_rounded else Decimal()


def _agree(first: Fact, second: Fact) -> bool:
    """Tell whether two facts can be one amount, rounded to different numbers of digits."""
    if first.margin == second.margin:
        return first.value == second.value
    return abs(first.value - second.value) <= first.margin + second.margin


class Amounts(Mapping[str, Decimal]):
    """One period's rupiah amounts, by line.

    A line is settled when it is asked for, so a fault in one that is never used costs nothing.
    """

    def __init__(self) -> None:
        self._facts: dict[str, list[Fact]] = {}

    def add(self, key: str, fact: Fact) -> None:
        """Keep a fact under its line's key, beside any others for that line."""
        self._facts.setdefault(key, []).append(fact)

    def __getitem__(self, key: str) -> Decimal:
        facts = self._facts[key]
        if not (in_rupiah := [fact for fact in facts if fact.unit == "IDR"]):
            raise Unreadable(
                "currency",
                f"{facts[0].place} is given only in {facts[0].unit}, and only rupiah is read. "
                "Enter the converted figures in a statements table.",
            )
        distinct = {(fact.value, fact.margin): fact for fact in in_rupiah}.values()
        for first, second in combinations(distinct, 2):
            if not _agree(first, second):
                raise disagreement(first.place, f"{first.value:,}", f"{second.value:,}")
        return min(in_rupiah, key=lambda fact: fact.margin).value

    def __iter__(self) -> Iterator[str]:
        return iter(self._facts)

    def __len__(self) -> int:
        return len(self._facts)


def disagreement(place: str, first: str, second: str) -> Unreadable:
    """Return the error for something that a filing gives twice, with different values."""
    return Unreadable(
        "repeated_figure",
        f"{place} is given twice, as {first} and as {second}. Use the filing's xlsx workbook, or "
        "ask the bank for a corrected filing.",
    )

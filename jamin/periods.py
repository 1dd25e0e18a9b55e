"""Quarters, half-years and month ends."""

import calendar
import re
from dataclasses import dataclass
from datetime import date
from functools import cache


@cache
def month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def month_number(day: date) -> int:
    """Months since year 0, so that a difference is a count of months."""
    return day.year * 12 + day.month - 1


def end_of_month(number: int) -> date:
    return month_end(number // 12, number % 12 + 1)


@dataclass(frozen=True, order=True)
class Half:
    """A premium period: January to June, or July to December."""

    number: int

    @classmethod
    def parse(cls, text: str) -> "Half":
        return cls(int(text[:4]) * 2 + int(text[5]) - 1)

    @classmethod
    def of(cls, day: date) -> "Half":
        return cls(month_number(day) // 6)

    @property
    def start(self) -> date:
        return end_of_month(self.number * 6).replace(day=1)

    @property
    def end(self) -> date:
        return end_of_month(self.number * 6 + 5)

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    def shift(self, halves: int) -> "Half":
        return Half(self.number + halves)

    def __str__(self) -> str:
        return f"{self.number // 2}H{self.number % 2 + 1}"


@dataclass(frozen=True, order=True)
class Quarter:
    """The period of one run."""

    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        found = re.fullmatch(r"((?:19|20)\d\d)-?Q([1-4])", text.strip().upper())
        if not found:
            raise ValueError(f"{text!r} is not a quarter; write it like 2023Q4")
        return cls(int(found[1]) * 4 + int(found[2]) - 1)

    @classmethod
    def of(cls, day: date) -> "Quarter":
        return cls(month_number(day) // 3)

    @property
    def end(self) -> date:
        return end_of_month(self.number * 3 + 2)

    @property
    def half(self) -> Half:
        return Half(self.number // 2)

    @property
    def billed_half(self) -> Half:
        """The half-year whose invoice a run for this quarter writes."""
        return self.half.shift(1)

    @property
    def closes_half(self) -> bool:
        return self.number % 2 == 1

    def shift(self, quarters: int) -> "Quarter":
        return Quarter(self.number + quarters)

    def through(self, last: "Quarter") -> list["Quarter"]:
        return [Quarter(number) for number in range(self.number, last.number + 1)]

    def __str__(self) -> str:
        return f"{self.number // 4}Q{self.number % 4 + 1}"

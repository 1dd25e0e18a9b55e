"""Quarters, half-years and month ends."""

import calendar
import re
from dataclasses import dataclass
from datetime import date
from functools import cache


@cache
def month_end(year: int, month: int) -> date:
    """Return the last day of a calendar month."""
    return date(year, month, calendar.monthrange(year, month)[1])


def month_number(day: date) -> int:
    """Return the months since year 0, so that a difference is a count of months."""
    return day.year * 12 + day.month - 1


def end_of_month(number: int) -> date:
    """Return the last day of the month with this `month_number`."""
    return month_end(number // 12, number % 12 + 1)


@dataclass(frozen=True, order=True)
class Half:
    """A premium period: January to June, or July to December."""

    number: int

    @classmethod
    def parse(cls, text: str) -> "Half":
        """Return the half-year written like 2023H2."""
        return cls(int(text[:4]) * 2 + int(text[5]) - 1)

    @classmethod
    def of(cls, day: date) -> "Half":
        """Return the half-year that contains `day`."""
        return cls(month_number(day) // 6)

    @property
    def start(self) -> date:
        """The first day: 1 January or 1 July."""
        return end_of_month(self.number * 6).replace(day=1)

    @property
    def end(self) -> date:
        """The last day: 30 June or 31 December."""
        return end_of_month(self.number * 6 + 5)

    @property
    def days(self) -> int:
        """The number of days in the half-year."""
        return (self.end - self.start).days + 1

    def shift(self, halves: int) -> "Half":
        """Return the half-year that many later, or earlier if the number is negative."""
        return Half(self.number + halves)

    def __str__(self) -> str:
        return f"{self.number // 2}H{self.number % 2 + 1}"


@dataclass(frozen=True, order=True)
class Quarter:
    """A calendar quarter, which is the period of one run."""

    number: int

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        """Return the quarter written like 2023Q4, or raise ValueError."""
        found = re.fullmatch(r"((?:19|20)\d\d)-?Q([1-4])", text.strip().upper())
        if not found:
            raise ValueError(f"{text!r} is not a quarter; write it like 2023Q4")
        return cls(int(found[1]) * 4 + int(found[2]) - 1)

    @classmethod
    def of(cls, day: date) -> "Quarter":
        """Return the quarter that contains `day`."""
        return cls(month_number(day) // 3)

    @property
    def end(self) -> date:
        """The quarter's last day."""
        return end_of_month(self.number * 3 + 2)

    @property
    def half(self) -> Half:
        """The half-year that contains the quarter."""
        return Half(self.number // 2)

    @property
    def billed_half(self) -> Half:
        """The half-year whose invoice a run for this quarter writes."""
        return self.half.shift(1)

    @property
    def closes_half(self) -> bool:
        """Whether this is a second or fourth quarter, the last of its half-year."""
        return self.number % 2 == 1

    def shift(self, quarters: int) -> "Quarter":
        """Return the quarter that many later, or earlier if the number is negative."""
        return Quarter(self.number + quarters)

    def through(self, last: "Quarter") -> list["Quarter"]:
        """Return every quarter from this one to `last`, both included."""
        return [Quarter(number) for number in range(self.number, last.number + 1)]

    def __str__(self) -> str:
        return f"{self.number // 4}Q{self.number % 4 + 1}"

"""Long tables kept a year at a time, so that a quarter loads only the years that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from jamin.flows.runtime.nodes import F, joined, view
from jamin.periods import Quarter
from jamin.tasks import frames

Year = TypeVar("Year")
within = view(frames.dated_within)


@dataclass(frozen=True)
class Shelf(Generic[F]):
    """`years` is never empty, but may have gaps. `day` is the column that dates a row."""

    years: dict[int, F]
    day: str = "period_end"

    def at(self, quarter: Quarter) -> F:
        return view(frames.at)(self.years[quarter.end.year], quarter)

    def between(self, after: date, until: date) -> F:
        """Only a year that is cut has to be loaded to find a cache key."""
        parts = [
            rows
            if after < date(year, 1, 1) and date(year, 12, 31) <= until
            else within(rows, self.day, after, until)
            for year, rows in self.years.items()
            if after < date(year, 12, 31) and year <= until.year
        ]
        return joined(parts or [within(next(iter(self.years.values())), self.day, until, until)])

    def up_to(self, quarter: Quarter, quarters: int | None = None) -> F:
        """The rows known by a quarter's end, or only those of its last few quarters."""
        return self.between(
            date.min if quarters is None else quarter.shift(-quarters).end, quarter.end
        )


def shelf(years: dict[int, Year], table: Callable[[Year], F], day: str = "period_end") -> Shelf[F]:
    return Shelf({year: table(tables) for year, tables in years.items()}, day)


def before(years: dict[int, Year], year: int) -> list[Year]:
    """The last of `years` before that one, as a list of one or none."""
    return [tables for earlier, tables in years.items() if earlier < year][-1:]

"""Long tables kept a year at a time, so that a quarter loads only the years that it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from jamin.engine.lazy import F, concat
from jamin.flows.graph.views import at_quarter, dated_within
from jamin.periods import Quarter

YearTables = TypeVar("YearTables")


@dataclass(frozen=True)
class TableByYear(Generic[F]):
    """One long table as a lazy table for each year. `years` is never empty, but may have gaps."""

    years: dict[int, F]
    date_column: str = "period_end"

    def at(self, quarter: Quarter) -> F:
        """Take one quarter's rows."""
        return at_quarter(self.years[quarter.end.year], quarter)

    def between(self, after: date, until: date) -> F:
        """Take the rows dated after one day and up to another.

        Only a year that is cut has to be loaded to find a cache key.
        """
        parts = [
            rows
            if after < date(year, 1, 1) and date(year, 12, 31) <= until
            else dated_within(rows, self.date_column, after, until)
            for year, rows in self.years.items()
            if after < date(year, 12, 31) and year <= until.year
        ]
        if parts:
            return concat(parts)
        # No rows, but the table's columns.
        return dated_within(next(iter(self.years.values())), self.date_column, until, until)

    def up_to(self, quarter: Quarter, quarters: int | None = None) -> F:
        """Take the rows known by a quarter's end, or only those of its last few quarters."""
        after = date.min if quarters is None else quarter.shift(-quarters).end
        return self.between(after, quarter.end)


def table_by_year(
    years: dict[int, YearTables], pick: Callable[[YearTables], F], date_column: str = "period_end"
) -> TableByYear[F]:
    """Pick one table out of each year's tables."""
    return TableByYear({year: pick(tables) for year, tables in years.items()}, date_column)


def year_before(years: dict[int, YearTables], year: int) -> list[YearTables]:
    """Return the tables of the last year before `year`, as a list of one or none."""
    return [tables for earlier, tables in years.items() if earlier < year][-1:]

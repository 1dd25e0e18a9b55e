"""The record and the banks' history as the graph holds them: by year, and not yet computed."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple, cast

from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.flows.runtime.nodes import F, joined, value, view
from jamin.flows.runtime.runner import Runner
from jamin.flows.runtime.shelves import Shelf, before, shelf
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import InputFindings
from jamin.schemas.record import (
    Comparatives,
    Descriptions,
    Filed,
    Identified,
    Lives,
    Marks,
    Prices,
    Ratings,
    Record,
    RecordYear,
    Remembered,
    Sources,
)
from jamin.tasks.indicators.deposits import Deposits
from jamin.tasks.indicators.history import IndicatorHistory
from jamin.tasks.indicators.series import Series
from jamin.tasks.record.known import described_by, lives_by
from jamin.tasks.record.years import STATEMENT_KEY
from jamin.tasks.scoring.scores import ScoreHistory


@dataclass(frozen=True)
class Yearbook:
    """The record. `years` has only the years with some statement, rating or price."""

    banks: Identified
    years: dict[int, RecordYear]

    @property
    def marks(self) -> Frame[Marks]:
        return joined([self.banks.marks, *(year.marks for year in self.years.values())])

    @property
    def findings(self) -> Frame[InputFindings]:
        return joined([self.banks.findings, *(year.findings for year in self.years.values())])

    @property
    def statements(self) -> Shelf[Frame[Filed]]:
        return shelf(self.years, lambda year: year.statements)

    @property
    def sources(self) -> Shelf[Frame[Sources]]:
        return shelf(self.years, lambda year: year.sources)

    @property
    def comparatives(self) -> Shelf[Frame[Comparatives]]:
        return shelf(self.years, lambda year: year.comparatives, "filed_for")

    @property
    def ratings(self) -> Shelf[Frame[Ratings]]:
        return shelf(self.years, lambda year: year.ratings)

    @property
    def prices(self) -> Shelf[Frame[Prices]]:
        return shelf(self.years, lambda year: year.prices, "date")

    def known(self, since: int, quarter: Quarter) -> Remembered:
        """Every statement and rating from the year `since`, and what is remembered of earlier
        ones.
        """
        old, after = (
            [year.remembered for year in before(self.years, since)],
            date(since - 1, 12, 31),
        )
        return Remembered(
            joined([*(of.statements for of in old), self.statements.between(after, quarter.end)]),
            joined([*(of.ratings for of in old), self.ratings.between(after, quarter.end)]),
        )

    def lives(self, quarter: Quarter) -> Frame[Lives]:
        return view(lives_by)(self.banks.lives, quarter.end)

    def descriptions(self, quarter: Quarter) -> Frame[Descriptions]:
        return view(described_by)(self.banks.descriptions, quarter.end)

    def whole(self) -> Record:
        """Computed, with every year in memory."""

        def ordered(table: Shelf[F], *key: str) -> F:
            return cast(F, value(joined(list(table.years.values()))).sort(key, maintain_order=True))

        banks = value(self.banks)
        return Record(
            ordered(self.statements, *STATEMENT_KEY),
            ordered(self.sources, *STATEMENT_KEY),
            ordered(self.comparatives, *STATEMENT_KEY),
            banks.descriptions,
            banks.aliases,
            banks.parents,
            ordered(self.ratings, "bank_id", "period_end"),
            banks.lives,
            banks.payments,
            ordered(self.prices, "ticker", "date"),
            banks.macro,
            value(self.findings),
        )


class HistoryYear(NamedTuple):
    deposits: Deposits
    filed: IndicatorHistory
    scored: ScoreHistory
    series: Series


@dataclass(frozen=True)
class History:
    """`settings` has every quarter from before the first filing, and `years` all their years."""

    run: Runner
    rules: Rules
    settings: dict[Quarter, Settings]
    record: Yearbook
    years: dict[int, HistoryYear]
    first_filed: Quarter

    def of(self, table: Callable[[HistoryYear], F]) -> Shelf[F]:
        return shelf(self.years, table)

    def with_last(
        self,
        quarter: Quarter,
        table: Callable[[HistoryYear], F],
        carried: Callable[[HistoryYear], F],
    ) -> F:
        """A table's rows of the quarter's year, after each bank's last of the years before."""
        year = quarter.end.year
        return joined([*map(carried, before(self.years, year)), table(self.years[year])])

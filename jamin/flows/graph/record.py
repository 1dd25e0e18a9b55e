"""From files to the record: what the files say, with each bank identified and each figure once.

A year of the record is built again only if a file with rows in that year has changed.
"""

from dataclasses import dataclass
from datetime import date
from typing import cast

from jamin.config.rules import Rules
from jamin.config.settings import Ingest, Settings
from jamin.engine.lazy import F, compute, concat, view
from jamin.engine.runner import Runner
from jamin.flows.graph.by_year import TableByYear, table_by_year, year_before
from jamin.flows.graph.input_rows import InputRows
from jamin.periods import Quarter
from jamin.schemas.base import Frame
from jamin.schemas.inputs import FilesRead, InputFindings
from jamin.schemas.record import (
    CarriedRows,
    Comparatives,
    CompositeRatings,
    Descriptions,
    FiledStatements,
    IdentifiedBanks,
    Lifespans,
    Prices,
    QuarterDigests,
    Ratings,
    Record,
    RecordYear,
    Sources,
)
from jamin.tasks.indicators.readiness import FilingStatus, who_filed
from jamin.tasks.reading.batches import read_files
from jamin.tasks.reading.discovery import Source
from jamin.tasks.record.banks import identify_banks, year_mentions
from jamin.tasks.record.known import descriptions_known_by, lifespans_known_by
from jamin.tasks.record.versions import tables_in_force, year_in_force
from jamin.tasks.record.years import STATEMENT_KEY, ids_mentioned, record_year


@dataclass(frozen=True)
class RecordByYear:
    """The record as lazy tables. `years` has only those with some statement, rating or price."""

    banks: IdentifiedBanks
    years: dict[int, RecordYear]
    # About the rows that later versions of their files have dropped.
    version_findings: list[Frame[InputFindings]]

    @property
    def quarter_digests(self) -> Frame[QuarterDigests]:
        """The digests of each quarter's figures, which tell whether a result is out of date."""
        by_year = (year.quarter_digests for year in self.years.values())
        return concat([self.banks.quarter_digests, *by_year])

    @property
    def findings(self) -> Frame[InputFindings]:
        """The errors, warnings and notices from joining the files."""
        by_year = (year.findings for year in self.years.values())
        return concat([*self.version_findings, self.banks.findings, *by_year])

    @property
    def statements(self) -> TableByYear[Frame[FiledStatements]]:
        """Each bank's statements, with their sources merged."""
        return table_by_year(self.years, lambda year: year.statements)

    @property
    def sources(self) -> TableByYear[Frame[Sources]]:
        """The files and places that each statement's figures came from."""
        return table_by_year(self.years, lambda year: year.sources)

    @property
    def comparatives(self) -> TableByYear[Frame[Comparatives]]:
        """Earlier figures as later filings repeat them, under the date of the later filing."""
        return table_by_year(self.years, lambda year: year.comparatives, "filed_for")

    @property
    def ratings(self) -> TableByYear[Frame[Ratings]]:
        """The grades that the insurer supplied."""
        return table_by_year(self.years, lambda year: year.ratings)

    @property
    def composite_ratings(self) -> TableByYear[Frame[CompositeRatings]]:
        """OJK's composite ratings."""
        return table_by_year(self.years, lambda year: year.composite_ratings)

    @property
    def prices(self) -> TableByYear[Frame[Prices]]:
        """Daily share prices."""
        return table_by_year(self.years, lambda year: year.prices, "date")

    def filings(self, first_year: int, quarter: Quarter) -> CarriedRows:
        """Take the statements and ratings from a year to a quarter, and those carried into it."""
        carried = [year.carried for year in year_before(self.years, first_year)]
        dates = date(first_year - 1, 12, 31), quarter.end
        return CarriedRows(
            concat([*(rows.statements for rows in carried), self.statements.between(*dates)]),
            concat([*(rows.ratings for rows in carried), self.ratings.between(*dates)]),
        )

    def lifespans(self, quarter: Quarter) -> Frame[Lifespans]:
        """Take when banks opened, failed, merged or closed, as known at a quarter's end."""
        return view(lifespans_known_by)(self.banks.lifespans, quarter.end)

    def descriptions(self, quarter: Quarter) -> Frame[Descriptions]:
        """Take the banks' names, tickers, kinds and owners, as known at a quarter's end."""
        return view(descriptions_known_by)(self.banks.descriptions, quarter.end)

    def compute_all(self) -> Record:
        """Compute the whole record, with every year in memory."""

        def ordered(table: TableByYear[F], *key: str) -> F:
            rows = compute(concat(list(table.years.values())))
            return cast(F, rows.sort(key, maintain_order=True))

        banks = compute(self.banks)
        return Record(
            ordered(self.statements, *STATEMENT_KEY),
            ordered(self.sources, *STATEMENT_KEY),
            ordered(self.comparatives, *STATEMENT_KEY),
            banks.descriptions,
            banks.aliases,
            banks.parents,
            banks.addresses,
            ordered(self.ratings, "bank_id", "period_end"),
            ordered(self.composite_ratings, "bank_id", "period_end"),
            banks.lifespans,
            banks.payments,
            banks.adjustments,
            ordered(self.prices, "ticker", "date"),
            banks.macro,
            banks.deposit_tiers,
            compute(self.findings),
        )


def wire_reading(run: Runner, unread: list[Source], settings: Settings) -> FilesRead:
    """Wire the reading of files, which a cluster's workers could not see."""
    return run.on_this_machine()(read_files, unread, settings.ingest, settings.labels)


def _wire_versions(run: Runner, rows: InputRows) -> tuple[InputRows, list[Frame[InputFindings]]]:
    """Wire the retiring of rows, wherever a file has been saved more than once."""
    short_tables, years, findings = rows.short_tables, dict(rows.years), []
    if None in rows.versions:
        short_tables, found = run(tables_in_force, short_tables, rows.versions[None])
        findings.append(found)
    for year in sorted(years.keys() & rows.versions.keys()):
        years[year], found = run.labelled(year)(year_in_force, years[year], rows.versions[year])
        findings.append(found)
    return InputRows(short_tables, years), findings


def wire_record(run: Runner, rows: InputRows, limits: Ingest) -> RecordByYear:
    """Wire the rows in force, the identification of banks, and then each year of the record."""
    rows, version_findings = _wire_versions(run, rows)
    mentions = {
        year: run.labelled(year)(year_mentions, year_rows.statements, year_rows.ratings)
        for year, year_rows in rows.years.items()
    }
    banks = run(identify_banks, rows.short_tables, concat(list(mentions.values())))
    years: dict[int, RecordYear] = {}
    for year, year_rows in rows.years.items():
        ids = view(ids_mentioned)(banks.ids, mentions[year])
        carried = [previous.carried for previous in year_before(years, year)]
        years[year] = run.labelled(year)(
            record_year, year_rows, ids, banks.similar_names, carried, limits
        )
    return RecordByYear(banks, years, version_findings)


def wire_filing_status(
    run: Runner, record: RecordByYear, rules: Rules, quarter: Quarter
) -> FilingStatus:
    """Wire who has filed for a quarter. It needs no scores, so it can be computed alone."""
    return run.labelled(quarter)(
        who_filed,
        *record.filings(quarter.end.year, quarter),
        record.descriptions(quarter),
        record.lifespans(quarter),
        quarter,
        rules.for_quarter(quarter).readiness,
    )

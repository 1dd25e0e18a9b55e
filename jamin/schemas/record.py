"""The record: what the files in use say, with each bank identified and each figure said once."""

from typing import NamedTuple

import polars as pl

from jamin.schemas.base import Frame, Working
from jamin.schemas.inputs import InputFindings


class FileVersions(Working):
    """One row a readable version of a file that was saved more than once, in `Files`'s terms."""

    series: str
    file_id: str
    name: str
    arrival: int
    is_superseded: bool
    retired: str
    is_withdrawn: bool


class FiledStatements(Working):
    """One row a bank, month end and scope, with the amounts and ratios of `figures.py`."""

    bank_id: str
    period_end: pl.Date
    scope: str
    source_files: str


class Sources(Working):
    """One row a statement and place in a file that gave some of its fields."""

    bank_id: str
    period_end: pl.Date
    scope: str
    file: str
    place: str
    file_id: str
    fields: str


class Comparatives(Working):
    """One row a bank, date and scope, with its amounts as a later filing repeats them."""

    bank_id: str
    period_end: pl.Date
    scope: str
    filed_for: pl.Date


class Descriptions(Working):
    """One row a thing said of a bank, in rising order of authority."""

    bank_id: str
    known_from: pl.Date
    name: str
    ticker: str
    kind: str
    is_sharia: bool
    ownership: str


class Aliases(Working):
    """One row a code, ticker or name, and bank that it stands for."""

    alias: str
    bank_id: str


class Parents(Working):
    """One row a subsidiary."""

    bank_id: str
    parent_id: str


class Ratings(Working):
    """One row a bank and month end that the insurer rated."""

    bank_id: str
    period_end: pl.Date
    grade: int
    reason: str
    approved_by: str


class CompositeRatings(Working):
    """One row a bank and month end that OJK rated."""

    bank_id: str
    period_end: pl.Date
    composite_rating: int


class Addresses(Working):
    """One row a bank with an address."""

    bank_id: str
    address: str


class Lifespans(Working):
    """One row a bank with an event: when it opened, and when and how it ended."""

    bank_id: str
    opened_on: pl.Date
    event: str
    ended_on: pl.Date
    successor_id: str
    cost_idr: int
    settled_on: pl.Date


class Payments(Working):
    """One row a bank, fund, half-year named, if any, and day of payment."""

    bank_id: str
    billing_period: str
    paid_on: pl.Date
    amount_idr: int
    file: str
    fund: str


class Adjustments(Working):
    """One row a bank, fund, kind of adjustment, half-year named, if any, and day."""

    bank_id: str
    date: pl.Date
    adjustment: str
    amount_idr: int
    reason: str
    billing_period: str
    fund: str
    approved_by: str
    file: str


class Prices(Working):
    """One row a share and trading day."""

    ticker: str
    date: pl.Date
    close: float
    adjusted_close: float
    previous: float
    volume: float
    listed_shares: float


class Macro(Working):
    """One row a date, with rates, the index and the fund's balance where given."""

    date: pl.Date
    risk_free_pct: float
    market_index: float


class DepositTiers(Working):
    """One row a date and tier, in rising order: of a bank, or of the system's banks of a kind."""

    bank_id: str
    kind: str
    period_end: pl.Date
    up_to_idr: int
    amount_idr: int
    accounts: int


class QuarterDigests(Working):
    """One row a quarter and table of the record, with a digest of its figures for that quarter."""

    quarter_end: pl.Date
    table: str
    # The digest. Warehouses store it under this name.
    mark: str


class Mentions(Working):
    """One row a way in which a year's statements and ratings name a bank, with its first use."""

    seen: pl.Date
    arrival: int


class BankIds(Working):
    """One row a combination of `NAMED_BY`, with the `bank` that it means."""

    bank: str
    is_by_folder: bool
    is_registered_rural: bool


class SimilarNames(Working):
    """One row a pair of banks with near-identical names."""

    first: str
    second: str


class IdentifiedBanks(NamedTuple):
    """The part of the record that is small enough to be worked out whole."""

    ids: Frame[BankIds]
    similar_names: Frame[SimilarNames]
    descriptions: Frame[Descriptions]
    aliases: Frame[Aliases]
    parents: Frame[Parents]
    lifespans: Frame[Lifespans]
    payments: Frame[Payments]
    adjustments: Frame[Adjustments]
    addresses: Frame[Addresses]
    macro: Frame[Macro]
    deposit_tiers: Frame[DepositTiers]
    quarter_digests: Frame[QuarterDigests]
    findings: Frame[InputFindings]


class CarriedRows(NamedTuple):
    """The few rows up to a year's end that later years still need, however old they are."""

    statements: Frame[FiledStatements]
    ratings: Frame[Ratings]


class RecordYear(NamedTuple):
    """The rest of the record, for one calendar year."""

    statements: Frame[FiledStatements]
    sources: Frame[Sources]
    comparatives: Frame[Comparatives]
    ratings: Frame[Ratings]
    composite_ratings: Frame[CompositeRatings]
    prices: Frame[Prices]
    carried: CarriedRows
    quarter_digests: Frame[QuarterDigests]
    findings: Frame[InputFindings]


class Record(NamedTuple):
    """All of it at once, for `jamin read`."""

    statements: Frame[FiledStatements]
    sources: Frame[Sources]
    comparatives: Frame[Comparatives]
    descriptions: Frame[Descriptions]
    aliases: Frame[Aliases]
    parents: Frame[Parents]
    addresses: Frame[Addresses]
    ratings: Frame[Ratings]
    composite_ratings: Frame[CompositeRatings]
    lifespans: Frame[Lifespans]
    payments: Frame[Payments]
    adjustments: Frame[Adjustments]
    prices: Frame[Prices]
    macro: Frame[Macro]
    deposit_tiers: Frame[DepositTiers]
    findings: Frame[InputFindings]

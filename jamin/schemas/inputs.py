"""Rows as read from files, before banks are identified and sources merged."""

from datetime import date
from typing import NamedTuple

import pandera.polars as pa
import polars as pl

from jamin.config.names import FUNDS
from jamin.schemas.base import Frame, Model, Table, Working, between, column, one_of, rupiah
from jamin.schemas.figures import KINDS, SCOPES, Amounts, Ratios, balances_exactly, short_by_syirkah

# In rising order of authority.
SOURCES = ("idx", "ojk", "table")
EVENTS = ("opening", "failure", "merger", "closure")
ADJUSTMENTS = ("opening_balance", "advance_billed", "credit_note", "waiver", "write_off", "refund")
SEVERITIES = ("error", "warning", "notice")
IDENTIFIERS = ("bank_id", "ticker", "name")
# A report that names no bank may be identified by a folder in its path.
NAMED_BY = (*IDENTIFIERS, "path")
MACRO = ("risk_free_pct", "bond_yield_pct", "market_index", "fund_balance_idr")
NOT_RATED = 0
# What a rating may say of itself.
RATING_NOTES = ("reason", "approved_by")
_HALF_YEAR = r"^\d{4}H[12]$"


class Sourced(Table):
    """The columns that say where an input row came from."""

    file_id: str = column("The input it came from.")
    file: str = column("The file's name; within a zip, the zip's name first.")
    place: str = column("Where in the file.")


class Named(Sourced):
    """The columns by which an input row names its bank."""

    bank_id: str = column("OJK code.", optional=True)
    ticker: str = column("IDX ticker.", optional=True)
    name: str = column("Name.", optional=True)


class Described(Named):
    """The columns by which an input row describes its bank."""

    kind: str = one_of(KINDS, "Kind of bank.", optional=True)
    is_sharia: bool = column("Whether it is a sharia bank.", optional=True)
    ownership: str = column("Ownership group.", optional=True)


class InputBanks(Described):
    """One row a line of a registry."""

    parent_id: str = column("The bank whose group figures include it.", optional=True)
    address: str = column("Where its invoices are sent.", optional=True)


class InputStatements(Described, Amounts, Ratios):
    """One row a file, bank, date and scope."""

    period_end: date = column("The month end that the figures are for.")
    filed_for: date = column("The end of the filing's own period: later, for a comparative.")
    scope: str = one_of(SCOPES, "The bank alone, or its group.")
    source: str = one_of(SOURCES, "The kind of file.")
    buku: int = between(1, 4, "BUKU size class, as given.", optional=True)
    kbmi: int = between(1, 4, "KBMI size class, as given.", optional=True)
    is_interbank_wide: bool = column("Interbank holds all debts to banks.", optional=True)
    classed_loans_idr: int = rupiah("Loans in the asset quality statement.", optional=True)
    is_bank_assumed: bool = column("The report names no bank.", optional=True)
    path: str = column(
        "Its file and folders, if they may have to identify the bank.", optional=True
    )
    lacks_syirkah: bool = column("Its table has no column of syirkah funds.", optional=True)

    @pa.dataframe_check(error="assets do not equal liabilities + syirkah funds + equity")
    def balance_sheet(cls, data: pa.PolarsData) -> pl.LazyFrame:
        """Check that the balance sheet balances."""
        return data.lazyframe.select(
            balances_exactly() | (pl.col("lacks_syirkah").fill_null(False) & short_by_syirkah())
        )

    @pa.dataframe_check(error="non-performing loans exceed gross loans")
    def loans(cls, data: pa.PolarsData) -> pl.LazyFrame:
        """Check that non-performing loans are a part of gross loans."""
        within = pl.col("non_performing_loans_idr") <= pl.col("gross_loans_idr")
        return data.lazyframe.select(within.fill_null(True))

    @pa.dataframe_check(error="insured deposits exceed all deposits")
    def insured(cls, data: pa.PolarsData) -> pl.LazyFrame:
        """Check that insured deposits are a part of all deposits."""
        deposits = pl.col("customer_deposits_idr") + pl.col("interbank_deposits_idr").fill_null(0)
        return data.lazyframe.select((pl.col("insured_deposits_idr") <= deposits).fill_null(True))


class InputRatings(Named):
    """One row a file, bank and month end."""

    period_end: date = column("The month end rated.")
    grade: int = between(
        NOT_RATED, 10, "1 (soundest) to 10; 0 stands for N, not rated.", optional=True
    )
    reason: str = column("Why the grade was given.", optional=True)
    approved_by: str = column("Who approved it.", optional=True)
    composite_rating: int = between(1, 5, "OJK's rating, 1 (soundest) to 5.", optional=True)


class InputEvents(Named):
    """One row a file, bank and event."""

    event_date: date = column("When it took effect.")
    event: str = one_of(EVENTS, "What happened.")
    successor_id: str = column("The bank that a merged bank went into.", optional=True)
    cost_idr: int = rupiah("What a failure costs the fund.", optional=True)
    settled_on: date = column("When the fund had paid for a failure.", optional=True)


class InputPayments(Named):
    """One row a payment."""

    billing_period: str = column("The invoice paid.", optional=True, str_matches=_HALF_YEAR)
    paid_on: date = column("The day the money arrived.")
    amount_idr: int = rupiah("The amount.")
    fund: str = one_of(FUNDS, "The fund paid; blank is the guarantee fund.", optional=True)


class InputAdjustments(Named):
    """One row a change to a bank's account that was decided outside jamin."""

    date: pl.Date = column("The day from which it counts.")
    adjustment: str = one_of(ADJUSTMENTS, "What was done.")
    amount_idr: int = rupiah("The amount, which is positive whichever way it goes.")
    reason: str = column("Why.")
    billing_period: str = column("The half-year concerned.", optional=True, str_matches=_HALF_YEAR)
    fund: str = one_of(FUNDS, "The fund; blank is the guarantee fund.", optional=True)
    approved_by: str = column("Who approved it.", optional=True)


class InputDepositTiers(Named):
    """One row a file, bank, date and size of account. A row with no bank is the system's."""

    kind: str = one_of(KINDS, "The banks that a row of the system is of.", optional=True)
    period_end: date = column("The month end that the figures are for.")
    up_to_idr: int = rupiah("The largest account in the tier; blank for the top.", optional=True)
    amount_idr: int = rupiah("The deposits in its accounts.")
    accounts: int = column("Their number.", ge=0)


class InputPrices(Sourced):
    """One row a file, share and trading day."""

    ticker: str = column("IDX ticker.")
    date: pl.Date = column("Trading day.")
    close: float = between(1e-6, 1e12, "Closing price.")
    adjusted_close: float = between(1e-6, 1e12, "Close adjusted for splits.", optional=True)
    previous: float = between(0, 1e12, "The day's reference price.", optional=True)
    volume: float = between(0, 1e18, "Shares traded.", optional=True)
    listed_shares: float = between(0, 1e18, "Shares in issue.", optional=True)


class InputMacro(Sourced):
    """One row a file and date."""

    date: pl.Date = column("The day observed.")
    risk_free_pct: float = between(-5, 100, "Policy or risk-free rate.", optional=True)
    bond_yield_pct: float = between(-5, 100, "Government bond yield.", optional=True)
    market_index: float = between(1e-6, 1e12, "Level of the share index.", optional=True)
    fund_balance_idr: int = rupiah("The insurer's fund.", optional=True, signed=True)


class InputFindings(Table):
    """One row a thing noticed while reading a file."""

    file_id: str = column("The input it concerns.", optional=True)
    severity: str = one_of(SEVERITIES, "An error means that something was set aside.")
    code: str = column("A stable name for the kind of finding.")
    file: str = column("The file.", optional=True)
    bank_id: str = column("The bank.", optional=True)
    date: pl.Date = column("The date of the figures concerned.", optional=True)
    message: str = column("The place, the cause and the remedy.")
    bank_ids: str = column("The banks of a finding about several, one to a line.", optional=True)


class Portfolio(Table):
    """One row a bank of the table that `jamin simulate` reads."""

    __key__ = ("bank_id",)
    bank_id: str = column("The bank.")
    exposure: float = column("Exposure, in any one unit.", ge=0, lt=1e30)
    pd: float = between(0, 1, "Chance of default in a year.")
    lgd: float = between(0, 1, "Share of the exposure lost in a default.")


INPUTS: dict[str, Model] = {
    "banks": InputBanks,
    "statements": InputStatements,
    "ratings": InputRatings,
    "events": InputEvents,
    "payments": InputPayments,
    "adjustments": InputAdjustments,
    "prices": InputPrices,
    "macro": InputMacro,
    "deposit_tiers": InputDepositTiers,
    "findings": InputFindings,
}


class Inputs(NamedTuple):
    """The tables of `INPUTS`."""

    banks: Frame[InputBanks]
    statements: Frame[InputStatements]
    ratings: Frame[InputRatings]
    events: Frame[InputEvents]
    payments: Frame[InputPayments]
    adjustments: Frame[InputAdjustments]
    prices: Frame[InputPrices]
    macro: Frame[InputMacro]
    deposit_tiers: Frame[InputDepositTiers]
    findings: Frame[InputFindings]


class ShortTables(NamedTuple):
    """The short input tables. Each row has its file's `arrival`."""

    banks: Frame[InputBanks]
    events: Frame[InputEvents]
    payments: Frame[InputPayments]
    adjustments: Frame[InputAdjustments]
    macro: Frame[InputMacro]
    deposit_tiers: Frame[InputDepositTiers]


class YearRows(NamedTuple):
    """One year's rows of the long input tables, each with its file's `arrival`."""

    statements: Frame[InputStatements]
    ratings: Frame[InputRatings]
    prices: Frame[InputPrices]


# The date by which a row of each long table belongs to a year.
YEAR_OF = {"statements": "filed_for", "ratings": "period_end", "prices": "date"}
DATED_BY = YEAR_OF | {"macro": "date"}


class FileOutcomes(Working):
    """One row a file that was read: how it fared, in the terms of `Files`."""

    file_id: str
    depends_on_name: bool
    is_rejected: bool


class FilesRead(NamedTuple):
    """The valid rows of some files, and how each file fared."""

    rows: Inputs
    outcomes: Frame[FileOutcomes]

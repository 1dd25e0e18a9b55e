"""Tables that pass between stages and are not published."""

import polars as pl

from jamin.schemas.base import Working


class Balances(Working):
    """One row a bank and month end with deposits, interbank included, in date order."""

    bank_id: str
    period_end: pl.Date
    deposits_idr: int
    insured_idr: int
    is_group: bool


class AverageDeposits(Working):
    """One row a quarter and bank, open or not: its average deposits, and who pays for them.

    The average is in the column `sixtieths`, of a rupiah, as an Int128, which pandera lacks.
    """

    bank_id: str
    payer_id: str
    balances: int


class Bases(Working):
    """One row a quarter and open bank: the deposits that it is charged on."""

    bank_id: str
    base_idr: int
    latest_idr: int
    is_group: bool


class StandingRatings(Working):
    """One row a quarter and bank with a rating recent enough to stand."""

    bank_id: str
    grade: int
    last_rated: pl.Date


class GradeHistory(Working):
    """One row a bank and date on which its grade was observed."""

    bank_id: str
    period_end: pl.Date
    grade: int
    is_supplied: bool
    has_ruled_estimate: bool


class Observations(Working):
    """One row a bank and quarter filed, with what the papers' studies compare."""

    bank_id: str
    period_end: pl.Date
    quarter_score: float


class PricingInputs(Working):
    """One row a quarter and bank with a base: all that a scheme may price it on."""

    bank_id: str
    base_idr: int
    composite_score: float


class PanelSums(Working):
    """One row a quarter: sums over banks of their changes in CAR and net NPL since the last."""

    period_end: pl.Date
    banks: int
    car: float
    npl: float
    car_by_npl: float
    npl_squared: float


class SystemSeries(Working):
    """One row a quarter: the median bank's CAR and net NPL, and the markets."""

    period_end: pl.Date
    car_pct: float
    npl_net_pct: float


class LastDeposits(Working):
    """One row a bank with its deposits as last known. A merged one's successor is `holder_id`."""

    bank_id: str
    holder_id: str
    deposits_idr: int
    deposits_date: pl.Date
    insured_share: float


class Insured(Working):
    """One row a bank in the reserve, with its last known grade and deposits."""

    bank_id: str
    kind: str
    has_stopped_filing: bool
    grade: int
    grade_source: str
    graded_on: pl.Date
    deposits_idr: int


class Parts(Working):
    """As `Insured`, with a row apart for each merged bank that its successor has not filed for."""

    bank_id: str
    holder_id: str
    kind: str
    grade: int
    deposits_idr: int


class PartExposures(Working):
    """One row a part with deposits: those deposits a year ahead."""

    bank_id: str
    projected_deposits_idr: int
    projected_insured_idr: int


class FailureCosts(Working):
    """One row a basis and bank that has ever failed."""

    basis: str
    bank_id: str
    kind: str
    failed_on: pl.Date
    claim_idr: int
    # Whether the fund's last balance may still have to pay it.
    comes_off_fund: bool


class BankKinds(Working):
    """One row a bank known by the quarter's end."""

    bank_id: str
    kind: str


class MoveCounts(Working):
    """One row a kind of bank, gap in months and pair of states: the moves that PDs rest on."""

    kind: str
    step: int
    gap: int
    start: int
    end: int
    count: int


class PdRanges(Working):
    """One row a kind of bank and grade, in that order: the ends of its failure PD."""

    kind: str
    grade: int
    low: float
    high: float


class Provisions(Working):
    """Rows that add up to each basis's provision and claims. `bank_id` is null for a total."""

    basis: str
    bank_id: str
    provision_idr: int
    claims_idr: int


class Listed(Working):
    """One row an assessed bank with share prices."""

    bank_id: str
    ticker: str
    default_point_idr: int


class Returns(Working):
    """One row a day or month, and a column for each bank with a usable share price."""


class ScenarioGrades(Working):
    """One row a scenario and insured bank: its grade, and the range that estimates leave."""

    scenario: str
    bank_id: str
    weight: float
    grade: int
    grade_low: int
    grade_high: int
    car_change_pct: float
    npl_change_pct: float


class GradeSpans(Working):
    """One row a scenario, bank and missing figure: the grades between which it leaves the bank."""

    scenario: str
    bank_id: str
    figure: str
    weight: float
    grade_low: int
    grade_high: int


class MarketScenarios(Working):
    """One row a scenario and bank with a usable share price."""

    scenario: str
    bank_id: str
    market_pd: float


class Reports(Working):
    """One row a bank and quarter filed, with the ratios that it reported or that were computed."""

    bank_id: str
    period_end: pl.Date
    kind: str


class ModelScenarios(Working):
    """One row a scenario and insured bank that has some ratio of the failure model."""

    scenario: str
    bank_id: str
    ratio_pd: float
    model_pd: float
    model_pd_low: float
    model_pd_high: float
    doubted: str


class ModelInputs(Working):
    """One row such a bank and ratio: the value that the model took, and its effect."""

    bank_id: str
    ratio: str
    used_pct: float
    slope: float
    log_odds: float


class AtRisk(Working):
    """One row a bank with an exposure, on one basis and in the normal scenario."""

    bank_id: str
    exposure_idr: int
    lgd: float
    pd: float
    expected_loss_idr: int


class OfOneBasis(Working):
    """Rows of a table of the fund that do not yet say which basis they are of."""


class FairPremiums(Working):
    """One row a bank with an exposure."""

    bank_id: str
    fair_premium: float


class LedgerState(Working):
    """One row a fund: its ledger at a year's end, as JSON."""

    state: str


class Renamed(Working):
    """One row a bank that goes by another identifier than the one it was invoiced under."""

    invoiced_as: str
    bank_id: str


class Unissued(Working):
    """One row a draft invoice that is no earlier than its fund's first issued one."""

    fund: str
    period: str
    bank_id: str
    # The bank whose later invoices settle against it: the same, or its successor.
    payer_id: str


class AdvancesOutside(Working):
    """One row a fund, bank and half-year that was trued up with no advance issued by jamin."""

    fund: str
    bank_id: str
    billing_period: str


class Postings(Working):
    """One row a quarter, entry of its half-year so far, and side of it. A debit is positive."""

    period_end: pl.Date
    fund: str
    entry: int
    entry_date: pl.Date
    kind: str
    account_key: str
    bank_id: str
    amount_idr: int
    invoice_id: str
    billing_period: str
    note: str


class AccountBalances(Working):
    """One row a quarter, fund and account, by bank for the receivable. A debit is positive."""

    period_end: pl.Date
    fund: str
    account_key: str
    bank_id: str
    amount_idr: int

"""Output tables: PDs, the reserve and their back-test."""

from datetime import date
from typing import ClassVar

from jamin.config.names import BASES
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, between, chance, column, number, one_of, rupiah
from jamin.schemas.figures import KINDS

STATES = ("N", *map(str, range(1, 11)), "D")
MOVEMENTS = (
    "opening", "restatements", "assumptions",
    "entries", "exits", "failures", "exposure", "grade_moves", "pd_changes", "closing",
)  # fmt: skip


class MigrationMatrices(Periodic):
    """One row a period, horizon and pair of states: of commercial banks, if there are any."""

    __key__: ClassVar[tuple[str, ...]] = ("horizon", "from_state", "to_state")
    horizon: str = one_of(("step", "annual"), "One step of the ratings, or a year.")
    from_state: str = one_of(STATES, "N is not rated, and D is failed.")
    to_state: str = one_of(STATES, "The same.")
    months: int = column("The length of the horizon.", ge=1)
    count: int = column("Moves observed, for the step.", optional=True, ge=0)
    probability: float = chance("The chance of the move.")
    probability_low: float = chance("The lower end of its interval.")
    probability_high: float = chance("The upper end.")
    own_share: float = chance("The share of the row that is your own data, from 0 to 1.")


class GradePds(Periodic):
    """One row a period and grade: PDs over one year, of commercial banks if there are any."""

    __key__: ClassVar[tuple[str, ...]] = ("grade",)
    grade: int = between(1, 10, "1 (soundest) to 10.")
    problem_pd: float = chance("The chance of being in grade 9 or 10, or failed, at the horizon.")
    problem_pd_low: float = chance("The lower end of its bootstrap interval.")
    problem_pd_high: float = chance("The upper end.")
    failure_pd: float = chance("The chance of having failed by the horizon.")
    failure_pd_low: float = chance("The lower end of its bootstrap interval.")
    failure_pd_high: float = chance("The upper end.")
    own_share: float = chance("The share of the grade's row that is your own data, from 0 to 1.")


class GradePdCurves(GradePds):
    """One row a period, grade and horizon of one to five years, for the banks of `grade_pds`."""

    __key__: ClassVar[tuple[str, ...]] = ("grade", "years")
    years: int = between(1, 5, "The horizon.")


class MigrationMatricesByKind(MigrationMatrices):
    """One row a period, kind of bank in the workspace, horizon and pair of states."""

    __key__ = ("kind", "horizon", "from_state", "to_state")
    kind: str = one_of(KINDS, "Kind of bank.")


class GradePdsByKind(GradePds):
    """One row a period, kind of bank in the workspace, and grade: the PDs of the reserve."""

    __key__ = ("kind", "grade")
    kind: str = one_of(KINDS, "Kind of bank.")


class GradePdCurvesByKind(GradePdCurves):
    """One row a period, kind of bank in the workspace, grade and horizon of one to five years."""

    __key__ = ("kind", "grade", "years")
    kind: str = one_of(KINDS, "Kind of bank.")


class Exposures(OfBank):
    """One row a period and insured bank whose deposits are known, however long ago."""

    deposits_idr: int = rupiah("The latest deposits, interbank included.")
    deposits_date: date = column("Their date.", optional=True)
    projected_deposits_idr: int = rupiah("Deposits a year after the period's end.")
    projected_insured_idr: int = rupiah("The insured part of them.")
    method: str = one_of(("decomposition", "fallback"), "How they were projected.")
    note: str = column("Why the fallback was used, or what was removed first.", optional=True)
    is_insured_share_assumed: bool = column("It gave neither insured deposits nor deposit tiers.")
    insured_source: str = one_of(
        ("given", "bank_tiers", "system_tiers", "assumed"),
        "Where its insured share comes from.",
        optional=True,
    )
    scaled_by: str = one_of(
        ("bank_tiers", "system_tiers", "published"),
        "The tiers that scaled a given or assumed share to another limit; published is LPS's.",
        optional=True,
    )


class Cover(Periodic):
    """One row a period: what the limit on cover insures, of the last deposits known."""

    cover_limit_idr: int = rupiah("The most that is insured, a depositor and bank.")
    deposits_idr: int = rupiah("The deposits of the banks in the reserve.")
    insured_deposits_idr: int = rupiah("The insured part of them.")
    insured_share: float = chance("That part, from 0 to 1.")
    covered_accounts_share: float = chance("The share of accounts within the limit, from 0 to 1.")
    share_without_tiers: float = chance(
        "The share of deposits for which LPS's published tiers stand in, from 0 to 1."
    )


class StressModels(Periodic):
    """One row a period and driver of CAR in the stress model."""

    __key__ = ("driver",)
    driver: str = one_of(("npl_net_pct", "bond_yield_pct", "market_index"), "The driver.")
    slope: float = number("Points of CAR for a point of it; for the index, for a 1% rise.")
    source: str = one_of(("published", "fitted"), "Where the slope comes from.")
    standard_error: float = number("Of a fitted slope.", optional=True)
    quarters: int = column("Quarters of data at hand.", ge=0)
    note: str = column("Why a fit to your own data was or was not used.", optional=True)


class PanelStressModels(Periodic):
    """One row a period and driver of CAR, fitted on every bank's own CAR and net NPL."""

    __key__ = ("driver",)
    driver: str = one_of(("npl_net_pct", "bond_yield_pct", "market_index"), "The driver.")
    slope: float = number("As in stress_models. Empty if no fit passed its tests.", optional=True)
    standard_error: float = number("From leaving out one quarter at a time.", optional=True)
    observations: int = column("Changes in a bank's ratios from one quarter to the next.", ge=0)
    quarters: int = column("Quarters that those changes span.", ge=0)
    note: str = column("Why the fit passed its tests, or why none did.")


class MarketPds(OfBank):
    """One row a period and assessed bank with share prices."""

    ticker: str = column("IDX ticker.")
    is_usable: bool = column("Whether the market basis uses this PD.")
    reason: str = column("Why not.", optional=True)
    equity_value_idr: int = rupiah("Market capitalisation.", optional=True)
    default_point_idr: int = rupiah("Short-term debt and half of long-term.", optional=True)
    equity_volatility: float = number("Annual, as a fraction.", optional=True)
    beta: float = number("Against the market index.", optional=True)
    risk_free_pct: float = number("The rate used.")
    asset_value_idr: int = rupiah("Merton's asset value.", optional=True)
    asset_volatility: float = number("Annual, as a fraction.", optional=True)
    delta: float = number("Of equity as a call on the assets.", optional=True)
    gamma: float = number("Per trillion rupiah.", optional=True)
    theta: float = number("Trillion rupiah a year.", optional=True)
    equity_drift: float = number("By CAPM, as a fraction.", optional=True)
    asset_drift: float = number("As a fraction.", optional=True)
    risk_neutral_pd: float = chance("At the risk-free drift, with no floor.", optional=True)
    real_pd: float = chance("At the asset drift, floored.", optional=True)


class Correlations(OfBank):
    """One row a period and ordered pair of banks with usable prices."""

    __key__ = ("bank_id", "other_bank_id")
    other_bank_id: str = column("The other bank.")
    asset_correlation: float = between(-1, 1, "Shrunk and positive definite.")
    default_correlation: float = between(-1, 1, "At the market PDs.", optional=True)


class OfBasis(Periodic):
    """The column that names a basis."""

    basis: str = one_of(BASES, "The basis. Bases are alternatives.")


class BankLosses(OfBasis):
    """One row a period, basis, scenario and insured bank that has ever had figures or a rating."""

    __key__ = ("basis", "scenario", "bank_id")
    scenario: str = column("normal, stress, or a scenario of your own.")
    bank_id: str = column("The bank.")
    weight: float = chance("The scenario's weight in the provision, from 0 to 1.")
    grade: int = between(1, 10, "The grade under the scenario.")
    pd: float = chance("The one-year PD.")
    pd_source: str = one_of(
        ("grade", "market", "model", "merger"),
        "Where the PD comes from; merger blends those of banks whose successor has not yet filed.",
    )
    lgd: float = chance("Loss given default.")
    exposure_idr: int = rupiah("Exposure a year ahead; null without deposits.", optional=True)
    expected_loss_idr: int = rupiah("Exposure × LGD × PD.", optional=True)
    provision_idr: int = rupiah("Expected loss × weight; adds up over scenarios.", optional=True)
    provision_low_idr: int = rupiah("The same, with estimates at their best.", optional=True)
    provision_high_idr: int = rupiah("The same, with estimates at their worst.", optional=True)
    has_stopped_filing: bool = column("It is too long unheard of to be priced.", optional=True)
    kind: str = one_of(KINDS, "Kind of bank.", optional=True)


class Reserve(OfBasis):
    """The columns that sum up the reserve of some banks."""

    banks: int = column("Banks with an exposure.", ge=0)
    exposure_idr: int = rupiah("Their exposure.", optional=True)
    expected_loss_normal_idr: int = rupiah("Under the normal scenario.", optional=True)
    expected_loss_stress_idr: int = rupiah("The weighted mean of the others.", optional=True)
    provision_idr: int = rupiah("The weighted sum over all scenarios.", optional=True)
    provision_low_idr: int = rupiah("The same, with every estimate at its best.", optional=True)
    provision_high_idr: int = rupiah("The same, with every estimate at its worst.", optional=True)


class LossReserves(Reserve):
    """One row a period and basis."""

    __key__ = ("basis",)
    is_headline: bool = column("The basis that reports lead with.")
    claims_idr: int = rupiah("Held for failed banks, apart from the provision.", optional=True)


class ReserveBreakdown(Reserve):
    """One row a period, basis and group of banks. Each dimension adds up to the whole."""

    __key__ = ("basis", "dimension", "group")
    dimension: str = one_of(("grade", "kind", "filing"), "What the banks are grouped by.")
    group: str = column("The normal scenario's grade; the kind of bank; or filing or stopped.")


class Claims(OfBasis):
    """One row a period, basis and failed bank whose claim is still held."""

    __key__ = ("basis", "bank_id")
    bank_id: str = column("The bank.")
    failed_on: date = column("The date of the failure.")
    exposure_idr: int = rupiah("Its last deposits, as the basis counts them.", optional=True)
    claim_idr: int = rupiah("The cost given, else exposure × LGD.", optional=True)
    is_cost_given: bool = column("The events table gave cost_idr.")


class MissingFigures(OfBank):
    """One row a period, bank and figure that had to be estimated or is out of date."""

    __key__ = ("bank_id", "figure")
    figure: str = column("A ratio such as car_pct; or statement, for all of them.")
    range_idr: int = rupiah("How far it alone can move the headline provision, low to high.")


class ReserveMovements(OfBasis):
    """One row a period, basis and step from last quarter's published provision to this one's.

    The steps restatements and assumptions are there only in a period that has either.
    """

    __key__ = ("basis", "step")
    step: int = between(1, len(MOVEMENTS), "The order of the steps.")
    movement: str = one_of(MOVEMENTS, "The steps before closing add up to it.")
    amount_idr: int = rupiah("The provision, or the change in it.", signed=True)
    claims_idr: int = rupiah(
        "The same for claims: failures add, exits are claims settled or no longer held, and "
        "exposure is any revaluation.",
        optional=True,
        signed=True,
    )


class SuppliedGrades(OfBank):
    """One row a period and bank in the reserve whose grade the insurer supplied."""

    grade: int = between(1, 10, "The grade supplied.")
    graded_on: date = column("The date of that rating.")
    reason: str = column("As the ratings table gave it.", optional=True)
    approved_by: str = column("As the ratings table gave it.", optional=True)
    derived_grade: int = between(1, 10, "What its ratios give, if it has enough.", optional=True)
    provision_idr: int = rupiah("Its provision, on the headline basis.", optional=True)
    effect_idr: int = rupiah(
        "That, less its provision at the derived grade. Each grade's PD is held as it is.",
        optional=True,
        signed=True,
    )


class Backtest(Periodic):
    """One row a year end: failures predicted from what was known then, and the next year's."""

    banks: int = column("Banks graded at the year end.", ge=0)
    predicted_failures: float = number("The sum of their failure PDs.")
    actual_failures: int = column("Those that failed within a year.", ge=0)
    auc: float = chance("Of the grade; 0.5 is chance.", optional=True)
    is_complete: bool = column("The data reach the end of that next year.")


class BacktestGrades(Periodic):
    """One row a year end and grade."""

    __key__ = ("grade",)
    grade: int = between(1, 10, "The grade at the year end.")
    banks: int = column("Banks in it.", ge=0)
    failure_pd: float = chance("Its banks' mean PD at the time.")
    predicted_failures: float = number("Banks × PD.")
    actual_failures: int = column("Those that failed within a year.", ge=0)

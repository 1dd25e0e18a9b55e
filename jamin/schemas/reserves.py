"""Output tables: PDs, the reserve and the fund."""

from typing import ClassVar

from jamin.config.names import BASES
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, between, chance, column, number, one_of, rupiah

STATES = ("N", *map(str, range(1, 11)), "D")
MOVEMENTS = ("opening", "entries", "exits", "exposure", "grade_moves", "pd_changes", "closing")


class MigrationMatrices(Periodic):
    """One row a period, horizon and pair of states."""

    __key__ = ("horizon", "from_state", "to_state")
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
    """One row a period and grade: PDs over one year."""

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
    """One row a period, grade and horizon of one to five years."""

    __key__ = ("grade", "years")
    years: int = between(1, 5, "The horizon.")


class Exposures(OfBank):
    """One row a period and assessed bank with deposits."""

    deposits_idr: int = rupiah("The latest deposits, interbank included.")
    projected_deposits_idr: int = rupiah("Deposits a year ahead.")
    projected_insured_idr: int = rupiah("The insured part of them.")
    method: str = one_of(("decomposition", "fallback"), "How they were projected.")
    note: str = column("Why the fallback was used, or what was removed first.", optional=True)
    is_insured_share_assumed: bool = column("Insured deposits were not given.")


class StressModels(Periodic):
    """One row a period and driver of CAR in the stress model."""

    __key__ = ("driver",)
    driver: str = one_of(("npl_net_pct", "bond_yield_pct", "market_index"), "The driver.")
    slope: float = number("Points of CAR for a point of it; for the index, for a 1% rise.")
    source: str = one_of(("published", "fitted"), "Where the slope comes from.")
    standard_error: float = number("Of a fitted slope.", optional=True)
    quarters: int = column("Quarters of data at hand.", ge=0)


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
    basis: str = one_of(BASES, "The basis. Bases are alternatives.")


class BankLosses(OfBasis):
    """One row a period, basis, scenario and assessed bank."""

    __key__ = ("basis", "scenario", "bank_id")
    scenario: str = column("normal, stress, or a scenario of your own.")
    bank_id: str = column("The bank.")
    weight: float = chance("The scenario's weight in the provision, from 0 to 1.")
    grade: int = between(1, 10, "The grade under the scenario.")
    pd: float = chance("The one-year PD.")
    pd_source: str = one_of(("grade", "market"), "Where the PD comes from.")
    lgd: float = chance("Loss given default.")
    exposure_idr: int = rupiah("Exposure a year ahead; null without deposits.", optional=True)
    expected_loss_idr: int = rupiah("Exposure × LGD × PD.", optional=True)
    provision_idr: int = rupiah("Expected loss × weight; adds up over scenarios.", optional=True)


class Reserve(OfBasis):
    banks: int = column("Banks with an exposure.", ge=0)
    exposure_idr: int = rupiah("Their exposure.", optional=True)
    expected_loss_normal_idr: int = rupiah("Under the normal scenario.", optional=True)
    expected_loss_stress_idr: int = rupiah("The weighted mean of the others.", optional=True)
    provision_idr: int = rupiah("The weighted sum over all scenarios.", optional=True)


class LossReserves(Reserve):
    """One row a period and basis."""

    __key__ = ("basis",)
    is_headline: bool = column("The basis that reports lead with.")


class ReserveBreakdown(Reserve):
    """One row a period, basis and group of banks. Each dimension adds up to the whole."""

    __key__ = ("basis", "dimension", "group")
    dimension: str = one_of(("grade", "kind"), "What the banks are grouped by.")
    group: str = column("The grade under the normal scenario, or the kind of bank.")


class ReserveMovements(OfBasis):
    """One row a period, basis and step from last quarter's provision to this one's."""

    __key__ = ("basis", "step")
    step: int = between(1, len(MOVEMENTS), "The order of the steps.")
    movement: str = one_of(MOVEMENTS, "The steps before closing add up to it.")
    amount_idr: int = rupiah("The amount.", signed=True)


class FundAdequacy(OfBasis):
    """One row a period, basis and confidence level, under the normal scenario."""

    __key__ = ("basis", "confidence")
    confidence: float = chance("The confidence level, from 0 to 1.")
    expected_loss_idr: int = rupiah("Analytic.")
    unexpected_loss_idr: int = rupiah("The analytic standard deviation of the loss.")
    simulated_mean_idr: int = rupiah("The simulated mean loss.")
    simulated_mean_se_idr: int = rupiah("Its standard error.")
    loss_quantile_idr: int = rupiah("The fund needed at this confidence.")
    loss_quantile_se_idr: int = rupiah("Its standard error.")
    expected_shortfall_idr: int = rupiah("The mean loss in the tail beyond this confidence.")
    expected_shortfall_se_idr: int = rupiah("Its standard error.")
    economic_capital_idr: int = rupiah("Quantile less expected loss.", signed=True)
    economic_capital_se_idr: int = rupiah("Its standard error.")
    target_fund_idr: int = rupiah("The legal target, on the latest deposits.")
    target_surplus_idr: int = rupiah("Target less quantile.", signed=True)
    fund_balance_idr: int = rupiah("The fund's latest balance.", optional=True, signed=True)
    exhaustion_probability: float = chance("That a year's losses exceed it.", optional=True)
    exhaustion_probability_se: float = number("Its standard error.", optional=True)
    scenarios: int = column("Scenarios simulated.", ge=1)


class LossDistribution(OfBasis):
    """One row a period, basis and point on the curve of losses."""

    __key__ = ("basis", "loss_idr")
    loss_idr: int = rupiah("A year's loss.")
    exceedance_probability: float = chance("The chance of a greater one.")


class RiskContributions(OfBasis):
    """One row a period, basis and bank with an exposure."""

    __key__ = ("basis", "bank_id")
    bank_id: str = column("The bank.")
    confidence: float = chance("The confidence of shortfall and capital, from 0 to 1.")
    expected_loss_idr: int = rupiah("Exposure × LGD × PD.")
    standalone_unexpected_loss_idr: int = rupiah("The deviation of its own loss.")
    unexpected_loss_contribution_idr: int = rupiah("Adds up to the unexpected loss.", signed=True)
    shortfall_contribution_idr: int = rupiah("Adds up to the expected shortfall.")
    economic_capital_idr: int = rupiah("Adds up to the economic capital.", signed=True)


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
    failure_pd: float = chance("Its PD at the time.")
    predicted_failures: float = number("Banks × PD.")
    actual_failures: int = column("Those that failed within a year.", ge=0)

"""Output tables: a year's simulated losses, and whether the fund is enough for them."""

from jamin.config.sensitivities import SETTING_OF
from jamin.schemas.base import Periodic, chance, column, number, one_of, rupiah
from jamin.schemas.reserves import OfBasis

VERDICTS = ("Yes", "No", "Too close to call", "Cannot tell")


class FundAdequacy(OfBasis):
    """One row a period, basis and confidence level, under the normal scenario."""

    __key__ = ("basis", "confidence")
    confidence: float = chance("The confidence level, from 0 to 1.")
    expected_loss_idr: int = rupiah("Analytic.")
    unexpected_loss_idr: int = rupiah("The analytic standard deviation of the loss.")
    simulated_mean_idr: int = rupiah("The simulated mean loss.")
    simulated_mean_se_idr: int = rupiah("Its standard error.")
    loss_quantile_idr: int = rupiah("The loss that is not exceeded, at this confidence.")
    loss_quantile_se_idr: int = rupiah("Its standard error.")
    expected_shortfall_idr: int = rupiah("The mean loss in the tail beyond this confidence.")
    expected_shortfall_se_idr: int = rupiah("Its standard error.")
    economic_capital_idr: int = rupiah("Quantile less expected loss.", signed=True)
    economic_capital_se_idr: int = rupiah("Its standard error.")
    target_fund_idr: int = rupiah("The legal target, on the latest deposits.")
    target_surplus_idr: int = rupiah("Target less quantile.", signed=True)
    fund_balance_idr: int = rupiah("The fund's latest balance.", optional=True, signed=True)
    exhaustion_probability: float = chance(
        "That a year's losses exceed the balance less the claims held.", optional=True
    )
    exhaustion_probability_se: float = number("Its standard error.", optional=True)
    target_exhaustion_probability: float = chance("The same, at the target.", optional=True)
    target_exhaustion_probability_se: float = number("Its standard error.", optional=True)
    scenarios: int = column("Scenarios simulated.", ge=1)
    capital_multiple: float = number("The quantile over the unexpected loss.", optional=True)
    loss_quantile_low_idr: int = rupiah(
        "The quantile if the tail's chance were three standard errors less.", optional=True
    )
    loss_quantile_high_idr: int = rupiah(
        "The same, three more. On a jump, read these two and not the error.", optional=True
    )
    is_precise: bool = column("The basis's simulation met the set precision.", optional=True)


class FundVerdicts(Periodic):
    """One row a period: is the fund enough for a year's best-estimate losses?"""

    verdict: str = one_of(VERDICTS, "Cannot tell stands for a Yes on too little recent data.")
    is_at_target: bool = column("No balance was given, so the legal target was tested.")
    fund_idr: int = rupiah(
        "The balance or the target, less the claims it has not paid.", signed=True
    )
    exhaustion_probability: float = chance("That a year's losses exceed it.")
    exhaustion_probability_se: float = number("Its standard error.")
    tolerated_probability: float = chance("One less simulation.capital_confidence.")
    banks: int = column("Insured banks whose deposits are known; all are simulated.", ge=0)
    deposits_idr: int = rupiah("Their deposits.")
    recent_banks: int = column("Those with deposits and a grade at most a quarter old.", ge=0)
    recent_share: float = chance("Their share of the deposits, from 0 to 1.")
    stopped_banks: int = column("Those that have stopped filing.", ge=0)
    missing_banks: int = column("Insured banks left out, since no deposits are known.", ge=0)
    banks_exhausting_alone: int = column("Banks whose failure alone would exhaust it.", ge=0)
    depends_on: str = column(
        "The assumptions in sensitivities that change the verdict, between commas.", optional=True
    )


class Sensitivities(Periodic):
    """One row a period, assumption and end of its range, with every other setting as it is."""

    __key__ = ("assumption", "end")
    assumption: str = one_of(SETTING_OF, "Its name under [sensitivities].")
    end: str = one_of(("low", "high"), "The end of its range.")
    setting: str = column("The setting that a full run would change.")
    value: float = number("The setting at that end.")
    base_value: float = number("The setting in this run, if it is one number.", optional=True)
    provision_idr: int = rupiah("The provision on the headline basis.")
    best_estimate_idr: int = rupiah("The provision on the best estimate.")
    fund_idr: int = rupiah("As in fund_verdicts; claims can move it.", signed=True)
    exhaustion_probability: float = chance("That a year's best-estimate losses exceed it.")
    exhaustion_probability_se: float = number("Its standard error.")
    verdict: str = one_of(VERDICTS, "Is the fund enough?")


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
    loss_if_failed_idr: int = rupiah("Exposure × LGD.", optional=True)
    exhausts_fund_alone: bool = column("That loss exceeds the fund less claims.", optional=True)
    contribution_price_idr: int = rupiah(
        "A year's expected loss, plus the risk premium on its unexpected loss contribution.",
        optional=True,
    )
    capital_price_idr: int = rupiah(
        "A year's expected loss, plus the risk premium on its economic capital.", optional=True
    )

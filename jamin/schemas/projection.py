"""Output table: the fund's path."""

from jamin.config.names import MOST_YEARS, SCHEMES
from jamin.schemas.base import Periodic, between, chance, number, one_of, rupiah

PATH_SCENARIOS = ("normal", "stress")


class FundPaths(Periodic):
    """One row a period, scheme, scenario and year ahead. It needs the fund's balance."""

    __key__ = ("scheme", "scenario", "year")
    scheme: str = one_of(SCHEMES, "flat, and the scheme billed.")
    scenario: str = one_of(PATH_SCENARIOS, "stress starts with the crisis set under [fund].")
    year: int = between(1, MOST_YEARS, "Years after the period's end.")
    opening_fund_idr: int = rupiah("At the period's end: the balance less claims.", signed=True)
    opening_target_idr: int = rupiah("The legal target then.")
    fund_low_idr: int = rupiah("The fund at the year's end: its 5th percentile.", signed=True)
    fund_low_se_idr: int = rupiah("Its standard error.")
    fund_median_idr: int = rupiah("Its median.", signed=True)
    fund_median_se_idr: int = rupiah("Its standard error.")
    fund_high_idr: int = rupiah("Its 95th percentile.", signed=True)
    fund_high_se_idr: int = rupiah("Its standard error.")
    target_idr: int = rupiah("The legal target at the year's end.")
    target_probability: float = chance("That the fund is then at or above the target.")
    target_probability_se: float = number("Its standard error.")
    ruin_probability: float = chance("That it has been below zero at some year's end by then.")
    ruin_probability_se: float = number("Its standard error.")
    mean_rate_pct: float = number("The year's premium over all deposits, on average.")
    mean_loss_idr: int = rupiah("The year's losses, on average.")
    ruin_probability_low: float = chance(
        "The chance of ruin with every failure PD at the low end of its range.", optional=True
    )
    ruin_probability_high: float = chance("The same, at the high end.", optional=True)
    mean_transfer_idr: int = rupiah(
        "The year's surplus that goes to the state, on average, since the fund is at its target.",
        optional=True,
    )

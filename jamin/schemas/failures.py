"""Output tables: the failure model, and its back-test beside the grades."""

from typing import ClassVar

from jamin.config.names import RATIOS
from jamin.schemas.assessment import ORIGINS, OfBank
from jamin.schemas.base import Periodic, between, chance, column, number, one_of, rupiah
from jamin.schemas.figures import KINDS

MODELS = ("grades", "capital", "failure_model")


class FailureCoefficients(Periodic):
    """One row a period and term of the logit of failure within a year."""

    __key__ = ("term",)
    term: str = one_of(("intercept", *RATIOS), "The term.")
    coefficient: float = number("Log odds for a point of the ratio.")
    coefficient_low: float = number("The lower end of its 95% interval.", optional=True)
    coefficient_high: float = number("The upper end.", optional=True)
    shipped: float = number("The coefficient that it is shrunk toward.", optional=True)
    own_share: float = chance("The share of its precision that is your own data, from 0 to 1.")
    reports: int = column("Bank-quarters fitted: those whose next twelve months were known.", ge=0)
    failures: int = column("Banks among them that failed.", ge=0)


class FailurePds(OfBank):
    """One row a period and insured bank: its chance of failing within a year, and why."""

    pd: float = chance("From its ratios and the background rate together.")
    pd_low: float = chance("The same, with estimates at their best.")
    pd_high: float = chance("The same, with estimates at their worst.")
    ratio_pd: float = chance("From its ratios alone.", optional=True)
    background_pd: float = chance("For its kind of bank, from what ratios cannot see.")
    pd_source: str = one_of(
        ("model", "grade", "merger"), "A bank with none of the ratios takes its grade's."
    )
    main_driver: str = one_of(
        (*RATIOS, "background", "grade", "merger"), "What adds most to the PD."
    )
    marks: str = column("Ratios that are estimated, missing, extreme or old.", optional=True)
    rank: int = column("1 is the bank most likely to fail.", ge=1)
    loss_if_failed_idr: int = rupiah("Insured deposits a year ahead × LGD.", optional=True)
    expected_loss_idr: int = rupiah("That loss × PD.", optional=True)
    previous_pd: float = chance("Last quarter's PD.", optional=True)
    main_change: str = one_of(
        (*RATIOS, "model"), "The ratio, or the refit, that moved the PD most.", optional=True
    )


class FailureDrivers(OfBank):
    """One row a period, insured bank with ratios, and ratio of the failure model."""

    __key__ = ("bank_id", "ratio")
    ratio: str = one_of(RATIOS, "The ratio.")
    value_pct: float = number("As last known.", optional=True)
    used_pct: float = number("As the model takes it: within its bounds, or a stand-in.")
    source: str = one_of((*ORIGINS, "missing"), "Its origin.")
    odds_factor: float = number("The odds of failure, over those at a sound bank's ratio.")
    previous_pct: float = number("Last quarter's value.", optional=True)


class FailureRates(Periodic):
    """One row a period and kind of bank: the failures expected in a year, beside the record."""

    __key__ = ("kind",)
    kind: str = one_of(KINDS, "Kind of bank.")
    banks: int = column("Insured banks.", ge=0)
    expected_failures: float = number("The sum of their PDs under the failure model.")
    background_failures: float = number("The part of it that is the background rate.")
    grade_failures: float = number("The sum of their grades' failure PDs.")
    recorded_failures: int = column("Failures in the events table, since the first filing.", ge=0)
    years: float = number("The years since the first filing.")
    recorded_failures_a_year: float = number("Null with under a year of history.", optional=True)
    expected_loss_idr: int = rupiah("A year's best-estimate losses, without stress.", optional=True)
    model_loss_idr: int = rupiah("The same, under the failure model.", optional=True)
    recorded_loss_a_year_idr: int = rupiah(
        "What the recorded failures cost a year: as given, or else at best estimate.", optional=True
    )


class BacktestModels(Periodic):
    """One row a year end and model, on the same banks."""

    __key__: ClassVar[tuple[str, ...]] = ("model",)
    model: str = one_of(MODELS, "The grades' PDs, a logit on CAR alone, or the failure model.")
    banks: int = column("Banks graded at the year end.", ge=0)
    predicted_failures: float = number("The sum of their PDs.")
    actual_failures: int = column("Those that failed within a year.", ge=0)
    auc: float = chance("The chance that a failed bank outranks a survivor.", optional=True)
    average_precision: float = chance(
        "The failure rate among the banks ranked as high as a failed one, on average.",
        optional=True,
    )
    caught_top_1: float = chance("The share of failures in the riskiest 1%.", optional=True)
    caught_top_5: float = chance("The same, in the riskiest 5%.", optional=True)
    caught_top_10: float = chance("The same, in the riskiest 10%.", optional=True)


class BacktestPds(Periodic):
    """One row a year end, model and bank, from which any pooled measure can be worked out."""

    __key__ = ("model", "bank_id")
    model: str = one_of(MODELS, "The model.")
    bank_id: str = column("The bank.")
    grade: int = between(1, 10, "Its grade, which ranks banks of equal PD under the grades.")
    pd: float = chance("Its PD, from what was known at the year end.")
    has_failed: bool = column("It failed within a year.")

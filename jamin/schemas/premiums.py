"""Output tables: premiums."""

from jamin.config.names import SCHEMES
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, between, column, number, one_of, rupiah


class Premiums(OfBank):
    """One row a period, assessed bank with deposits, and scheme. Schemes are alternatives."""

    __key__ = ("bank_id", "scheme")
    scheme: str = one_of(SCHEMES, "The scheme.")
    base_idr: int = rupiah("The half-year's average month-end deposits, interbank included.")
    annual_rate_pct: float = between(0, 101, "The rate for a year.")
    annual_premium_idr: int = rupiah("Base times rate.")
    difference_from_flat_idr: int = rupiah("Premium less the flat premium.", signed=True)
    reason: str = column("Why the bank pays the flat rate under this scheme.", optional=True)


class Revenue(Periodic):
    """The columns that give a scheme's revenue."""

    revenue_idr: int = rupiah("The sum of annual premiums.")
    difference_from_flat_idr: int = rupiah("Revenue less flat revenue.", signed=True)
    min_rate_pct: float = number("The lowest annual rate.")
    max_rate_pct: float = number("The highest annual rate.")
    gap_pct: float = number("Highest less lowest, as the legal test takes it.")
    is_within_legal_gap: bool = column("Whether it can be billed.")
    banks_paying_less: int = column("Banks that pay less than flat.", ge=0)
    banks_paying_more: int = column("Banks that pay more than flat.", ge=0)


class SchemeComparison(Revenue):
    """One row a period and scheme."""

    __key__ = ("scheme",)
    scheme: str = one_of(SCHEMES, "The scheme.")
    banks_at_flat: int = column("Banks that the scheme cannot score.", ge=0)
    base_rate_pct: float = number("The base rate of a composite scheme.", optional=True)
    subsidy_idr: int = rupiah("What flat moves from safer banks to riskier, by this scheme.")
    solved_floor_pct: float = number("The floor on fair's annual rate, if solved.", optional=True)
    solved_cap_pct: float = number("The cap on it, if solved.", optional=True)
    banks_at_floor: int = column("Banks that pay that floor.", optional=True, ge=0)
    banks_at_cap: int = column("Banks that pay that cap.", optional=True, ge=0)


class RateScenarios(Revenue):
    """One row a period and base rate of the composite scheme."""

    __key__ = ("base_rate_pct",)
    base_rate_pct: float = number("Annual rate for each point of score.")


class CrossSubsidies(Periodic):
    """One row a period, scheme and group of banks. Each dimension adds up to zero."""

    __key__ = ("scheme", "dimension", "group")
    scheme: str = one_of(SCHEMES, "The scheme taken as the measure of risk.")
    dimension: str = one_of(("kind", "size_class", "ownership"), "What banks are grouped by.")
    group: str = column("The group.")
    subsidy_received_idr: int = rupiah(
        "Its share of flat revenue by the scheme, less what it pays under flat.", signed=True
    )


class SchemeAgreement(Periodic):
    """One row a period and ordered pair of risk-based schemes."""

    __key__ = ("scheme", "other_scheme")
    scheme: str = one_of(SCHEMES, "One scheme.")
    other_scheme: str = one_of(SCHEMES, "The other.")
    banks: int = column("Banks that both score.", ge=0)
    rank_correlation: float = between(-1, 1, "Spearman's, of their rates.", optional=True)

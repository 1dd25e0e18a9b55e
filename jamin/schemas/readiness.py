"""Output tables: who has filed for a quarter."""

from datetime import date

from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, chance, column, rupiah


class Filings(OfBank):
    """One row a period and insured bank."""

    name: str = column("Name.", optional=True)
    has_filed: bool = column(
        "It has a statement or a rating for the period's last day; or deposits, if those are all "
        "that it ever gives."
    )
    has_deposits: bool = column("It has deposits for that day.")
    statement_date: date = column("Its last statement of more than deposits.", optional=True)
    deposits_date: date = column("Its last deposits.", optional=True)
    rating_date: date = column("Its last rating.", optional=True)
    deposits_idr: int = rupiah("Those deposits.", optional=True)
    deposits_share: float = chance("Their share of all banks', from 0 to 1.", optional=True)


class Readiness(Periodic):
    """One row a period: had enough of the system filed when it was run?"""

    is_ready: bool = column("Both shares reach those set under [readiness].")
    banks: int = column("Insured banks.", ge=0)
    filed_banks: int = column("Those that have filed.", ge=0)
    filed_share: float = chance("Their share of deposits, from 0 to 1.", optional=True)
    can_invoice: bool = column("The same test, on deposits for the last day alone.")
    banks_with_deposits: int = column("Banks with deposits for that day.", ge=0)
    share_with_deposits: float = chance("Their share of deposits.", optional=True)

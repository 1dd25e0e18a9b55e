"""Output tables: how the insured banks and their provisions differ from last quarter's."""

from jamin.config.names import BASES
from jamin.schemas.assessment import OfBank
from jamin.schemas.base import Periodic, column, one_of, rupiah


class QuarterChanges(Periodic):
    """One row a period. It needs insured banks in the quarter before."""

    banks: int = column("Banks in the reserve.", ge=0)
    previous_banks: int = column("The same a quarter earlier.", ge=0)
    deposits_idr: int = rupiah("Their last known deposits.")
    previous_deposits_idr: int = rupiah("The same a quarter earlier.")
    banks_joined: int = column("In the reserve now, and not then.", ge=0)
    banks_left: int = column("In the reserve then, and not now.", ge=0)
    grades_better: int = column("Banks with a sounder grade; a default grade is left out.", ge=0)
    grades_worse: int = column("Banks with a riskier one.", ge=0)


class BankMovements(OfBank):
    """One row a period and bank with a provision now or a quarter earlier, on the headline basis.

    Each column adds up to its steps in `reserve_movements`.
    """

    basis: str = one_of(BASES, "The headline basis.")
    opening_idr: int = rupiah("Its provision as published for last quarter.")
    restatements_idr: int = rupiah("From later figures for last quarter or before.", signed=True)
    assumptions_idr: int = rupiah("From changed settings or methods.", signed=True)
    other_changes_idr: int = rupiah("From what happened in this quarter.", signed=True)
    closing_idr: int = rupiah("Its provision now.")

"""Output table: how the insured banks differ from last quarter's."""

from jamin.schemas.base import Periodic, column, rupiah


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

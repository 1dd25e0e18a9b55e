"""One bank's premium for one half-year: billed in advance, then settled on its actual deposits."""

from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

from jamin.money import divide, exact
from jamin.periods import Half
from jamin.tasks.billing.documents import Line
from jamin.tasks.indicators.deposits import PARTS

_RULES = {
    "advance": "UU 24/2004 art. 12: half the annual rate, in advance, on the half-year before",
    "true_up": "UU 24/2004 art. 12: the premium on actual deposits, less the advance",
    "correction": "The premium on restated deposits, less what was billed",
}
_NO_ADVANCE = {
    "new_bank": "the bank had only just opened",
    "successor": "the bank had no deposits on record until it took over others by merger",
    "merged": "the bank had already merged, and its successor has yet to file its deposits",
    "lapsed": "the bank had no recent figures on record when the advance was set",
}
_INTERBANK = " Months with no interbank deposits given take them from another month."


class Base(NamedTuple):
    """A premium base: a half-year's average deposits, exactly, in sixtieths of a rupiah.

    No `balances` means that an earlier one is carried.
    """

    sixtieths: int
    balances: int
    source_files: str | None
    is_group: bool = False
    is_interbank_estimated: bool = False


class Life(NamedTuple):
    """The days on which a bank opened and ended, where they are known."""

    opened_on: date | None = None
    ended_on: date | None = None

    def days_in(self, half: Half) -> int:
        """Count the days in operation in `half`. The first and the last day both count."""
        first, last = (
            max(self.opened_on or date.min, half.start),
            min(self.ended_on or date.max, half.end),
        )
        return max((last - first).days + 1, 0)


def premium(
    base: Base, annual_rate_pct: float, half_up: bool, days: int = 1, days_in_half: int = 1
) -> int:
    """Return a half-year's premium, prorated by `days` over `days_in_half` and rounded once."""
    rate = exact(annual_rate_pct)
    return divide(
        base.sixtieths * rate.numerator * days,
        PARTS * rate.denominator * 200 * days_in_half,
        half_up,
    )


@cache
def _rule(kind: str, balances: int, days: int | None, is_taken_over: bool) -> str:
    if is_taken_over:
        base = "deposits until the merger, averaged over the merged banks' month ends"
    elif balances:
        base = f"the average of {balances} of 6 month-end balances"
    else:
        base = "no balance in that half-year, so the last one known"
    return f"{_RULES[kind]}; {base}{'' if days is None else f'; {days} days in operation'}."


@dataclass(slots=True)
class Charge:
    """One bank's premium for one half-year: what has been billed, and what is owed.

    The rate is the advance's for good. `owed` is None until there is a base to settle on.
    """

    bank_id: str
    period: str
    scheme: str
    rate: float
    base: Base
    billed: int = 0
    owed: int | None = None
    days: int | None = None
    is_taken_over: bool = False
    # Why no advance was billed, if none was.
    no_advance: str | None = None

    def line(self, kind: str, owed: int) -> Line:
        """Return the invoice line that bills `owed`, less what is already billed."""
        rule = _rule(kind, self.base.balances, self.days, self.is_taken_over)
        reason = self.no_advance if kind == "true_up" else None
        if reason:
            rule += (
                f" No advance was billed, because {_NO_ADVANCE[reason]}, so this is the "
                "half-year's whole premium, at the flat rate."
            )
        is_estimated = self.base.is_interbank_estimated and self.base.sixtieths > 0
        return Line(
            kind,
            owed - self.billed,
            self.period,
            self.bank_id,
            rule + _INTERBANK if is_estimated else rule,
            reason=reason,
            scheme=self.scheme,
            base_idr=divide(self.base.sixtieths, PARTS),
            balances=self.base.balances,
            annual_rate_pct=self.rate,
            days=self.days,
            owed_idr=owed,
            billed_before_idr=self.billed,
            source_files=self.base.source_files,
            is_interbank_estimated=is_estimated or None,
        )

    @classmethod
    def from_line(cls, line: Line) -> "Charge":
        """Rebuild the charge as it stood when `line` was written."""
        base = Base((line.base_idr or 0) * PARTS, 0, line.source_files)
        billed = line.billed_before_idr or 0
        return cls(
            line.for_bank_id,
            line.for_period,
            line.scheme or "flat",
            line.annual_rate_pct or 0.0,
            base,
            billed,
        )

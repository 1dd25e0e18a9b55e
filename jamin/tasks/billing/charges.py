"""One bank's premium for one half-year: billed in advance, then settled on its actual base."""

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
_RESTRUCTURING_RULES = {
    "advance": "PP 34/2023: the rate for the rating and total assets of the half-year before",
    "true_up": "PP 34/2023: the premium on actual assets and the later rating, less the advance",
    "correction": "The premium on restated assets or a restated rating, less what was billed",
}
_NO_ADVANCE = {
    "new_bank": "the bank had only just opened",
    "successor": "the bank had no deposits on record until it took over others by merger",
    "merged": "the bank had already merged, and its successor has yet to file its deposits",
    "lapsed": "the bank had no recent figures on record when the advance was set",
    "unrated": "the bank had no composite rating on record when the advance was set",
}
_ADVANCE_SOURCES = {
    "assumed": " jamin did not issue that advance: it is assumed, from the data of that time.",
    "adjustment": " That advance was billed outside jamin.",
}
_INTERBANK = " Months with no interbank deposits given take them from another month."


class Base(NamedTuple):
    """A premium base: a half-year's average balance, exactly, in sixtieths of a rupiah.

    No `balances` means that an earlier one is carried.
    """

    sixtieths: int
    balances: int
    source_files: str | None
    is_group: bool = False
    is_interbank_estimated: bool = False
    month_end_balances: str | None = None


class Rate(NamedTuple):
    """An annual rate, with its scheme or its place in the restructuring premium's table."""

    annual_pct: float
    scheme: str | None = None
    composite_rating: int | None = None
    assets_above_idr: int | None = None
    assets_up_to_idr: int | None = None


class Life(NamedTuple):
    """The days on which a bank opened and ended, and the event that ended it, if known."""

    opened_on: date | None = None
    ended_on: date | None = None
    event: str | None = None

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
def _rule(
    kind: str, is_guarantee: bool, balances: int, days: int | None, is_taken_over: bool
) -> str:
    if is_taken_over:
        held = "deposits" if is_guarantee else "assets"
        base = f"{held} until the merger, averaged over the merged banks' month ends"
    elif balances:
        base = f"the average of {balances} of 6 month-end balances"
    else:
        base = "no balance in that half-year, so the last one known"
    rule = (_RULES if is_guarantee else _RESTRUCTURING_RULES)[kind]
    return f"{rule}; {base}{'' if days is None else f'; {days} days in operation'}."


@dataclass(slots=True)
class Charge:
    """One bank's premium for one half-year: what has been billed, and what is owed.

    A guarantee premium keeps its advance's rate. `owed` is None until it can be settled.
    """

    bank_id: str
    period: str
    rate: Rate
    base: Base
    billed: int = 0
    owed: int | None = None
    days: int | None = None
    # The advance within `billed` and where it is from, or else why there was none.
    advance: int = 0
    advance_source: str | None = None
    no_advance: str | None = None
    # The bank that had its business at the half-year's end.
    payer: str = ""
    is_taken_over: bool = False
    lacks_rating: bool = False

    def line(self, kind: str, owed: int) -> Line:
        """Return the invoice line that bills `owed`, less what is already billed."""
        base, rate, is_guarantee = self.base, self.rate, self.rate.scheme is not None
        rule = _rule(kind, is_guarantee, base.balances, self.days, self.is_taken_over)
        reason, source = (
            (self.no_advance, self.advance_source) if kind == "true_up" else (None, None)
        )
        if reason:
            rule += (
                f" No advance was billed, because {_NO_ADVANCE[reason]}, so this is the "
                f"half-year's whole premium{', at the flat rate' if is_guarantee else ''}."
            )
        rule += _ADVANCE_SOURCES.get(source or "", "")
        is_estimated = base.is_interbank_estimated and base.sixtieths > 0
        return Line(
            kind,
            owed - self.billed,
            self.period,
            self.bank_id,
            rule + _INTERBANK if is_estimated else rule,
            reason=reason,
            scheme=rate.scheme,
            base_idr=divide(base.sixtieths, PARTS),
            balances=base.balances,
            annual_rate_pct=rate.annual_pct,
            days=self.days,
            owed_idr=owed,
            billed_before_idr=self.billed,
            source_files=base.source_files,
            is_interbank_estimated=is_estimated or None,
            month_end_balances=base.month_end_balances,
            advance_source=source,
            composite_rating=rate.composite_rating,
            assets_above_idr=rate.assets_above_idr,
            assets_up_to_idr=rate.assets_up_to_idr,
        )

    @classmethod
    def from_line(cls, line: Line) -> "Charge":
        """Rebuild the charge as it stood when `line` was written."""
        amount, billed = line.base_idr or 0, line.billed_before_idr or 0
        # If the bank ends with no balance in the half-year, this average is the last base known.
        base = Base(amount * PARTS, 0, line.source_files, False, False, line.month_end_balances)
        rate = Rate(line.annual_rate_pct or 0.0, line.scheme)
        return cls(
            line.for_bank_id,
            line.for_period,
            rate,
            base,
            billed,
            advance=billed,
            advance_source=line.advance_source,
        )

"""The deposits of banks that merged, shared among them so that each rupiah counts once."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date


def successors_of(bank: str, successors: Mapping[str, str]) -> list[str]:
    """Return the bank that took it over, the bank that took that one over, and so on."""
    chain = [bank]
    while chain[-1] in successors and successors[chain[-1]] not in chain:
        chain.append(successors[chain[-1]])
    return chain[1:]


@dataclass(frozen=True)
class Member:
    """One bank in a family of merged banks.

    `filed` has its recent month-end balances. `has_older` says that there are more before.
    """

    filed: dict[date, int]
    has_older: bool
    opened_on: date | None
    ended_on: date | None
    successors: list[str]

    def last_by(self, day: date) -> int | None:
        """Return the last balance filed for `day` or earlier, or None."""
        known = [filed_on for filed_on in self.filed if filed_on <= day]
        return self.filed[max(known)] if known else None


def _leaves_out(successor: Member, day: date, also_filed: int, others: int) -> bool:
    """Whether a successor's balance plainly lacks the deposits that merged banks filed that day.

    It must be within a quarter of those deposits of its last balance, plus what `others` brought,
    and its next balance, if known, must jump by at least half of them.
    """
    earlier = [amount for filed_on, amount in sorted(successor.filed.items()) if filed_on < day]
    later = [amount for filed_on, amount in sorted(successor.filed.items()) if filed_on > day]
    now = successor.filed[day]
    is_level = bool(earlier) and 4 * abs(now - earlier[-1] - others) < also_filed
    return is_level and (not later or 2 * (later[0] - now) >= also_filed)


class Family:
    """An heir and the banks merged into it, directly or through others.

    A merged bank's deposits are its own until a successor files a balance that includes them.
    """

    def __init__(self, heir: str, members: dict[str, Member]) -> None:
        self.heir, self.members = heir, members
        self.absorbed_on: dict[str, date] = {}
        # For a merged bank that filed on the same date as its successor: "included" or "added".
        self.overlaps: dict[str, tuple[date, str]] = {}
        self._brought: dict[tuple[str, date], int] = {}
        filings = [
            (day, -len(member.successors), bank)
            for bank, member in members.items()
            for day in member.filed
        ]
        for day, _, bank in sorted(filings):
            self._absorb(bank, day)

    def _is_part_of(self, bank: str, successor: str, day: date) -> bool:
        chain = [bank, *self.members[bank].successors]
        return successor in chain[1:] and all(
            (self.members[link].ended_on or date.max) <= day
            for link in chain[: chain.index(successor)]
        )

    def _absorb(self, successor: str, day: date) -> None:
        joining = {
            bank: member.last_by(day) or 0
            for bank, member in self.members.items()
            if bank not in self.absorbed_on and self._is_part_of(bank, successor, day)
        }
        both = [bank for bank in joining if day in self.members[bank].filed]
        twice = sum(joining[bank] for bank in both)
        is_added = bool(both) and _leaves_out(
            self.members[successor], day, twice, sum(joining.values()) - twice
        )
        for bank in both:
            self.overlaps[bank] = day, "added" if is_added else "included"
            if is_added:
                del joining[bank]
        self.absorbed_on |= dict.fromkeys(joining, day)
        self._brought[successor, day] = sum(joining.values())

    def _before_first_balance(self, bank: str, day: date) -> int:
        """The first balance less what mergers brought to it; nothing for a bank they formed."""
        member = self.members[bank]
        if not member.filed or day < (member.opened_on or date.min):
            return 0
        first = min(member.filed)
        brought = self._brought[bank, first]
        own = max(member.filed[first] - brought, 0)
        is_formed = not member.has_older and not member.opened_on and 2 * own <= brought
        return 0 if is_formed else own

    def deposits_on(self, bank: str, day: date) -> int:
        """Return the bank's deposits on a date, unless a successor's balance has them by then."""
        if day >= self.absorbed_on.get(bank, date.max):
            return 0
        last = self.members[bank].last_by(day)
        return self._before_first_balance(bank, day) if last is None else last

    def month_ends(self, since: date) -> list[date]:
        """Return the month ends, from `since`, over which the family's deposits are averaged.

        They are the heir's, and the merged banks' from before the heir began to file.
        """
        heir = self.members[self.heir]
        own = {day for day in heir.filed if day >= since}
        began = date.min if heir.has_older else min(heir.filed, default=date.max)
        others = {day for member in self.members.values() for day in member.filed if day >= since}
        return sorted(own | {day for day in others if day < began or not own})

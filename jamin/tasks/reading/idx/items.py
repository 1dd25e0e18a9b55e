"""From the lines of an IDX filing to a statement. Workbooks and XBRL instances share this."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from jamin.config.names import UNITS
from jamin.periods import month_end
from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.dates import parse_date
from jamin.tasks.reading.cells.numbers import whole_rupiah
from jamin.tasks.reading.cells.units import LARGEST, SMALLEST_COMMERCIAL

Lines = Mapping[str, Decimal]
TYPICAL_LISTED_BANK = 3 * 10**13

_DEPOSITS = (
    "Current accounts", "Savings", "Time deposits", "Wadiah demand deposits", "Wadiah savings",
    "Wakalah deposits", "Sharia deposits",
)  # fmt: skip
# With a party suffix these are customers' deposits; without one, banks'.
_MUDHARABAH = (
    "Mudharabah current account",
    "Mudharabah saving deposits",
    "Mudharabah time deposits",
)
_LOANS = (
    "Loans", "Murabahah receivables", "Istishna receivables", "Ijarah receivables", "Qardh funds",
    "Mudharabah financing", "Musyarakah financing",
)  # fmt: skip
_OTHER_EARNING = (
    "Current accounts with other banks", "Placements with Bank Indonesia and other banks",
    "Marketable securities", "Government bonds", "Securities purchased under agreement to resale",
    "Bills and other receivables", "Acceptance receivables", "Derivative receivables",
    "Consumer financing receivables", "Lease investments", "Factoring receivables",
    "Receivables from customers", "Other receivables",
)  # fmt: skip
_ALLOWANCE_NAMES = {"Placements with Bank Indonesia and other banks": "Placements with other banks"}
_OTHER_INCOME = (
    "Insurance commission income", "Net investment income", "Ujrah received",
    "Other insurance income", "Investments income", "Dividends income", "Other operating income",
    "Provisions and commissions income from transactions other than loan",
)  # fmt: skip
_OTHER_INCOME_STARTS = ("Revenue from", "Realised gains", "Gains (losses) on changes in f",
                        "Gains (losses) on disposal", "Recovery of")  # fmt: skip
_MUDHARIB = "Revenue from fund management as mudharib"


@cache
def line_key(label: str) -> str:
    """Return one key for a label and its element name, whatever their case, plural or "Total".

    "Total assets" and "Assets" have the same key.
    """
    return re.sub(r"^total|[^a-z]|sses|s", "", label.lower().strip())


@dataclass
class Filing:
    """Facts about the filing and its lines, each by `line_key`."""

    facts: dict[str, str]
    balance: Lines
    income: Lines
    prior_balance: Lines
    # The amounts of loans by collectibility, from current to loss.
    collectibility: list[Decimal] | None = None

    def fact(self, *starts: str) -> str:
        """Return the first general fact whose label starts with one of `starts`, or else ""."""
        keys = tuple(line_key(start) for start in starts)
        return next((text for key, text in self.facts.items() if key.startswith(keys)), "")


def _total(lines: Lines, labels: Iterable[str]) -> Decimal | None:
    found = [lines[key] for label in labels if (key := line_key(label)) in lines]
    return sum(found, Decimal()) if found else None


def _by_party(*stems: str) -> list[str]:
    return [f"{stem} {party} parties" for stem in stems for party in ("third", "related")]


def _sum(*parts: Decimal | None) -> Decimal | None:
    known = [part for part in parts if part is not None]
    return sum(known, Decimal()) if known else None


def _items(lines: Lines, *stems: str) -> Decimal | None:
    """Each item by party or, where it is not split, as one line."""
    return _sum(*(_total(lines, _by_party(stem)) or _total(lines, [stem]) for stem in stems))


def _allowance(lines: Lines, *stems: str) -> Decimal | None:
    names = (f"Allowance for impairment losses for {_ALLOWANCE_NAMES.get(s, s)}" for s in stems)
    return _sum(*(abs(value) for name in names if (value := _total(lines, [name])) is not None))


def _balance_sheet(lines: Lines) -> dict[str, Decimal | None]:
    earning = (*_LOANS, *_OTHER_EARNING)
    interbank_mudharabah = [*_MUDHARABAH, "Mudharabah saving deposits (ummat)"]
    return {
        "total_assets_idr": _total(lines, ["Assets"]),
        "total_liabilities_idr": _total(lines, ["Liabilities"]),
        # Some banks file the syirkah total on the tabarru row, just below it.
        "syirkah_funds_idr": _total(
            lines, ["Temporary syirkah funds", "Accumulated tabarru's funds"]
        )
        or Decimal(),
        "total_equity_idr": _total(lines, ["Equity"]),
        "customer_deposits_idr": _sum(
            _items(lines, *_DEPOSITS), _total(lines, _by_party(*_MUDHARABAH))
        ),
        "interbank_deposits_idr": _sum(
            _items(lines, "Other banks deposits"), _total(lines, interbank_mudharabah)
        ),
        "gross_loans_idr": _items(lines, *_LOANS),
        "loan_allowance_idr": _allowance(lines, *_LOANS),
        # A filing that shows its loans net leaves out most of the allowance.
        "total_allowance_idr": _allowance(lines, *_LOANS) and _allowance(lines, *earning),
        "earning_assets_idr": _items(lines, *earning),
    }


def _income_statement(lines: Lines) -> dict[str, Decimal | None]:
    costs = ("Interest expenses", "Third parties share on return of temporary syirkah funds")
    starts = tuple(map(line_key, _OTHER_INCOME_STARTS))
    others = set(map(line_key, _OTHER_INCOME)) | {key for key in lines if key.startswith(starts)}
    interest = _total(lines, ["Interest income", _MUDHARIB])
    # A loss or a negative "recovery" is an expense, so only gains count as income.
    gains = (max(lines[key], Decimal()) for key in (others & lines.keys()) - {line_key(_MUDHARIB)})
    income = None if interest is None else _sum(interest, *gains)
    profit = _total(lines, ["Profit from operation"])
    return {
        "interest_income_idr": interest,
        "interest_expense_idr": _sum(
            *(abs(cost) for label in costs if (cost := _total(lines, [label])) is not None)
        ),
        "operating_income_idr": income,
        "operating_expense_idr": None if income is None or profit is None else income - profit,
        "profit_before_tax_idr": _total(
            lines, ["Profit (loss) before tax", "Profit (loss) before income tax"]
        ),
        "net_profit_idr": _total(lines, ["Profit (loss)"]),
    }


def distance_from_typical(assets: float) -> float:
    """Return how far total assets are from a typical listed bank's, as an absolute log ratio."""
    return abs(math.log(assets / TYPICAL_LISTED_BANK))


def _true_unit(assets: Decimal, labelled: int, reading: Reading, day: date) -> int:
    """The labelled unit, unless no listed bank could be the size that it gives."""
    possible = [u for u in UNITS.values() if SMALLEST_COMMERCIAL <= assets * u <= LARGEST]
    if labelled in possible:
        return labelled
    if not possible:
        raise Unreadable(
            "unit", f"Total assets of {assets:,} fit a listed bank in no unit. Check the filing."
        )
    unit = min(possible, key=lambda unit: distance_from_typical(float(assets * unit)))
    reading.note(
        "warning",
        "false_rounding_label",
        f"As labelled, total assets would be Rp{assets * labelled:,.0f}, which no listed bank "
        f"has. The amounts were read as Rp{assets * unit:,.0f}. Check that against the report.",
        day,
    )
    return unit


def require_rupiah_bank(filing: Filing) -> None:
    """Refuse a filing that is not a bank's, or is not in rupiah."""
    subsector, currency = filing.fact("Subsector"), filing.fact("Description of presentation curr")
    if not subsector:
        raise Unreadable(
            "incomplete",
            "Its general information gives no subsector, as when columns are moved or removed. "
            "Download it again as filed.",
        )
    if not re.search(r"(?i)\bbanks?\b", subsector):
        raise Unreadable(
            "not_a_bank",
            f"{filing.fact('Entity name') or 'The filer'} is not a bank: its subsector is "
            f"{subsector!r}. Remove the file.",
        )
    if not re.search(r"(?i)rupiah|idr", currency):
        raise Unreadable(
            "currency",
            f"Its currency is {currency or 'not stated'!r}, and only rupiah filings are read. "
            "Enter the converted figures in a statements table.",
        )


def add_filing(filing: Filing, labelled_unit: int, reading: Reading) -> None:
    """Add a filing's statement to `reading`, with its comparative balance sheet if it has one.

    `labelled_unit` is overruled, with a warning, if no listed bank could be the size it gives.
    """
    # A month's last day reads as a date in only one order.
    end = filing.fact("Current period end date")
    day = parse_date(end) or parse_date(end, day_first=False)
    amounts = _balance_sheet(filing.balance) | _income_statement(filing.income)
    assets, ticker = amounts["total_assets_idr"], filing.fact("Entity code").upper()
    if not day or not assets or not ticker:
        lacking = "total assets" if day and ticker else "entity code or period end date"
        raise Unreadable("incomplete", f"The filing has no {lacking}. Download it again.")
    day = month_end(day.year, day.month)
    unit = _true_unit(assets, labelled_unit, reading, day)
    start = parse_date(filing.fact("Current period start date"))
    if start and (start.year, start.month) != (day.year, 1):
        reading.note(
            "warning",
            "not_year_to_date",
            f"Its income runs from {start}, not from January, so only its balance sheet is used.",
            day,
        )
        amounts = _balance_sheet(filing.balance)
    is_group = re.search(r"(?i)gro?up", filing.fact("Whether the financial statements are"))
    common: dict[str, Any] = {
        "ticker": ticker,
        "name": filing.fact("Entity name") or None,
        "kind": "commercial",
        "scope": "consolidated" if is_group else "individual",
        "source": "idx",
        "filed_for": day,
    }
    current = common | {"period_end": day, "place": "the current period"}
    loans, classes = amounts["gross_loans_idr"], filing.collectibility
    # The note covers about the same loans as the balance sheet, or it is in another unit.
    if classes and loans and loans / 2 < sum(classes) < loans * 2:
        amounts["non_performing_loans_idr"] = sum(classes[2:], Decimal())
        current["npl_pct"] = float(100 * sum(classes[2:], Decimal()) / sum(classes))
    rows = [(current, amounts)]
    prior, prior_day = _balance_sheet(filing.prior_balance), month_end(day.year - 1, 12)
    if prior["total_assets_idr"]:
        rows.append((common | {"period_end": prior_day, "place": "the comparative"}, prior))
    reading.add_statements(
        [
            row | {name: whole_rupiah(v, unit) for name, v in figures.items() if v is not None}
            for row, figures in rows
        ]
    )

"""The reader of IDX XBRL instances."""

import re
from collections import defaultdict
from datetime import date, timedelta
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.dates import parse_date
from jamin.tasks.reading.cells.sheets import check_markup
from jamin.tasks.reading.idx.facts import Amounts, Fact, disagreement
from jamin.tasks.reading.idx.items import Filing, add_filing, line_key, require_rupiah_bank

_XBRL = "{http://www.xbrl.org/2003/instance}"
_IDX_FACT = re.compile(r"\{http://www\.idx\.co\.id/xbrl/taxonomy/[\d-]+/(cor|dei)\}(\w+)")
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)(T[\d:.]+)?(Z|[+-]\d\d:\d\d)?")
_START, _END, _PRIOR_END, _CODE = map(
    line_key, ("CurrentPeriodStartDate", "CurrentPeriodEndDate", "PriorYearEndDate", "EntityCode")
)
# The first and the last day. An instant has no first.
Period = tuple[date | None, date | None]


def _parsed(text: str, reading: Reading) -> Element:
    check_markup(text.count("<"), reading.limits)
    try:
        root: Element = ElementTree.fromstring(text.lstrip(), forbid_dtd=True)
    except DefusedXmlException as error:
        raise Unreadable(
            "xml_entities", "It declares XML entities, which no filing does. Download it again."
        ) from error
    except ParseError as error:
        raise Unreadable("damaged", f"Its XML is broken ({error}). Download it again.") from error
    if root.tag != f"{_XBRL}xbrl":
        raise Unreadable(
            "unknown_format",
            "It is XML but not an XBRL instance. If it is a table, save it as xlsx.",
        )
    return root


def _day(text: str, is_end: bool = False) -> date | None:
    """Read the day on which a period starts or ends.

    An end without a time is the end of its day (XBRL 2.1, 4.7.2), so 2023-12-31 and
    2024-01-01T00:00:00 are the same end.
    """
    if not (moment := _MOMENT.fullmatch(text)):
        return parse_date(text)
    day, clock = parse_date(moment[1]), moment[2] or ""
    if not (day and clock):
        return day
    if is_end:
        return day - timedelta(days=1) if re.fullmatch(r"T[0:.]+", clock) else day
    return day + timedelta(days=1) if clock.startswith("T24") else parse_date(text, is_period=True)


def _plain_contexts(root: Element) -> dict[str, Period]:
    """Give the period of each context that has no dimension."""

    def text(context: Element, tag: str) -> str:
        return (context.findtext(f".//{_XBRL}{tag}") or "").strip()

    return {
        context.get("id", ""): (
            _day(text(context, "startDate")),
            _day(text(context, "instant") or text(context, "endDate"), is_end=True),
        )
        for context in root.iter(f"{_XBRL}context")
        if all(context.find(f".//{_XBRL}{tag}") is None for tag in ("scenario", "segment"))
    }


def _units(root: Element) -> dict[str, str]:
    """Give what each unit measures, such as IDR or IDR/shares. Its id is only a label."""
    return {
        unit.get("id", ""): "/".join(
            (measure.text or "").strip().rpartition(":")[2]
            for measure in unit.iter(f"{_XBRL}measure")
        )
        for unit in root.iter(f"{_XBRL}unit")
    }


def _facts(root: Element) -> tuple[dict[str, str], dict[Period, Amounts]]:
    """Gather the general information, and each period's amounts."""
    contexts, units = _plain_contexts(root), _units(root)
    general: dict[str, str] = {}
    amounts: dict[Period, Amounts] = defaultdict(Amounts)
    for element in root:
        found, text = _IDX_FACT.fullmatch(element.tag), (element.text or "").strip()
        context = element.get("contextRef", "")
        if not (found and text and context in contexts):
            continue
        key = line_key(found[2])
        if found[1] == "dei":
            if key in (_START, _END, _PRIOR_END):
                # These name a day, whatever time or zone is written after it.
                text = moment[1] if (moment := _MOMENT.fullmatch(text)) else text
            if general.setdefault(key, text) != text and key in (_START, _END, _CODE):
                raise disagreement(found[2], general[key], text)
        elif unit := element.get("unitRef"):
            decimals = element.get("decimals", "").strip()
            fact = Fact(found[2], context, units.get(unit, unit), text, decimals)
            amounts[contexts[context]].add(key, fact)
    return general, amounts


def read_idx_xbrl(text: str, reading: Reading) -> None:
    """Read an IDX XBRL instance's balance sheets and income into `reading`."""
    general, amounts = _facts(_parsed(text, reading))
    filing = Filing(general, {}, {}, {})
    require_rupiah_bank(filing)
    start, end, prior_end = (parse_date(general.get(key, "")) for key in (_START, _END, _PRIOR_END))
    filing.balance = amounts[None, end]
    filing.prior_balance = amounts[None, prior_end] if prior_end else {}
    filing.income = amounts[start, end] if start else {}
    if not filing.income and any(first for (first, _), lines in amounts.items() if lines):
        reading.note(
            "warning",
            "no_income",
            f"None of its income is for its own period, {start or 'with no start'} to {end}, so "
            "only its balance sheet is used. Bring the filing's xlsx workbook too.",
            end,
        )
    # XBRL values are whole rupiah, whatever the rounding label says.
    add_filing(filing, 1, reading)

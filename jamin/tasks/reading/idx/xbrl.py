"""The reader of IDX XBRL instances."""

import re
from collections import defaultdict
from decimal import Decimal, InvalidOperation
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from jamin.tasks.reading.base import Reading, Unreadable
from jamin.tasks.reading.cells.sheets import check_markup
from jamin.tasks.reading.idx.items import Filing, Lines, add_filing, line_key, require_rupiah_bank

_XBRL = "{http://www.xbrl.org/2003/instance}"
_IDX_FACT = re.compile(r"\{http://www\.idx\.co\.id/xbrl/taxonomy/[\d-]+/(cor|dei)\}(\w+)")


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


def _plain_contexts(root: Element) -> dict[str, tuple[str, str]]:
    """Start and end of each context that has no dimension. An instant has no start."""

    def text(context: Element, tag: str) -> str:
        return (context.findtext(f".//{_XBRL}{tag}") or "").strip()

    return {
        context.get("id", ""): (
            text(context, "startDate"),
            text(context, "instant") or text(context, "endDate"),
        )
        for context in root.iter(f"{_XBRL}context")
        if all(context.find(f".//{_XBRL}{tag}") is None for tag in ("scenario", "segment"))
    }


def read_idx_xbrl(text: str, reading: Reading) -> None:
    root = _parsed(text, reading)
    contexts = _plain_contexts(root)
    facts: dict[str, str] = {}
    lines: dict[tuple[str, str], Lines] = defaultdict(dict)
    for element in root:
        found, value = _IDX_FACT.fullmatch(element.tag), (element.text or "").strip()
        context = contexts.get(element.get("contextRef", ""))
        if not (found and value and context):
            continue
        if found[1] == "dei":
            facts.setdefault(line_key(found[2]), value)
        elif element.get("unitRef"):
            try:
                lines[context].setdefault(line_key(found[2]), Decimal(value))
            except InvalidOperation as error:
                raise Unreadable(
                    "bad_value", f"{found[2]} is {value[:40]!r}, not a number. Download it again."
                ) from error
    filing = Filing(facts, {}, {}, {})
    require_rupiah_bank(filing)
    end = filing.fact("Current period end date")
    filing.balance = lines["", end]
    filing.prior_balance = lines["", filing.fact("Prior year end date")]
    filing.income = lines[filing.fact("Current period start date"), end]
    # XBRL values are whole rupiah, whatever the rounding label says.
    add_filing(filing, 1, reading)

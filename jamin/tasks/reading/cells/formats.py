"""Which of a workbook's cell styles show 0.125 as 12.5%."""

import re
from collections.abc import Iterable, Mapping

# The formats that a workbook may use without defining them (ECMA-376 Part 1, 18.8.30).
_BUILT_IN = {9: "0%", 10: "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def percent_styles(format_ids: Iterable[int], defined: Mapping[int, str]) -> set[int]:
    """Find the styles that show a percentage, given each style's format and the formats' codes."""
    codes = {**_BUILT_IN, **defined}
    percents = {number for number, code in codes.items() if "%" in _LITERAL.sub("", code)}
    return {style for style, number in enumerate(format_ids) if number in percents}

"""The mark that says whether a board paper is a draft or closed."""

import re

from markupsafe import escape

from jamin.tasks.reporting.language import Language

_MARK = re.compile(rb'<span id="status" class="tag">[^<]*</span>')


def marked_closed(reports: dict[str, bytes], t: Language) -> dict[str, bytes]:
    """Mark a period's board paper as closed. All else in it stays as it was approved."""
    mark = f'<span id="status" class="tag closed">{escape(t("first.closed"))}</span>'.encode()
    return {
        name: _MARK.sub(mark, content, count=1) if name.endswith(".html") else content
        for name, content in reports.items()
    }

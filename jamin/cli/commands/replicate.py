"""jamin replicate"""

from argparse import Namespace
from collections import Counter
from datetime import date

from jamin.cli.terminal import show, tell
from jamin.flows.request import Request
from jamin.replication import akyuwen, asnawi, nizar_mansur, pribadi
from jamin.replication.figures import FAILS
from jamin.text import aligned

# The papers know nothing of later changes to the rules.
_RULES_OF = date(2019, 9, 30)


def main(request: Request, args: Namespace) -> int:
    """Print the four papers' figures beside those computed. It fails if any no longer follows."""
    rules, verdicts = request.rules(), Counter[str]()
    for paper in (nizar_mansur, asnawi, akyuwen, pribadi):
        figures = list(paper.figures(rules.at(_RULES_OF)))
        rows = [(f.what, f.published, f.computed, f.verdict) for f in figures]
        head, *lines = aligned([("", "Published", "Computed", ""), *rows], right=(1, 2), indent=2)
        show([paper.TITLE, head])
        for line, figure in zip(lines, figures, strict=True):
            show([line, f"      {figure.reason}"] if figure.reason else [line])
        show([""])
        verdicts.update(figure.verdict for figure in figures)
    show(["; ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common())])
    if verdicts[FAILS]:
        tell(
            f"jamin: the figures marked {FAILS} do not follow from the rules in use. Compare your "
            "settings with the defaults."
        )
    return int(verdicts[FAILS] > 0)

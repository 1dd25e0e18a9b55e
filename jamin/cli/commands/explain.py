"""jamin explain"""

from argparse import Namespace

from jamin.cli import explanation
from jamin.cli.terminal import show, tell
from jamin.config.names import Scheme
from jamin.flows.cases import Case, only_row, published_case
from jamin.flows.request import Request
from jamin.tasks.pricing.levers import levers
from jamin.tasks.pricing.schemes import METHODS


def _savings(case: Case) -> list[str]:
    scheme: Scheme = case.settings.billing.scheme
    # These two have no thresholds of their own.
    scheme = "composite" if scheme in ("flat", "fair") else scheme
    are_means = METHODS[scheme].rests_on == "composite"
    ratios = case.means if are_means else case.tables["indicators"]
    if ratios.is_empty() or case.tables["premiums"].is_empty():
        return []
    found = levers(case.priced, ratios, case.card, scheme, case.settings)
    return explanation.savings(found, scheme, are_means, case.is_sliding)


def _sections(case: Case) -> list[list[str]]:
    tables, bank = case.tables, only_row(case.tables["banks"])
    about = (bank[column] for column in ("name", "bank_id", "ticker", "kind", "size_class"))
    name, *known_as = dict.fromkeys(filter(None, about))
    title = [f"{name} ({', '.join(known_as)}) at {bank['period']}"]
    if not bank["is_assessed"]:
        return [
            title,
            [f"Not assessed. {bank['reason']}"],
            explanation.failure_risk(tables),
            explanation.invoice(tables),
        ]
    return [
        title,
        explanation.files(tables),
        explanation.ratios(tables, only_row(case.means), case.card, case.is_sliding),
        explanation.scores(tables, case.is_sliding),
        explanation.failure_risk(tables),
        explanation.premiums(tables, case.settings, case.fair),
        explanation.invoice(tables),
        _savings(case),
    ]


def _show(sections: list[list[str]]) -> None:
    show([line for lines in sections if lines for line in ("", *lines)][1:])


def main(request: Request, args: Namespace) -> int:
    if not args.changes and (case := published_case(request, args.bank, args.period)):
        _show(_sections(case))
        return 0
    # The stages take a second to load, and only a case that is worked out again needs them.
    from jamin.flows.comparing import compared

    result = compared(request, args.bank, args.period, args.changes)
    sections = _sections(result.now)
    if result.then:
        asked = ", ".join(map("=".join, args.changes))
        sections.append(explanation.what_if(result.now, result.then, asked))
    _show(sections)
    if not result.is_as_published:
        tell(
            "warning: this is worked from today's inputs and options, and differs from what is "
            f"published for {result.quarter}. jamin run --period {result.quarter} publishes it "
            "again."
        )
    return 0

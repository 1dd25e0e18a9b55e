"""jamin explain"""

from argparse import Namespace

from jamin.cli import explanation
from jamin.cli.terminal import show, tell
from jamin.flows.request import Request
from jamin.operations.explain import BankResults, only_row, published_results


def _savings(results: BankResults) -> list[str]:
    if (levers := results.savings()) is None:
        return []
    return explanation.savings(
        levers, results.scored_scheme, results.is_scored_on_means, results.is_sliding
    )


def _sections(results: BankResults) -> list[list[str]]:
    tables, bank = results.tables, only_row(results.tables["banks"])
    about = (bank[column] for column in ("name", "bank_id", "ticker", "kind", "size_class"))
    name, *known_as = dict.fromkeys(filter(None, about))
    title = [f"{name} ({', '.join(known_as)}) at {bank['period']}"]
    if not bank["is_assessed"]:
        return [
            title,
            [f"It was not assessed. {bank['reason']}"],
            explanation.failure_risk(tables),
            explanation.invoice(tables),
        ]
    return [
        title,
        explanation.files(tables),
        explanation.ratios(tables, only_row(results.means), results.card, results.is_sliding),
        explanation.scores(tables, results.is_sliding),
        explanation.failure_risk(tables),
        explanation.premiums(tables, results.settings, results.fair),
        explanation.invoice(tables),
        _savings(results),
    ]


def _show(sections: list[list[str]]) -> None:
    show([line for lines in sections if lines for line in ("", *lines)][1:])


def main(request: Request, args: Namespace) -> int:
    """Print why a bank pays what it pays, and what any changes would do."""
    if not args.changes and (results := published_results(request, args.bank, args.period)):
        _show(_sections(results))
        return 0
    # The stages take a second to load, and only a bank that is worked out again needs them.
    from jamin.operations.what_if import what_if

    result = what_if(request, args.bank, args.period, args.changes)
    sections = _sections(result.now)
    if result.then:
        asked = ", ".join(map("=".join, args.changes))
        sections.append(explanation.what_if(result.now, result.then, asked))
    _show(sections)
    if not result.is_as_published:
        tell(
            "warning: This is worked out from today's inputs and options, and differs from what is "
            f"published for {result.quarter}. Unless it is closed, jamin run --period "
            f"{result.quarter} publishes it again."
        )
    return 0

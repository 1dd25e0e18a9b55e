"""jamin explain"""

from argparse import Namespace

import polars as pl

from jamin.config.names import Scheme
from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.errors import JaminError
from jamin.flows import explanation
from jamin.flows.assessment import Assessment
from jamin.flows.explanation import Row, one
from jamin.flows.intake import record_of, stored_register
from jamin.flows.publishing import repaired
from jamin.flows.request import Request
from jamin.flows.stages import Runner
from jamin.flows.terminal import show, tell
from jamin.flows.what_if import changed_inputs, changed_rules
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.findings import some_of
from jamin.tasks.frames import at
from jamin.tasks.ingest.arrivals import in_use
from jamin.tasks.ingest.identity import bank_meant
from jamin.tasks.pricing.levers import levers
from jamin.tasks.pricing.schemes import METHODS
from jamin.tasks.scoring.composite import card_of
from jamin.tasks.scoring.scores import mean_ratios
from jamin.warehouse.runs import periods_run, rules_of_run


class _Case:
    """One bank in one quarter, worked out by the stages that a run uses."""

    def __init__(
        self, record: Tables, rules: Rules, issued: Tables, quarter: Quarter, bank: str
    ) -> None:
        assessment = Assessment(Runner(), record, rules, quarter, quarter)
        outputs = next(assessment.outputs([quarter], issued, record["findings"]))[str(quarter)]
        self.tables = {
            name: rows.filter(bank_id=bank) for name, rows in outputs.items() if "bank_id" in rows
        }
        self.settings, self.card = assessment.settings[quarter], card_of(outputs["scorecard"])
        self._priced = at(assessment.history["pricing"], quarter)
        own = assessment.history["indicators"].filter(bank_id=bank)
        self._means = mean_ratios(own, quarter, self.card, self.settings.score)

    @property
    def standing(self) -> tuple[Tables, Row, Settings]:
        return self.tables, one(self._means), self.settings

    def _savings(self) -> list[str]:
        scheme: Scheme = self.settings.billing.scheme
        # These two have no thresholds of their own.
        scheme = "composite" if scheme in ("flat", "fair") else scheme
        are_means = METHODS[scheme].rests_on == "composite"
        ratios = self._means if are_means else self.tables["indicators"]
        if ratios.is_empty() or self.tables["premiums"].is_empty():
            return []
        return explanation.savings(
            levers(self._priced, ratios, self.card, scheme, self.settings), scheme, are_means
        )

    def sections(self) -> list[list[str]]:
        tables, bank = self.tables, one(self.tables["banks"])
        about = (bank[column] for column in ("name", "bank_id", "ticker", "kind", "size_class"))
        name, *known_as = dict.fromkeys(filter(None, about))
        title = [f"{name} ({', '.join(known_as)}) at {bank['period']}"]
        if not bank["is_assessed"]:
            return [title, [f"Not assessed. {bank['reason']}"], explanation.invoice(tables)]
        return [
            title,
            explanation.files(tables),
            explanation.ratios(tables, one(self._means), self.card),
            explanation.scores(tables),
            explanation.premiums(tables, self.settings),
            explanation.invoice(tables),
            self._savings(),
        ]


def _period(asked: str | None, periods: list[Quarter]) -> Quarter:
    if not periods:
        raise JaminError("No period has been run in this workspace. Run jamin run first.")
    quarter = Quarter.parse(asked) if asked else periods[-1]
    if quarter not in periods:
        raise JaminError(
            f"{quarter} has not been run. Run jamin run --period {quarter}, or choose from "
            f"{some_of(periods[::-1])}."
        )
    return quarter


def main(request: Request, args: Namespace) -> int:
    with repaired(request.space) as warehouse:
        quarter = _period(args.period, periods_run(warehouse))
        rules = request.rules(rules_of_run(warehouse, quarter))
        inputs, arrivals, issued = (
            warehouse.inputs(),
            in_use(stored_register(warehouse)),
            warehouse.issued(),
        )
        published = {
            name: warehouse.read(name, str(quarter)) for name in ("banks", "premiums", "invoices")
        }
    record = record_of(Runner(), inputs, arrivals)
    bank = bank_meant(args.bank, record["aliases"], published["banks"])
    case = _Case(record, rules, issued, quarter, bank)
    if case.tables["banks"].is_empty():
        raise JaminError(
            f"No input in use names {args.bank} any more. Run jamin run --period {quarter} to "
            "bring the outputs up to date."
        )
    sections = case.sections()
    if args.changes:
        standing = one(case.tables["banks"]) | one(case.tables["statements"])
        record = record_of(Runner(), *changed_inputs(inputs, arrivals, standing, args.changes))
        changed = _Case(record, changed_rules(rules, args.changes), issued, quarter, bank)
        sections.append(
            explanation.what_if(
                case.standing, changed.standing, ", ".join(map("=".join, args.changes))
            )
        )
    show([line for lines in sections if lines for line in ("", *lines)][1:])
    is_own = pl.col("bank_id") == bank
    if not all(rows.filter(is_own).equals(case.tables[name]) for name, rows in published.items()):
        tell(
            "warning: this is worked from today's inputs and options, and differs from what is "
            f"published for {quarter}. jamin run --period {quarter} publishes it again."
        )
    return 0

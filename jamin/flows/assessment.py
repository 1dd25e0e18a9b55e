"""The DAG: which stage is given what. A stage sees only the rows and settings that it uses."""

from collections.abc import Iterator

import polars as pl

from jamin.config.names import BASES
from jamin.config.rules import Rules
from jamin.config.settings import Settings
from jamin.flows.stages import Runner
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.billing.invoices import bill
from jamin.tasks.billing.ledger import Tariff
from jamin.tasks.frames import at, dated, pick, up_to
from jamin.tasks.indicators import history as indicators
from jamin.tasks.indicators.deposits import BaseRules, deposit_bases
from jamin.tasks.indicators.trace import trace_sources
from jamin.tasks.ingest.known import known_by, lives_by, quarters_filed
from jamin.tasks.market import pds as market
from jamin.tasks.market.returns import price_window
from jamin.tasks.pricing.inputs import pricing_inputs, with_fair_premiums
from jamin.tasks.pricing.premiums import price
from jamin.tasks.pricing.schemes import fair_premiums
from jamin.tasks.reporting import quality
from jamin.tasks.reserving.exposure import project_exposures
from jamin.tasks.reserving.losses import NORMAL, loss_reserve
from jamin.tasks.reserving.migration import migration
from jamin.tasks.reserving.moves import grade_history
from jamin.tasks.reserving.roll_forward import roll_forward
from jamin.tasks.reserving.stress import stressed_grades, system_series
from jamin.tasks.scoring.scores import ScoreRules, score_history
from jamin.tasks.scoring.studies import group_studies, observations
from jamin.tasks.simulation.fund import fund_adequacy, latest_balance, loss_distribution

_OF_HISTORY = ("banks", "statements", "indicators", "scores", "scorecard", "bases")


def _scoring(settings: Settings) -> ScoreRules:
    return ScoreRules(settings.score, settings.grades, settings.book_value)


def _joined(*results: Tables) -> Tables:
    """Several stages' tables, with their findings in one."""
    tables = {name: table for result in results for name, table in result.items()}
    return tables | {
        "findings": pl.concat(result["findings"] for result in results if "findings" in result)
    }


class Assessment:
    """The history that all periods up to `last` share, and the stages of each period on it."""

    def __init__(
        self, run: Runner, record: Tables, rules: Rules, first: Quarter, last: Quarter
    ) -> None:
        self.run, self.rules = run, rules
        self.record = record = known_by(record, last.end)
        self.quarters = min([first.shift(-1), *quarters_filed(record)]).through(last)
        self.settings = settings = {
            quarter: rules.for_quarter(quarter) for quarter in self.quarters
        }
        history = run(
            deposit_bases,
            record["statements"],
            record["lives"],
            {
                q: BaseRules(s.indicators.carry_quarters, s.billing.successor_takes_over)
                for q, s in settings.items()
            },
        )
        history |= run(
            indicators.indicator_history,
            pick(record, *indicators.USES),
            history["bases"],
            {q: s.indicators for q, s in settings.items()},
        )
        history |= run(
            score_history,
            pick(history, "banks", "indicators", "supplied_grades"),
            {q: _scoring(s) for q, s in settings.items()},
        )
        self.history = history | {
            "grades": grade_history(record["ratings"], history["scores"]),
            "observations": observations(
                history["banks"], history["indicators"], history["scores"]
            ),
            "pricing": pricing_inputs(history),
            "system": system_series(history["indicators"], record["macro"]),
        }

    def at(self, quarter: Quarter) -> Tables:
        return {name: at(self.history[name], quarter) for name in _OF_HISTORY}

    def grade_pds(self, quarter: Quarter) -> Tables:
        rules = self.settings[quarter].migration
        window = pl.col("period_end").is_between(
            quarter.shift(-rules.window_quarters).end, quarter.end
        )
        lives = lives_by(self.record["lives"], quarter.end)
        return self.run(
            migration, self.history["grades"].filter(window), lives, rules, label=str(quarter)
        )

    def _market(self, quarter: Quarter, banks: pl.DataFrame) -> Tables:
        settings = self.settings[quarter]
        prices, macro = price_window(
            self.record["prices"], self.record["macro"], quarter.end, settings.market
        )
        filed = up_to(self.record["statements"], quarter, settings.indicators.carry_quarters + 1)
        listed = market.listed_banks(banks, filed, prices)
        return self.run(
            market.market_pds,
            listed,
            prices,
            macro,
            quarter.end,
            settings.market,
            label=str(quarter),
        )

    def reserve(self, quarter: Quarter) -> Tables:
        run, settings, now, label = self.run, self.settings[quarter], self.at(quarter), str(quarter)
        kinds = now["banks"].select("bank_id", "kind")
        balances = up_to(self.history["balances"], quarter, 4 * settings.exposure.window_years)
        tables = _joined(
            self.grade_pds(quarter),
            self._market(quarter, now["banks"]),
            run(
                project_exposures,
                now["bases"],
                kinds,
                balances,
                lives_by(self.record["lives"], quarter.end),
                settings.exposure,
                label=label,
            ),
            run(
                stressed_grades,
                pick(now, "scores", "indicators", "scorecard"),
                up_to(self.history["system"], quarter),
                _scoring(settings),
                settings.reserve,
                label=label,
            ),
        )
        tables |= run(
            market.stressed_market_pds,
            tables["market_pds"],
            tables["scenario_grades"],
            now["statements"],
            settings.indicators.risk_weight,
            settings.market,
            label=label,
        )
        given = pick(tables, "scenario_grades", "market_scenarios", "grade_pds", "exposures")
        return tables | run(loss_reserve, given | {"banks": kinds}, settings.reserve, label=label)

    def fund(self, quarter: Quarter, reserve: Tables) -> Tables:
        run, settings = self.run, self.settings[quarter]
        tables = run(
            market.correlations,
            pick(reserve, "market_pds", "returns"),
            settings.simulation,
            label=str(quarter),
        )
        pairs = tables["correlations"].drop("default_correlation")
        balance = latest_balance(self.record["macro"], quarter.end)
        normal = reserve["bank_losses"].filter(scenario=NORMAL).drop_nulls("exposure_idr")
        portfolios = {
            basis: normal.filter(basis=basis).select(
                "bank_id", "exposure_idr", "lgd", "pd", "expected_loss_idr"
            )
            for basis in BASES
        }
        by_basis = {
            basis: run(
                loss_distribution,
                banks,
                pairs,
                balance,
                settings.simulation,
                label=f"{quarter} {basis}",
                threads=settings.operations.threads,
            )
            for basis, banks in portfolios.items()
            if len(banks)
        }
        tables |= run(
            fund_adequacy, by_basis, reserve["exposures"], settings.fund, label=str(quarter)
        )
        return tables | {
            "fair": fair_premiums(
                tables["risk_contributions"],
                reserve["market_pds"],
                settings.market.market_premium_pct,
            )
        }

    def _period(self, quarter: Quarter, reserve: Tables, before: Tables) -> Tables:
        run, settings, now, label = self.run, self.settings[quarter], self.at(quarter), str(quarter)
        fund = self.fund(quarter, reserve)
        banks = with_fair_premiums(at(self.history["pricing"], quarter), fund["fair"])
        sources = up_to(self.record["sources"], quarter, settings.indicators.carry_quarters + 2)
        return _joined(
            now,
            reserve,
            fund,
            run(price, banks, settings.premium, settings.billing.round_half_up, label=label),
            run(
                roll_forward,
                before["bank_losses"],
                reserve["bank_losses"],
                before["grade_pds"],
                label=label,
            ),
            run(group_studies, up_to(self.history["observations"], quarter), label=label),
            run(trace_sources, now["statements"], sources, quarter, label=label),
        )

    def billing(self, wanted: list[Quarter], issued: Tables) -> Tables:
        billed = [q for q in self.quarters if q.closes_half or q in wanted]
        needed = [q for q in billed if self.settings[q].billing.scheme == "fair"]
        fair = self.run.map(
            lambda q: self.fund(q, self.reserve(q))["fair"], needed, "Fair premiums of"
        )
        inputs = pick(self.history, "pricing", "holdings") | pick(
            self.record, "lives", "payments", "aliases"
        )
        inputs["names"] = self.history["banks"].select("period_end", "bank_id", bank_name="name")
        halves = sorted({half for q in billed for half in (q.half, q.billed_half)})
        tariffs = {
            half: Tariff((rules := self.rules.at(half.start)).premium, rules.billing)
            for half in halves
        }
        by_quarter = dict(zip(needed, fair, strict=True))
        return self.run(bill, inputs, by_quarter, issued, tariffs, billed, wanted)

    def _published(
        self, quarter: Quarter, tables: Tables, invoices: Tables, input_findings: pl.DataFrame
    ) -> Tables:
        findings = [
            quality.current(input_findings, quarter),
            tables["findings"],
            invoices["findings"].filter(date=quarter.end),
        ]
        before = at(self.history["scores"], quarter.shift(-1)).select("bank_id")
        about = pick(tables, *_OF_HISTORY) | {"assessed_before": before}
        scoring = _scoring(self.settings[quarter])
        tables |= self.run(quality.data_issues, about, findings, scoring, label=str(quarter))
        tables |= {name: at(invoices[name], quarter) for name in invoices.keys() & OUTPUTS.keys()}
        return {name: dated(table, quarter) for name, table in tables.items() if name in OUTPUTS}

    def outputs(
        self, wanted: list[Quarter], issued: Tables, input_findings: pl.DataFrame
    ) -> Iterator[dict[str, Tables]]:
        """Every output table of a run of quarters, by period, a few periods at a time."""
        run, invoices = self.run, self.billing(wanted, issued)
        reserves: dict[Quarter, Tables] = {}

        def period(quarter: Quarter) -> Tables:
            tables = self._period(quarter, reserves[quarter], reserves[quarter.shift(-1)])
            return self._published(quarter, tables, invoices, input_findings)

        for start in range(0, len(wanted), run.batch):
            batch = wanted[start : start + run.batch]
            lacking = [q for q in (batch[0].shift(-1), *batch) if q not in reserves]
            reserves |= zip(lacking, run.map(self.reserve, lacking, "Reserve of"), strict=True)
            results = run.map(period, batch, "Simulation and premiums of")
            reserves = {batch[-1]: reserves[batch[-1]]}
            yield dict(zip(map(str, batch), results, strict=True))

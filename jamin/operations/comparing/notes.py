"""What a comparison has changed, and what could mislead its reader."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from jamin.config.rules import Rules
from jamin.config.scenarios import NORMAL
from jamin.digests import code_digest
from jamin.engine.lazy import compute
from jamin.flows.freshness import restated_periods, settings_changed
from jamin.flows.graph.reserve import Reserve
from jamin.flows.intake import Intake
from jamin.flows.request import Request
from jamin.flows.run_options import rules_now
from jamin.flows.stored_inputs import RecordSummary, stored_summary
from jamin.operations.comparing.question import Question
from jamin.periods import Quarter
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.comparison import Figures
from jamin.tasks.reporting.summary import finding_lines
from jamin.tasks.reporting.wording import rupiah
from jamin.tasks.reserving.resolution import unknown_systemic_banks
from jamin.warehouse.register import stored_register
from jamin.warehouse.runs import PeriodRun
from jamin.warehouse.store import Warehouse


def _looks_safer(before: Figures, after: Figures) -> bool:
    """Say whether a smaller fund has a better verdict, or a lower chance of running out."""

    def falls(key: str) -> bool:
        return None not in (before[key], after[key]) and bool(after[key] < before[key])

    is_now_enough = after["verdict"] == "Yes" != before["verdict"]
    is_safer = is_now_enough or falls("exhaustion_probability") or falls("ruin_probability")
    return falls("fund_idr") and is_safer


@dataclass(frozen=True)
class Notes:
    """Describes one comparison. `rules`, `intake` and `reserve` have the changes made."""

    request: Request
    question: Question
    rules: Rules
    warehouse: Warehouse
    intake: Intake
    quarter: Quarter
    reserve: Reserve
    # The paths of --input, and the folder of the tables that --fail and --set stand for.
    extra: list[Path]
    own_tables: Path

    @property
    def _stored(self) -> PeriodRun:
        return self.intake.runs[self.quarter]

    @cached_property
    def _new_files(self) -> pl.DataFrame:
        arrived = pl.col("arrival") > self.intake.scan.register.last_arrival
        return self.intake.register.files.filter(arrived)

    def _new_under(self, *roots: Path) -> set[str]:
        places, new = {root.resolve() for root in roots}, set(self._new_files["file_id"])
        return {
            source.name
            for source in self.intake.scan.sources
            if source.file_id in new and places & {path := source.path.resolve(), *path.parents}
        }

    @cached_property
    def new_findings(self) -> pl.DataFrame:
        """The errors and warnings about new files, the limit on cover and the systemic banks."""
        file_id, new = pl.col("file_id"), self._new_files
        is_new = file_id.is_in(new["file_id"].implode()) | (
            file_id.is_null() & pl.col("file").is_in(new["name"].implode())
        )
        systemic = self.rules.for_quarter(self.quarter).reserve.systemic_banks
        findings = [
            self.intake.findings.filter(is_new),
            compute(self.reserve.cover.findings),
            unknown_systemic_banks(compute(self.reserve.figures.banks), systemic),
        ]
        serious = pl.concat(findings).filter(pl.col("severity") != "notice")
        return serious.sort("severity", "file", "message", "bank_id")

    def _is_restated(self, summary: RecordSummary) -> bool:
        return bool(restated_periods({self.quarter: self._stored}, summary.quarter_digests))

    def _since_the_run(self) -> Iterator[str]:
        """Say what has changed since the period was run, apart from what was asked."""
        stored, own = self._stored, Request(self.request.workspace)
        if not self.request.config and (names := settings_changed(stored, rules_now(own, stored))):
            yield f"settings have changed ({some_of(names, 4)})"
        if self._is_restated(self.intake.summary):
            summary = stored_summary(self.warehouse, stored_register(self.warehouse))
            # The summary is missing if the files in use have changed, or if an earlier jamin made
            # the run. Such a run has no id, and its digests differ though no figure does.
            is_from_earlier_jamin = not summary and stored.run_id is None
            if not is_from_earlier_jamin and (not summary or self._is_restated(summary)):
                yield "figures have been restated or withdrawn"
            waiting = set(self._new_files["name"]) - self._new_under(*self.extra, self.own_tables)
            if waiting:
                yield f"new files have come ({some_of(sorted(waiting), 4)})"
        if stored.code != code_digest():
            yield "jamin has been upgraded"

    def _asked(self) -> Iterator[str]:
        request, question, day = self.request, self.question, self.quarter.end
        yield from (
            f"{name} = {value}" for name, value in question.settings(self.rules, self.quarter)
        )
        if request.config:
            differing = settings_changed(self._stored, rules_now(request, self._stored))
            yield f"{request.config} differs in {some_of(differing) or 'no setting that matters'}."
        if request.scheme:
            yield f"The scheme billed is {request.scheme}."
        if request.inputs:
            brought = some_of(sorted(self._new_under(*self.extra)))
            yield f"The inputs also have {brought}." if brought else "--input has no new file."
        if question.balance is not None:
            yield f"The fund's balance on {day} is {rupiah(question.balance)}."
        if question.failing:
            yield f"Each failure is dated {day}, so it can also raise the PDs of banks like it."

    def _applied_scenario(self) -> Iterator[str]:
        name = self.rules.for_quarter(self.quarter).reserve.applied_scenario
        banks = compute(self.reserve.stress.scenario_grades).filter(scenario=NORMAL)
        if name != NORMAL and len(banks):
            npl, car = banks.select("npl_change_pct", "car_change_pct").median().row(0)
            yield (
                f'The scenario "{name}" is taken to have happened. It moves the median '
                f"bank's NPL by {npl:+.2f} points, and its CAR by {car + 0:+.2f}."
            )

    def changes(self) -> list[str]:
        """List the changes that were asked for, or with none, those since the period was run."""
        lines = list(self._asked()) or [f"Since it was run, {c}." for c in self._since_the_run()]
        return [*lines, *self._applied_scenario()]

    def _about_scenarios(self) -> Iterator[str]:
        """Warn of each shock that can have no effect, or less than the user may expect."""
        reserve = self.rules.for_quarter(self.quarter).reserve
        changed = settings_changed(self._stored, self.rules)
        altered = {
            name
            for name in reserve.scenarios.keys() - {NORMAL}
            if any(s.startswith(f"reserve.scenarios.{name}.") for s in changed)
        }
        is_asked = altered or "reserve.applied_scenario" in changed
        was = self._stored.rules.for_quarter(self.quarter).reserve.applied_scenario
        if is_asked and was != NORMAL:
            yield (
                f"The stored results already take the scenario {was} to have happened. These "
                "shocks replace its own, and are not added to them."
            )
        for row in compute(self.reserve.stress.findings).iter_rows(named=True):
            if row["code"] == "shock_without_slope" or (is_asked and row["code"] == "not_stressed"):
                yield row["message"]
        for name in sorted(altered - {reserve.applied_scenario}):
            moves = "only the provision" if reserve.scenarios[name].weight else "nothing"
            yield (
                f"At its weight of {reserve.scenarios[name].weight:g}, the scenario {name} moves "
                f"{moves}. To apply it to the verdict and the path too, add --scenario {name}."
            )

    def warnings(self, before: Figures, after: Figures, has_movers: bool) -> list[str]:
        """List what the reader must know first, of these figures and of the banks that move."""
        found = (
            line.strip().removeprefix("warning: ") for line in finding_lines(self.new_findings)
        )
        lines = [*self._about_scenarios(), *found]
        if after["is_within_legal_gap"] is False:
            lines.append(
                f"The rates of the scheme {after['scheme']} are further apart than the law allows, "
                "so a run would refuse to bill it."
            )
        if self.question.failing and _looks_safer(before, after):
            lines.append(
                "The fund looks safer only because it has now paid for a bank that was a risk to "
                "it, or whose figures were old. It has less money."
            )
        if not any(self._asked()):
            return lines
        if self.request.inputs and not self._is_restated(self.intake.summary):
            lines.append(f"The files of --input change no figure dated up to {self.quarter.end}.")
        if causes := list(self._since_the_run()):
            lines.append(
                f"Since {self.quarter} was run, {' and '.join(causes)}. The comparison includes "
                "that. To see it alone, run jamin compare with no change."
            )
        is_same = before == after and not has_movers
        return [*lines, "None of these figures changes."] if is_same else lines

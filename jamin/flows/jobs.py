"""What a run, a backfill and a back-test do. Each commits in one transaction, and then publishes.

They work under any runner, so the Prefect flows and the Python API share them.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.flows import backtesting, graph
from jamin.flows.assessment import history_for, output_tables, outputs
from jamin.flows.drawing import Drawing
from jamin.flows.intake import Intake, archive_intake, save_intake, take_in
from jamin.flows.publishing import draw_ahead, publish, repaired
from jamin.flows.request import Outcome, Request
from jamin.flows.runtime.nodes import value
from jamin.flows.runtime.progress import count, say
from jamin.flows.runtime.runner import CachedRunner
from jamin.flows.stored import offered
from jamin.flows.yearbook import History
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.schemas.outputs import BACKTEST_TABLES
from jamin.tasks.findings import rejections
from jamin.tasks.indicators.readiness import readiness_line
from jamin.tasks.record.marks import mark_of, quarters_filed
from jamin.tasks.reporting.summary import backtest_summary, finding_lines, run_summary, stage_counts
from jamin.warehouse import cache
from jamin.warehouse.runs import record_runs
from jamin.warehouse.store import Warehouse

# Given the quarters that have filings, the quarters to assess.
Choice = Callable[[list[Quarter]], list[Quarter]]
# Given the cache's folder, a runner for the length of one job.
Runners = Callable[[Path], AbstractContextManager[CachedRunner]]
_PERIODS_A_WRITE, _MOST_WARNINGS = 4, 100


def without_prefect(folder: Path) -> AbstractContextManager[CachedRunner]:
    return nullcontext(CachedRunner(folder))


def one(period: str | None) -> Choice:
    """By default, the latest quarter with data."""
    return lambda filed: [Quarter.parse(period)] if period else filed[-1:]


def between(start: str | None, end: str | None) -> Choice:
    """An end left open is the first or the last quarter with data."""
    return lambda filed: (Quarter.parse(start) if start else filed[0]).through(
        Quarter.parse(end) if end else filed[-1]
    )


@dataclass(frozen=True)
class Job:
    request: Request
    rules: Rules
    warehouse: Warehouse
    run: CachedRunner
    intake: Intake

    def filed(self) -> list[Quarter]:
        return quarters_filed(self.intake.outline.marks)

    def quarters(self, choose: Choice) -> list[Quarter]:
        if not (filed := self.filed()):
            where = ", ".join(self.request.inputs) or str(self.request.space.inbox)
            raise JaminError(
                f"There is no statement or rating to assess. Put filings in {where}, or give "
                "--input.",
                *finding_lines(self.intake.findings.filter(severity="error")),
            )
        chosen = [quarter for quarter in choose(filed) if quarter >= filed[0]]
        if not chosen:
            raise JaminError(
                f"The data run from {filed[0]} to {filed[-1]}, and cover none of the periods "
                "asked for. Choose later ones."
            )
        return chosen

    def history(self, quarters: list[Quarter]) -> History:
        say(f"Scoring the banks' history to {quarters[-1]}")
        return history_for(self.run, self.intake.record, self.rules, quarters)

    def commit(self, periods: Iterable[tuple[Quarter, Tables]], assessed: list[Quarter]) -> Tables:
        """Store the periods as they come, publish them, and give the last one's tables."""
        space, last = self.request.space, Tables()
        unsaved: dict[Quarter, Tables] = {}
        with closing(Drawing()) as drawer:
            drawer.expect(len(assessed))
            with self.warehouse.transaction():
                save_intake(self.intake, self.warehouse)
                for done, (quarter, last) in enumerate(periods, 1):
                    unsaved[quarter] = last
                    if assessed:
                        count("Assessing quarters", done, len(assessed), str(quarter))
                    if len(unsaved) == _PERIODS_A_WRITE:
                        draw_ahead(
                            self.warehouse, space.output, self._store(unsaved, assessed), drawer
                        )
                        unsaved.clear()
                say("Storing and publishing")
                self.run.recent.clear()
                self._store(unsaved, assessed)
                archive_intake(self.intake, space)
            publish(self.warehouse, space, drawer)
        return last

    def _store(self, periods: dict[Quarter, Tables], assessed: list[Quarter]) -> dict[str, Tables]:
        """Gives the periods that it has recorded as run."""
        self.warehouse.save_outputs({str(quarter): of for quarter, of in periods.items()})
        marks = {q: mark_of(self.intake.outline.marks, q) for q in periods if q in assessed}
        record_runs(self.warehouse, marks, self.rules, self.intake.register.last_arrival)
        return {str(quarter): periods[quarter] for quarter in marks}

    def readiness(self, quarter: Quarter) -> tuple[bool, str]:
        """Whether enough of the system has filed, and a sentence that says how much has."""
        attended = graph.attendance(self.run, self.intake.record, self.rules, quarter)
        row = value(attended.readiness).row(0, named=True)
        return row["is_ready"], readiness_line(
            row, quarter, self.rules.for_quarter(quarter).readiness
        )

    def assess(self, quarters: list[Quarter]) -> Outcome:
        is_ready, how_ready = self.readiness(quarters[-1])
        thin = [] if is_ready else [f"{how_ready} It is run all the same, partly on older figures."]
        for line in thin:
            say(line)
        past = self.history(quarters)
        last = self.commit(
            outputs(past, quarters, self.warehouse.issued(), self.intake.findings), quarters
        )
        summary = run_summary(
            quarters,
            last,
            self.rules.for_quarter(quarters[-1]),
            stage_counts(self.run.computed, self.run.reused),
            self.request.space.output,
        )
        said = last["data_issues"].filter(pl.col("severity") != "notice")
        return Outcome(
            thin + summary,
            len(self.rejections(quarters[-1])) > 0,
            list(map(str, quarters)),
            finding_lines(said, _MOST_WARNINGS),
        )

    def rejections(self, last: Quarter) -> pl.DataFrame:
        return rejections(self.intake.findings, self.intake.present, last)


@contextmanager
def started(request: Request, runners: Runners) -> Iterator[Job]:
    rules, space = request.rules(), request.space
    with ExitStack() as stack:
        warehouse = stack.enter_context(repaired(space, must_exist=False))
        stack.callback(cache.prune, space.cache, rules.latest.operations.cache_mb)
        run = stack.enter_context(runners(space.cache))
        intake = take_in(
            run, warehouse, offered(warehouse, space, request.roots, rules.latest), rules.latest
        )
        if not intake.read_ids:
            # With nothing new to read, the rows read in earlier runs were reused.
            run.reused["read_files"] += run.computed.pop("read_files", 0)
        yield Job(request, rules, warehouse, run, intake)


def assess(request: Request, choose: Choice, runners: Runners) -> Outcome:
    """Ingest once, and assess some quarters on one shared history."""
    with started(request, runners) as job:
        return job.assess(job.quarters(choose))


def backtest(request: Request, choose: Choice, runners: Runners) -> Outcome:
    """At each year end, set the failures predicted then against those of the next year."""
    with started(request, runners) as job:
        year_ends = [quarter for quarter in job.quarters(choose) if quarter.end.month == 12]
        if not year_ends:
            raise JaminError(
                "No year end with data lies in that range. Let it include a fourth quarter."
            )
        past = job.history(year_ends)
        wired = {quarter: backtesting.tested(past, quarter) for quarter in year_ends}
        results = {quarter: output_tables(tested, quarter) for quarter, tested in wired.items()}
        job.commit(results.items(), [])
    rejected = finding_lines(job.rejections(year_ends[-1]))
    summary = backtest_summary(
        {name: pl.concat(tables[name] for tables in results.values()) for name in BACKTEST_TABLES},
        request.space.output,
    )
    return Outcome(summary + rejected, bool(rejected), list(map(str, year_ends)), rejected)

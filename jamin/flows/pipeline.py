"""The Prefect flows. Each commits in one transaction, and then publishes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import polars as pl
from prefect import flow

from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.flows.assessment import Assessment
from jamin.flows.cached import CachedRunner
from jamin.flows.cluster import on_cluster
from jamin.flows.intake import Intake, archive_intake, save_intake, take_in
from jamin.flows.publishing import publish, repaired
from jamin.flows.request import Outcome, Request
from jamin.flows.summary import backtest_summary, finding_lines, run_summary
from jamin.flows.terminal import tell
from jamin.periods import Quarter
from jamin.schemas.base import Tables
from jamin.tasks.frames import at, dated
from jamin.tasks.ingest.known import last_day, quarters_filed
from jamin.tasks.reporting.quality import rejections
from jamin.tasks.reserving.backtest import backtest
from jamin.warehouse import cache
from jamin.warehouse.runs import record_runs
from jamin.warehouse.store import Warehouse

# Given the quarters that have filings, the quarters to assess.
Choice = Callable[[list[Quarter]], list[Quarter]]


@dataclass(frozen=True)
class _Job:
    request: Request
    rules: Rules
    warehouse: Warehouse
    run: CachedRunner
    intake: Intake

    def quarters(self, choose: Choice) -> list[Quarter]:
        filed = quarters_filed(self.intake.record)
        if not filed:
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

    def assessment(self, quarters: list[Quarter]) -> Assessment:
        tell(f"Scoring the banks' history to {quarters[-1]}")
        return Assessment(self.run, self.intake.record, self.rules, quarters[0], quarters[-1])

    def commit(self, batches: Iterable[dict[str, Tables]], assessed: list[Quarter]) -> Tables:
        """Store the periods as they come, publish them, and give the last one's tables."""
        with self.warehouse.transaction():
            save_intake(self.intake, self.warehouse)
            for by_period in batches:
                self.warehouse.save_outputs(by_period)
                period = max(by_period)
                last = by_period[period]
                if len(assessed) > 1:
                    tell(f"{assessed.index(Quarter.parse(period)) + 1} of {len(assessed)} done")
                by_period.clear()
            tell("Storing and publishing")
            archive_intake(self.intake, self.request.space)
            record_runs(
                self.warehouse, assessed, self.rules, max(self.intake.register.files["arrival"])
            )
        publish(self.warehouse, self.request.space)
        return last

    def rejections(self, last: Quarter) -> pl.DataFrame:
        return rejections(self.intake.findings, self.intake.present, last)


@contextmanager
def _job(request: Request, dask: str | None = None) -> Iterator[_Job]:
    rules, space = request.rules(), request.space
    with ExitStack() as stack:
        warehouse = stack.enter_context(repaired(space, must_exist=False))
        stack.callback(cache.prune, space.cache, rules.latest.operations.cache_mb)
        run = CachedRunner(space.cache, *(stack.enter_context(on_cluster(dask)) if dask else ()))
        yield _Job(
            request,
            rules,
            warehouse,
            run,
            take_in(run, warehouse, space, request.roots, rules.latest),
        )


def assess(request: Request, choose: Choice, dask: str | None = None) -> Outcome:
    with _job(request, dask) as job:
        quarters = job.quarters(choose)
        outputs = job.assessment(quarters).outputs(
            quarters, job.warehouse.issued(), job.intake.findings
        )
        last = job.commit(outputs, quarters)
        summary = run_summary(
            quarters, last, job.rules.for_quarter(quarters[-1]), job.run, request.space
        )
        return Outcome(summary, len(job.rejections(quarters[-1])) > 0)


@flow(name="jamin-run", persist_result=False)
def run_flow(request: Request, period: str | None = None) -> Outcome:
    """Ingest, and assess one quarter: by default the latest with data."""
    return assess(request, lambda filed: [Quarter.parse(period)] if period else filed[-1:])


def between(start: str | None, end: str | None) -> Choice:
    """An end left open is the first or the last quarter with data."""
    return lambda filed: (Quarter.parse(start) if start else filed[0]).through(
        Quarter.parse(end) if end else filed[-1]
    )


@flow(name="jamin-backfill", persist_result=False)
def backfill_flow(
    request: Request, start: str | None = None, end: str | None = None, dask: str | None = None
) -> Outcome:
    """Ingest once, and assess a range of quarters on one shared history."""
    return assess(request, between(start, end), dask)


@flow(name="jamin-backtest", persist_result=False)
def backtest_flow(request: Request, start: str | None = None, end: str | None = None) -> Outcome:
    """At each year end, set the failures predicted then against those of the next year."""
    with _job(request) as job:
        year_ends = [
            quarter for quarter in job.quarters(between(start, end)) if quarter.end.month == 12
        ]
        if not year_ends:
            raise JaminError(
                "No year end with data lies in that range. Let it include a fourth quarter."
            )
        assessment, record = job.assessment(year_ends), job.intake.record

        def tested(quarter: Quarter) -> Tables:
            scores, pds = (
                at(assessment.history["scores"], quarter),
                assessment.grade_pds(quarter)["grade_pds"],
            )
            tables = job.run(
                backtest,
                scores,
                pds,
                record["lives"],
                quarter,
                last_day(record),
                label=str(quarter),
            )
            return {name: dated(table, quarter) for name, table in tables.items()}

        results = job.run.map(tested, year_ends, "Back-test of")
        job.commit([dict(zip(map(str, year_ends), results, strict=True))], [])
        rejected = job.rejections(year_ends[-1])
        summary = backtest_summary(
            pl.concat(tables["backtest"] for tables in results), request.space
        )
        return Outcome(summary + finding_lines(rejected), len(rejected) > 0)

"""What a run, a backfill and a back-test do. Each commits in one transaction, and then publishes.

They work under any runner, so the Prefect flows and the Python API share them. In a flow, the
steps are the tasks `take_in_files`, `store_inputs`, `store_results`, `commit` and `publish`.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from jamin.config.rules import Rules
from jamin.engine import cache
from jamin.engine.lazy import compute, upstream_of
from jamin.engine.runner import CachedRunner
from jamin.errors import JaminError
from jamin.flows.documents import render_early
from jamin.flows.freshness import with_replaced_opening
from jamin.flows.graph.backtest import wire_backtest
from jamin.flows.graph.history import History, wire_history
from jamin.flows.graph.opening import Opening
from jamin.flows.graph.outputs import QuarterOutputs, compute_outputs, outputs_by_quarter
from jamin.flows.graph.record import wire_filing_status
from jamin.flows.intake import Intake, archive_intake, save_intake, take_in
from jamin.flows.posted import posted_balances
from jamin.flows.publishing import finish_publishing, is_half_published, publish
from jamin.flows.recording import Recorder, published_openings
from jamin.flows.rendering import Renderer
from jamin.flows.request import Outcome, Request, quarter_named
from jamin.flows.scanning import scan_inputs
from jamin.periods import Quarter
from jamin.progress import count, say
from jamin.schemas.base import Tables
from jamin.schemas.outputs import BACKTEST_TABLES
from jamin.tasks.findings import rejections
from jamin.tasks.indicators.readiness import readiness_line
from jamin.tasks.record.quarter_digests import quarters_filed
from jamin.tasks.record.versions import VERSION_CODES
from jamin.tasks.reporting.published import (
    closed_lines,
    lost_lines,
    opening_lines,
    replacement_lines,
)
from jamin.tasks.reporting.summary import backtest_summary, finding_lines, run_summary, stage_counts
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.run_log import LogEntry, begin_entry, write_entry
from jamin.warehouse.runs import period_runs, save_period_runs
from jamin.warehouse.store import Warehouse, open_warehouse

# Given the quarters that have filings, it chooses those to assess.
QuarterChoice = Callable[[list[Quarter]], list[Quarter]]
# Given the cache's folder, it opens a runner for the length of one job.
OpenRunner = Callable[[Path], AbstractContextManager[CachedRunner]]
_QUARTERS_PER_WRITE, _MOST_WARNINGS = 4, 100


def without_prefect(cache_folder: Path) -> AbstractContextManager[CachedRunner]:
    """Open the runner that the Python API uses outside a flow."""
    return nullcontext(CachedRunner(cache_folder))


def one_quarter(period: str | None) -> QuarterChoice:
    """Choose the quarter named, or else the latest with data."""
    return lambda filed: [quarter_named(period)] if period else filed[-1:]


def quarters_between(start: str | None, end: str | None) -> QuarterChoice:
    """Choose a range of quarters. An end left open is the first or the last with data."""

    def choose(filed: list[Quarter]) -> list[Quarter]:
        first = quarter_named(start) if start else filed[0]
        last = quarter_named(end) if end else filed[-1]
        if start and end and first > last:
            raise JaminError(f"The range starts at {first}, after its end at {last}. Swap them.")
        return first.through(last)

    return choose


@dataclass(frozen=True)
class Job:
    """A job that has taken its files in, and holds the workspace until it ends."""

    request: Request
    rules: Rules
    warehouse: Warehouse
    run: CachedRunner
    intake: Intake
    entry: LogEntry

    def quarters_filed(self) -> list[Quarter]:
        """List the quarters that have a statement or a rating."""
        return quarters_filed(self.intake.summary.quarter_digests)

    def quarters(self, choose: QuarterChoice) -> list[Quarter]:
        """List the chosen quarters from the first filing on, or say why there is none."""
        if not (filed := self.quarters_filed()):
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

    def readiness(self, quarter: Quarter) -> tuple[bool, str]:
        """Return whether enough banks have filed, and a sentence that says how many have."""
        status = wire_filing_status(self.run, self.intake.record, self.rules, quarter)
        row, rules = compute(status.readiness).row(0, named=True), self.rules.for_quarter(quarter)
        return row["is_ready"], readiness_line(row, quarter, rules.readiness)

    def rejections(self, last: Quarter) -> pl.DataFrame:
        """Return the errors about files and rows that were set aside, up to a quarter."""
        return rejections(self.intake.findings, self.intake.register.found_ids, last)

    def history(self, quarters: list[Quarter]) -> History:
        """Wire the banks' indicators and scores up to the last of some quarters."""
        say(f"Scoring the banks' history up to {quarters[-1]}.")
        return wire_history(self.run, self.intake.record, self.rules, quarters)

    def assess(self, asked: list[Quarter]) -> Outcome:
        """Compute, store and publish those of some quarters that are open. Summarise the last."""
        all_closed = closed_periods(self.warehouse)
        quarters = [quarter for quarter in asked if quarter not in all_closed]
        closed = [quarter for quarter in asked if quarter in all_closed]
        caution = closed_lines(closed) + lost_lines(self.intake.scan.lost)
        if not quarters:
            self.commit_and_publish([], [], closed=closed)
            rejected = finding_lines(self.rejections(asked[-1]))
            return Outcome(caution + self.version_lines() + rejected, bool(rejected), [], rejected)
        is_ready, how_ready = self.readiness(quarters[-1])
        caution += [] if is_ready else [f"{how_ready} It is assessed partly on older figures."]
        for line in caution:
            say(line)
        history, issued = self.history(quarters), self.warehouse.issued()
        openings = published_openings(self.warehouse, self.intake, quarters)
        posted = posted_balances(self.warehouse, quarters, issued)
        outputs = outputs_by_quarter(
            history, quarters, issued, self.intake.findings, openings, posted
        )
        last, logged = self.commit_and_publish(outputs, quarters, openings, closed)
        left_behind = with_replaced_opening(self.warehouse, period_runs(self.warehouse))
        summary = run_summary(
            quarters,
            last,
            self.rules.for_quarter(quarters[-1]),
            replacement_lines(logged)
            + opening_lines(
                [q for q, before in left_behind.items() if before in quarters], all_closed
            ),
            stage_counts(self.run.computed, self.run.reused),
            self.request.space.output,
        )
        warnings = last["data_issues"].filter(pl.col("severity") != "notice")
        return Outcome(
            caution + summary + self.version_lines(),
            len(self.rejections(quarters[-1])) > 0,
            list(map(str, quarters)),
            finding_lines(warnings, _MOST_WARNINGS),
        )

    def version_lines(self) -> list[str]:
        """Show what the files that have just been saved again no longer have, whatever its date."""
        arrived = self.intake.register.files.filter(
            pl.col("arrival") > self.intake.scan.register.last_arrival
        )
        findings = self.intake.findings.filter(pl.col("code").is_in(VERSION_CODES))
        lines = finding_lines(findings.join(arrived, on="file_id", how="semi").sort(pl.all()))
        return ["Some files have dropped rows since they were last read.", *lines] if lines else []

    def commit_and_publish(
        self,
        outputs: Iterable[QuarterOutputs],
        assessed: list[Quarter],
        openings: dict[Quarter, Opening] | None = None,
        closed: list[Quarter] | None = None,
    ) -> tuple[Tables, pl.DataFrame]:
        """Store the inputs, and each quarter's outputs as they come.

        The `assessed` quarters are recorded as run, which those of a back-test are not. Return the
        last quarter's tables, and the command's rows of `runs`.
        """
        run, warehouse, space = self.run, self.warehouse, self.request.space
        recorder = Recorder(
            warehouse, self.entry, self.request, self.rules, self.intake, assessed, openings or {},
            closed or [],
        )  # fmt: skip
        last, unsaved, changes = Tables(), list[QuarterOutputs](), recorder.changes()
        with closing(Renderer()) as renderer, ExitStack() as transaction:
            renderer.expect(len(assessed))
            transaction.enter_context(warehouse.transaction())
            run.step(
                "store_inputs",
                partial(save_intake, self.intake, warehouse, self.entry.run_id),
                after=upstream_of(self.intake.record.findings),
            )
            for done, quarter_outputs in enumerate(outputs, 1):
                unsaved.append(quarter_outputs)
                last = quarter_outputs.tables
                count("Assessing quarters", done, len(assessed), str(quarter_outputs.quarter))
                if len(unsaved) == _QUARTERS_PER_WRITE:
                    render_early(warehouse, space.output, self._store(unsaved, recorder), renderer)
                    unsaved = []
            say("Storing and publishing the results.")
            run.recent_tables.clear()
            if unsaved:
                self._store(unsaved, recorder)

            def commit() -> pl.DataFrame:
                logged = write_entry(warehouse, self.entry, changes)
                archive_intake(self.intake, space)
                transaction.close()
                return logged

            logged = run.step("commit", commit)
            run.step("publish", partial(publish, warehouse, space, renderer))
        return last, logged

    def _store(self, outputs: list[QuarterOutputs], recorder: Recorder) -> dict[str, Tables]:
        """Write some quarters into the open transaction, and return those recorded as run."""
        by_period = {str(output.quarter): output.tables for output in outputs}
        runs = [recorder.period_run(o.quarter) for o in outputs if o.quarter in recorder.assessed]

        def store_results() -> None:
            self.warehouse.save_outputs(by_period)
            save_period_runs(self.warehouse, runs)

        upstream = [node for output in outputs for node in output.upstream]
        self.run.labelled(outputs[-1].quarter).step("store_results", store_results, upstream)
        return {run.period: by_period[run.period] for run in runs}


@contextmanager
def open_job(request: Request, open_runner: OpenRunner, command: str = "run") -> Iterator[Job]:
    """Lock the workspace, finish any publishing that was cut short, and take the files in.

    `command` names the job in the table `runs`.
    """
    rules, space = request.rules(), request.space
    with ExitStack() as stack:
        warehouse = stack.enter_context(open_warehouse(space))
        entry = begin_entry(warehouse, command)
        stack.callback(cache.prune, space.cache, rules.latest.operations.cache_mb)
        run = stack.enter_context(open_runner(space.cache))
        if is_half_published(warehouse, space):
            run.step("finish_publishing", partial(finish_publishing, warehouse, space))
        scan = run.step(
            "take_in_files", partial(scan_inputs, warehouse, space, request.roots, rules.latest)
        )
        intake = take_in(run, warehouse, scan, rules.latest)
        if not intake.read_ids:
            # With nothing new to read, the rows read in earlier runs were reused.
            run.reused["read_files"] += run.computed.pop("read_files", 0)
        yield Job(request, rules, warehouse, run, intake, entry)


def assess(
    request: Request, choose: QuarterChoice, open_runner: OpenRunner, command: str = "run"
) -> Outcome:
    """Take the files in once, and assess some quarters on one shared history."""
    with open_job(request, open_runner, command) as job:
        return job.assess(job.quarters(choose))


def backtest(request: Request, choose: QuarterChoice, open_runner: OpenRunner) -> Outcome:
    """Compare the failures predicted at each year end with those of the next year."""
    with open_job(request, open_runner, "backtest") as job:
        year_ends = [quarter for quarter in job.quarters(choose) if quarter.end.month == 12]
        if not year_ends:
            raise JaminError(
                "No year end with data lies in that range. Let it include a fourth quarter."
            )
        history = job.history(year_ends)
        wired = {quarter: wire_backtest(history, quarter) for quarter in year_ends}
        outputs = [compute_outputs(tables, quarter) for quarter, tables in wired.items()]
        job.commit_and_publish(outputs, [])
    rejected = finding_lines(job.rejections(year_ends[-1]))
    summary = backtest_summary(
        {name: pl.concat(year.tables[name] for year in outputs) for name in BACKTEST_TABLES},
        request.space.output,
    )
    return Outcome(summary + rejected, bool(rejected), list(map(str, year_ends)), rejected)

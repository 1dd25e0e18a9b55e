"""The schedule's check of the inbox: run the quarters that are ready or restated, or else wait."""

import json
from dataclasses import dataclass, replace
from datetime import date, timedelta

from jamin.atomic import write_text
from jamin.digests import code_digest, digest
from jamin.flows import jobs
from jamin.flows.freshness import restated_periods, settings_changed, with_replaced_opening
from jamin.flows.publishing import is_half_published
from jamin.flows.request import Outcome, Request
from jamin.flows.stored_inputs import register_digest
from jamin.periods import Quarter
from jamin.tasks.reading.discovery import discover
from jamin.tasks.reporting.published import closed_lines
from jamin.tasks.reporting.summary import finding_lines
from jamin.warehouse.closed import closed_periods
from jamin.warehouse.register import stored_register
from jamin.warehouse.store import open_warehouse


@dataclass(frozen=True)
class InboxCheck:
    """What one check found. `outcome` is None if it ran no quarter."""

    outcome: Outcome | None
    # A line for each quarter that is not ready: those within their deadline, and those past it.
    waiting: list[str]
    overdue: list[str]
    rejected: list[str]
    # A line, if later figures would change a closed quarter.
    closed: list[str]


def _fingerprint(request: Request, due: Quarter) -> str:
    """Digest everything that a check depends on, without reading any file's figures."""
    rules, space = request.rules(), request.space
    found = discover(request.roots, space.own_paths, rules.latest.ingest)
    with open_warehouse(space) as warehouse:
        stored = (
            register_digest(stored_register(warehouse)),
            len(warehouse.read("run_log")),
            is_half_published(warehouse, space),
        )
    return digest(code_digest(), rules.layers, str(due), found, stored)


def _plan(
    job: jobs.Job, due: Quarter, today: date
) -> tuple[list[Quarter], dict[str, str], list[Quarter]]:
    """Return the quarters to run; why each one that waits must; and those restated but closed."""
    rules, published = job.rules.latest.readiness, job.intake.runs
    restated = restated_periods(published, job.intake.summary.quarter_digests)
    closed = closed_periods(job.warehouse)
    # A change of settings runs nothing by itself, so neither does the opening that follows from it.
    restated += [
        quarter
        for quarter in with_replaced_opening(job.warehouse, published)
        if quarter not in closed and not settings_changed(published[quarter], job.rules)
    ]
    # A new workspace begins with the last quarter, or the one before if that one is not ready.
    first = min(published, default=due if job.readiness(due)[0] else due.shift(-1))
    to_run, waiting = [], {}
    for quarter in max(first, due.shift(1 - rules.watched_quarters)).through(due):
        if quarter in closed or (quarter in published and quarter not in restated):
            continue
        is_ready, how_ready = job.readiness(quarter)
        # A quarter that was run by hand before it was ready is updated once its deadline passes.
        is_settled = quarter in published and (today - quarter.end).days > rules.deadline_days
        if is_ready or is_settled:
            to_run.append(quarter)
        elif published or quarter == due or quarter in job.quarters_filed():
            waiting[str(quarter)] = how_ready
    return to_run, waiting, [quarter for quarter in closed if quarter in restated]


def check_inbox(request: Request, today: date, open_runner: jobs.OpenRunner) -> InboxCheck:
    """Run the quarters that are due, unless nothing has changed since the last check.

    Files are stored even while their quarter waits, so that a later one can restate them.
    """
    due, space = Quarter.of(today).shift(-1), request.space
    deadline = timedelta(request.rules().latest.readiness.deadline_days)
    last_check, outcome = space.state / "last-check.json", None
    closed: list[Quarter] = []

    def late(waiting: dict[str, str]) -> list[str]:
        return [period for period in waiting if today > Quarter.parse(period).end + deadline]

    with space.locked():
        try:
            seen, waiting, rejected, were_late = json.loads(last_check.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            seen, waiting, rejected, were_late = None, {}, [], []
        if seen != _fingerprint(request, due) or were_late != late(waiting):
            with jobs.open_job(request, open_runner, "schedule") as job:
                to_run, waiting, closed = _plan(job, due, today)
                if to_run:
                    outcome = job.assess(to_run)
                else:
                    job.commit_and_publish([], [])
                rejected, found = finding_lines(job.rejections(due)), job.intake.scan.sources
                rejected += [] if to_run else job.version_lines()
            after = _fingerprint(request, due)
            # A file that came in meanwhile is for the next check to find.
            as_discovered = [replace(source, known_as="") for source in found]
            if as_discovered == discover(
                request.roots, space.own_paths, request.rules().latest.ingest
            ):
                write_text(last_check, json.dumps([after, waiting, rejected, late(waiting)]))
    lines = {
        period: f"{why} The deadline {'was' if period in late(waiting) else 'is'} "
        f"{Quarter.parse(period).end + deadline}."
        for period, why in waiting.items()
    }
    overdue = [lines.pop(period) for period in late(waiting)]
    return InboxCheck(outcome, list(lines.values()), overdue, rejected, closed_lines(closed))

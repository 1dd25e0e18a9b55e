"""The schedule's check of the inbox: run the quarters that are ready or restated, or else wait."""

import json
from dataclasses import dataclass
from datetime import date, timedelta

from jamin.atomic import write_text
from jamin.digests import code_digest, digest
from jamin.flows import jobs
from jamin.flows.publishing import is_half_published
from jamin.flows.request import Outcome, Request
from jamin.flows.stored_inputs import restated_periods, stored_register
from jamin.periods import Quarter
from jamin.tasks.reading.discovery import discover
from jamin.tasks.reporting.summary import finding_lines
from jamin.warehouse.runs import periods_run
from jamin.warehouse.store import open_warehouse


@dataclass(frozen=True)
class InboxCheck:
    """What one check found. `outcome` is None if it ran no quarter."""

    outcome: Outcome | None
    # A line for each quarter that is not ready: those within their deadline, and those past it.
    waiting: list[str]
    overdue: list[str]
    rejected: list[str]


def _fingerprint(request: Request, due: Quarter) -> str:
    """Digest everything that a check depends on, without reading any file's figures."""
    rules, space = request.rules(), request.space
    found = discover(request.roots, space.own_paths, rules.latest.ingest)
    with open_warehouse(space) as warehouse:
        stored = (
            stored_register(warehouse).files,
            warehouse.read("run_inputs").sort("period"),
            is_half_published(warehouse, space),
        )
    return digest(code_digest(), rules.layers, str(due), found, stored)


def _plan(job: jobs.Job, due: Quarter, today: date) -> tuple[list[Quarter], dict[str, str]]:
    """Return the quarters to run, and for each one that must wait, why."""
    rules, published = job.rules.latest.readiness, periods_run(job.warehouse)
    restated = restated_periods(job.warehouse, job.intake.summary, job.intake.register)
    # A new workspace begins with the last quarter, or the one before if that one is not ready.
    first = min(published, default=due if job.readiness(due)[0] else due.shift(-1))
    to_run, waiting = [], {}
    for quarter in max(first, due.shift(1 - rules.watched_quarters)).through(due):
        if quarter in published and quarter not in restated:
            continue
        is_ready, how_ready = job.readiness(quarter)
        # A quarter that was run by hand before it was ready is updated once its deadline passes.
        is_settled = quarter in published and (today - quarter.end).days > rules.deadline_days
        if is_ready or is_settled:
            to_run.append(quarter)
        elif published or quarter == due or quarter in job.quarters_filed():
            waiting[str(quarter)] = how_ready
    return to_run, waiting


def check_inbox(request: Request, today: date, open_runner: jobs.OpenRunner) -> InboxCheck:
    """Run the quarters that are due, unless nothing has changed since the last check.

    Files are stored even while their quarter waits, so that a later one can restate them.
    """
    due, space = Quarter.of(today).shift(-1), request.space
    deadline = timedelta(request.rules().latest.readiness.deadline_days)
    last_check, outcome = space.state / "last-check.json", None

    def late(waiting: dict[str, str]) -> list[str]:
        return [period for period in waiting if today > Quarter.parse(period).end + deadline]

    with space.locked():
        try:
            seen, waiting, rejected, were_late = json.loads(last_check.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            seen, waiting, rejected, were_late = None, {}, [], []
        if seen != _fingerprint(request, due) or were_late != late(waiting):
            with jobs.open_job(request, open_runner) as job:
                to_run, waiting = _plan(job, due, today)
                if to_run:
                    outcome = job.assess(to_run)
                else:
                    job.commit_and_publish([], [])
                rejected, found = finding_lines(job.rejections(due)), job.intake.found
            after = _fingerprint(request, due)
            # A file that came in meanwhile is for the next check to find.
            if found == discover(request.roots, space.own_paths, request.rules().latest.ingest):
                write_text(last_check, json.dumps([after, waiting, rejected, late(waiting)]))
    lines = {
        period: f"{why} The deadline {'was' if period in late(waiting) else 'is'} "
        f"{Quarter.parse(period).end + deadline}."
        for period, why in waiting.items()
    }
    overdue = [lines.pop(period) for period in late(waiting)]
    return InboxCheck(outcome, list(lines.values()), overdue, rejected)

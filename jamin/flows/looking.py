"""One look by the schedule: run the quarters that are ready or restated, and wait for others."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

from jamin.digests import code_digest, digest
from jamin.flows import jobs
from jamin.flows.publishing import repaired
from jamin.flows.request import Outcome, Request
from jamin.flows.stored import stored_register
from jamin.periods import Quarter
from jamin.tasks.reading.discovery import discover
from jamin.tasks.record.marks import mark_of
from jamin.tasks.reporting.summary import finding_lines
from jamin.warehouse.atomic import write_text
from jamin.warehouse.runs import out_of_date, periods_run


@dataclass(frozen=True)
class Look:
    outcome: Outcome | None
    # A line for each quarter that is not ready: those within their deadline, and those past it.
    waiting: list[str]
    overdue: list[str]
    rejected: list[str]


def _fingerprint(request: Request, due: Quarter) -> str:
    """Of everything that a look depends on, without reading any file's figures."""
    rules, space = request.rules(), request.space
    found = discover(request.roots, space.own_paths, rules.latest.ingest)
    with repaired(space, must_exist=False) as warehouse:
        stored = stored_register(warehouse).files, warehouse.read("run_inputs").sort("period")
    return digest(code_digest(), rules.layers, str(due), found, stored)


def _plan(job: jobs.Job, due: Quarter, today: date) -> tuple[list[Quarter], dict[str, str]]:
    """The quarters to run, and why each of those that must wait does."""
    rules, published = job.rules.latest.readiness, periods_run(job.warehouse)
    marks, arrival = job.intake.outline.marks, job.intake.register.last_arrival
    stale = out_of_date(job.warehouse, partial(mark_of, marks), arrival)
    # A new workspace begins with the last quarter, or the one before if that one is still thin.
    first = min(published, default=due if job.readiness(due)[0] else due.shift(-1))
    to_run, waiting = [], {}
    for quarter in max(first, due.shift(1 - rules.watched_quarters)).through(due):
        if quarter in published and quarter not in stale:
            continue
        is_ready, how_ready = job.readiness(quarter)
        # A thin quarter that an operator has run is brought up to date once its deadline passes.
        is_settled = quarter in published and (today - quarter.end).days > rules.deadline_days
        if is_ready or is_settled:
            to_run.append(quarter)
        elif published or quarter == due or quarter in job.filed():
            waiting[str(quarter)] = how_ready
    return to_run, waiting


def look(request: Request, today: date, runners: jobs.Runners) -> Look:
    """Files are stored even while their quarter waits, so that a later one can restate them."""
    due, space = Quarter.of(today).shift(-1), request.space
    deadline = timedelta(request.rules().latest.readiness.deadline_days)
    memo, outcome = space.state / "last-look.json", None

    def late(waiting: dict[str, str]) -> list[str]:
        return [period for period in waiting if today > Quarter.parse(period).end + deadline]

    with space.locked():
        try:
            seen, waiting, rejected, were_late = json.loads(memo.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            seen, waiting, rejected, were_late = None, {}, [], []
        before = _fingerprint(request, due)
        if seen != before or were_late != late(waiting):
            with jobs.started(request, runners) as job:
                to_run, waiting = _plan(job, due, today)
                outcome = job.assess(to_run) if to_run else None
                if not to_run:
                    job.commit([], [])
                rejected, found = finding_lines(job.rejections(due)), job.intake.found
            after = _fingerprint(request, due)
            # A file that came in meanwhile is for the next look to find.
            if found == discover(request.roots, space.own_paths, request.rules().latest.ingest):
                write_text(memo, json.dumps([after, waiting, rejected, late(waiting)]))
    lines = {
        period: f"{why} The deadline {'was' if period in late(waiting) else 'is'} "
        f"{Quarter.parse(period).end + deadline}."
        for period, why in waiting.items()
    }
    overdue = [lines.pop(period) for period in late(waiting)]
    return Look(outcome, list(lines.values()), overdue, rejected)

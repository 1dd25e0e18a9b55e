"""Random histories of a workspace, beside a plain model of which rows are in force.

Each history goes on from an earlier one, or from an empty workspace, so that long histories cost
little. JAMIN_HISTORIES sets how many there are.
"""

import os
import random
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache
from hashlib import sha256
from itertools import count
from pathlib import Path
from tempfile import mkdtemp

import pytest

import jamin as api
from jamin.flows import jobs
from jamin.flows.graph.outputs import outputs_by_quarter
from jamin.flows.request import Request
from jamin.periods import Quarter
from tests.support.commands import differing
from tests.support.folder import SUITE_FOLDER
from tests.support.two_banks import SETTINGS, Workspace, table

HISTORIES, SEEDS = int(os.environ.get("JAMIN_HISTORIES", 100)), 10
Q3, Q4 = PERIODS = ("2023Q3", "2023Q4")
# What a file may say of one quarter: each bank's CAR.
QUARTERS = ({"A": 20}, {"A": 20, "B": 20}, {"A": 6})
OPTIONS = (SETTINGS, f"{SETTINGS}reserve.lgd.conservative = 0.35")
# These name files, which the new workspace calls otherwise.
OF_FILES = {"statement_sources", "data_issues", "data_issue_banks"}
OF_INVOICES = {"invoices", "invoice_lines", "accounts"}
OF_OPENING = {"reserve_movements", "bank_movements", "journal", "trial_balance"}


def as_csv(rows):
    lines = [table(period, **{bank: (10, car)}).splitlines() for (period, bank), car in rows]
    return "\n".join([lines[0][0], *(row for _, row in lines)]) + "\n"


@dataclass(frozen=True)
class Version:
    file: int
    rows: tuple

    @property
    def text(self):
        """Blank lines at the end keep two files with the same rows from being copies."""
        return as_csv(self.rows) + "\n" * self.file


@dataclass
class Model:
    settings: str = SETTINGS
    # Every version, in order of arrival; and the inbox, with the names that may be saved again.
    arrived: list = field(default_factory=list)
    withdrawn: set = field(default_factory=set)
    inbox: dict = field(default_factory=dict)
    editable: list = field(default_factory=list)
    # Each closed period's tables and documents, and the invoices as they were issued.
    closed: dict = field(default_factory=dict)
    issued: dict = field(default_factory=dict)
    # What each period was last run on.
    run_on: dict = field(default_factory=dict)
    steps: list = field(default_factory=list)

    def rows_in_force(self):
        kept = []
        for version in self.arrived:
            if version not in self.withdrawn:
                covered = {(version.file, period) for (period, _), _ in version.rows}
                kept = [(file, row) for file, row in kept if (file, row[0][0]) not in covered]
                kept += [(version.file, row) for row in version.rows]
        return tuple(sorted(dict(row for _, row in kept).items()))

    def state(self, period):
        return tuple(row for row in self.rows_in_force() if row[0][0] <= period), self.settings


def figures(tables, left_out=()):
    kept = tables.keys() - OF_FILES - set(left_out)
    return {name: tables[name].drop("source_files", strict=False) for name in kept}


@cache
def in_a_new_workspace(rows, settings, period):
    space = Workspace.made(Path(mkdtemp(dir=SUITE_FOLDER)))
    space.write("jamin.toml", settings)
    space.bring({"0.csv": as_csv(rows)})
    with jobs.open_job(Request(str(space.root)), jobs.without_prefect) as job:
        history = job.history(wanted := [Quarter.parse(period)])
        return next(
            outputs_by_quarter(history, wanted, job.warehouse.issued(), job.intake.findings)
        ).tables


class History:
    def __init__(self, space, model, rng):
        self.space, self.model, self.rng = space, model, rng

    def _name(self):
        return next(name for at in count() if (name := f"{at}.csv") not in self.model.inbox)

    def _rows(self):
        periods = self.rng.choice([[Q3], [Q4], [Q4], PERIODS])
        return tuple(((p, b), car) for p in periods for b, car in self.rng.choice(QUARTERS).items())

    def _save(self, name, version):
        self.space.bring({name: version.text})
        self.model.arrived = [*(v for v in self.model.arrived if v != version), version]
        self.model.inbox[name] = version

    def _a_file(self):
        name = self.rng.choice(self.model.editable)
        return name, self.model.inbox[name]

    def add(self):
        self.model.editable.append(name := self._name())
        self._save(name, Version(len(self.model.editable), self._rows()))

    def edit(self):
        name, old = self._a_file()
        if (new := Version(old.file, self._rows())) != old:
            self._save(name, new)

    def edit_keeping_the_old(self):
        name, old = self._a_file()
        if (new := Version(old.file, self._rows())) not in self.model.inbox.values():
            self.space.rename(name, kept := self._name())
            self.model.inbox[kept] = old
            self._save(name, new)

    def revert(self):
        name, now = self._a_file()
        if earlier := [v for v in self.model.arrived if v.file == now.file and v != now]:
            self._save(name, self.rng.choice(earlier))

    def bring_again(self):
        self._save(self._name(), self.rng.choice(self.model.arrived))

    def rename(self):
        (name, version), new = self._a_file(), f"done/{len(self.model.steps)}.csv"
        self.space.rename(name, new)
        # The old name is never used again, which would make its next file a version of this one.
        self.model.inbox |= {name: None, new: version}
        self.model.editable[self.model.editable.index(name)] = new

    def withdraw(self):
        version = self.rng.choice(self.model.arrived)
        undo = version in self.model.withdrawn
        if not undo and len(self.model.withdrawn) + 1 == len(self.model.arrived):
            return
        api.withdraw(sha256(version.text.encode()).hexdigest(), self.space.root, undo=undo)
        self.model.withdrawn ^= {version}

    def change_settings(self):
        self.model.settings = OPTIONS[self.model.settings == SETTINGS]
        self.space.write("jamin.toml", self.model.settings)

    def move(self):
        self.space.move(self.space.root.with_name(f"{self.space.root.name}-moved"))

    def issue(self):
        if Q4 not in self.model.run_on:
            return
        has_drafts = "draft" in self.space.table("invoices")["status"]
        is_fit = self.model.run_on[Q4] == self.model.state(Q4) and Q4 not in self.model.closed
        self.space(
            "issue", "--period", Q4, "--accept-estimates", status=int(has_drafts and not is_fit)
        )
        self.model.issued = self._issued() | self.model.issued

    def close_or_reopen(self):
        period = self.rng.choice(sorted(self.model.run_on))
        if period in self.model.closed and self.rng.random() < 0.3:
            assert api.verify(self.space.root, period).differences.rows() == []
        api.close(self.space.root, period, undo=period in self.model.closed, reason="At random")
        if not self.model.closed.pop(period, None):
            self.model.closed[period] = (
                self.space.tables(period=period),
                self.space.documents(period),
            )

    def _issued(self):
        lines, pages = self.space.table("invoice_lines"), self.space.documents(Q4)
        return {
            (number := row["invoice_id"]): (
                row,
                lines.filter(invoice_id=number).rows(),
                pages[f"{number}.html"],
            )
            for row in self.space.table("invoices", status="issued").to_dicts()
        }

    def run(self):
        asked = self.rng.choice([[Q3], [Q4], [Q4], PERIODS])
        asked = [period for period in asked if self.model.state(period)[0]] or [Q4]
        run = api.backfill(self.space.root, asked[0], asked[-1])
        assert run.periods == [period for period in asked if period not in self.model.closed]
        self.model.run_on |= {period: self.model.state(period) for period in run.periods}
        self.check(run.periods)

    def check(self, just_run):
        model, space = self.model, self.space
        published = space.tables()
        now = {
            p: {name: rows.filter(period=p) for name, rows in published.items()} for p in PERIODS
        }
        for period, (tables, documents) in model.closed.items():
            assert (differing(tables, now[period]), space.documents(period)) == ([], documents)
        assert self._issued() == model.issued
        for period in just_run:
            left_out = set(OF_INVOICES if model.issued else ())
            if period == Q4 and model.run_on.get(Q3, model.state(Q3)) != model.state(Q3):
                left_out |= OF_OPENING
            new = figures(in_a_new_workspace(*model.state(period), period), left_out)
            ours = figures(now[period])
            assert differing(new, {name: ours[name] for name in new}) == []
        if model.run_on.keys() == {Q3, Q4}:
            closings = now[Q3]["loss_reserves"].select("basis", "provision_idr")
            openings = now[Q4]["reserve_movements"].filter(movement="opening")
            if openings.select("basis", "amount_idr").rows() != closings.rows():
                # Only where the third quarter has been replaced since, and then status says so.
                found = api.status(space.root, Q4)
                assert Q4 not in just_run and Q4 in found.out_of_date + found.closed_out_of_date

    def go_on(self):
        """Take a few steps and then a run. Two files that arrived together could conflict."""
        arriving = [
            "add",
            "edit",
            "edit",
            "edit_keeping_the_old",
            "revert",
            "bring_again",
            "rename",
        ]
        others = ["withdraw", "change_settings", "move", "issue", "issue", "close_or_reopen"]
        steps = ["add"]
        if self.model.arrived:
            before, after = self.rng.sample(others, 2)
            # A file can be withdrawn only once a run has taken it in.
            steps = [before, self.rng.choice(arriving), *([] if after == "withdraw" else [after])]
        for step in (*steps, "run"):
            self.model.steps.append(step)
            getattr(self, step)()


@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_is_closed_or_issued_stays_and_what_is_run_equals_a_new_workspaces(seed, tmp_path):
    rng = random.Random(seed)
    histories = [History(Workspace.made(tmp_path / "empty"), Model(), rng)]
    for number in range(HISTORIES // SEEDS):
        start = rng.choice(histories[-3:])
        history = History(start.space.copied(tmp_path / str(number)), deepcopy(start.model), rng)
        try:
            history.go_on()
        except BaseException as error:
            error.add_note(f"After {', '.join(history.model.steps)}, in {history.space.root}")
            raise
        histories.append(history)

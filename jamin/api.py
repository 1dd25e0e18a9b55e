"""The Python API. These functions return frames and results, and raise `JaminError`.

None prints, exits, or changes the environment, the garbage collector or Prefect's settings.
"""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from difflib import get_close_matches
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

import polars as pl

from jamin.config.names import FUNDS, FundName, Scheme, Unit
from jamin.config.rules import Rules
from jamin.engine.blas import one_blas_thread
from jamin.errors import JaminError
from jamin.flows.request import Outcome, Request, quarter_named
from jamin.flows.verifying.job import Verification
from jamin.operations import assess
from jamin.operations import backup as backups
from jamin.operations import close as closing
from jamin.operations import issue as issuing
from jamin.operations import project as projecting
from jamin.operations import status as statuses
from jamin.operations import what_if as what_ifs
from jamin.operations import withdraw as withdrawing
from jamin.operations.changes import Changes
from jamin.operations.comparing import compare as comparing
from jamin.operations.comparing.question import Question
from jamin.operations.init import make_workspace
from jamin.operations.read import read_together
from jamin.periods import Quarter
from jamin.results import Comparison, Filings, Projection, Run, Simulation, Status
from jamin.schemas.base import tables_of
from jamin.schemas.outputs import PUBLISHED
from jamin.tasks.reading.screening import checked_portfolio
from jamin.tasks.record.known import banks_described, events_of, ratings_of
from jamin.tasks.simulation.standalone import simulate_table
from jamin.warehouse.backup import Backup

__all__ = [
    "Backup", "Comparison", "Filings", "Projection", "Run", "Simulation", "Status", "Verification",
    "backfill", "backtest", "backup", "close", "compare", "init", "issue", "project", "read",
    "run", "simulate", "status", "table", "verify", "what_if", "withdraw",
]  # fmt: skip
Location = str | PathLike[str]


def _request(
    workspace: Location = ".",
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Request:
    paths = [inputs] if isinstance(inputs, str | PathLike) else inputs
    settings = None if config is None else fspath(config)
    return Request(fspath(workspace), [fspath(path) for path in paths], settings, scheme)


def _period(text: str | None) -> str | None:
    return None if text is None else str(quarter_named(text))


def _named(period: str | None, purpose: str) -> str:
    if not (named := _period(period)):
        raise JaminError(f"Name the period {purpose}, such as 2023Q4.")
    return named


@contextmanager
def _file_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JaminError(
            f"{error}. Check the path, its permissions and the room on the disk."
        ) from error


def _changes(changes: Mapping[str, float | str | bool]) -> Changes:
    """Write each value as it would follow --set."""
    return [
        (name, str(to).lower() if isinstance(to, bool) else str(to)) for name, to in changes.items()
    ]


def _finished(outcome: Outcome) -> Run:
    return Run(outcome.periods, "\n".join(outcome.summary), outcome.has_rejections)


def _names(banks: str | Sequence[str]) -> list[str]:
    return [banks] if isinstance(banks, str) else list(map(str, banks))


def _day(given: datetime.date | str | None) -> datetime.date | None:
    try:
        return None if given is None else datetime.date.fromisoformat(str(given).split()[0])
    except (ValueError, IndexError) as error:
        raise JaminError(f"{given!r} is not a date. Write it like 2024-01-10.") from error


def read(
    *paths: Location,
    unit: Unit | None = None,
    config: Location | None = None,
    bank: str | None = None,
) -> Filings:
    """Read files and folders, joined as a run would join them. Nothing is stored.

    `bank` is the code, ticker or name of the bank, for a report that names none.
    A file or row that cannot be read is listed in `findings`; if nothing can be, that is an error.
    """
    rules = _request(config=config).rules(Rules())
    if stated := {name: value for name, value in {"unit": unit, "bank": bank}.items() if value}:
        rules = rules.overridden({"ingest": {"files": {"**": stated}}}, "jamin.read")
    record = read_together([Path(path) for path in paths], rules.latest)
    findings = record.findings.drop("file_id")
    errors = findings.filter(severity="error").select(pl.format("{}: {}", "file", "message"))
    if len(errors) and not any(map(len, tables_of(record)[:-1])):
        raise JaminError(*errors.to_series())
    return Filings(
        banks_described(record),
        record.statements.drop("is_npl_computed"),
        ratings_of(record),
        events_of(record.lifespans),
        record.payments,
        record.prices,
        record.macro,
        findings,
        record.adjustments,
        record.deposit_tiers,
    )


def run(
    workspace: Location = ".",
    period: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """Take the files in and assess one quarter, as `jamin run` does.

    Inside a Prefect flow it is a subflow. Elsewhere it needs no Prefect.
    """
    return _finished(assess.run(_request(workspace, inputs, config, scheme), _period(period)))


def backfill(
    workspace: Location = ".",
    start: str | None = None,
    end: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """Assess a range of quarters. An end left open is the first or the last quarter with data."""
    request = _request(workspace, inputs, config, scheme)
    return _finished(assess.backfill(request, _period(start), _period(end)))


def backtest(
    workspace: Location = ".",
    start: str | None = None,
    end: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """Compare the failures predicted at each year end in a range with those of the next year."""
    request = _request(workspace, inputs, config, scheme)
    return _finished(assess.backtest(request, _period(start), _period(end)))


@_file_errors()
def init(workspace: Location = ".") -> Path:
    """Make a workspace, keeping any files that are there, and return the path of its inbox."""
    make_workspace(space := _request(workspace).space)
    return space.inbox


@_file_errors()
def issue(
    workspace: Location = ".",
    period: str | None = None,
    *,
    accept_estimates: bool = False,
    scheme: Scheme | None = None,
    banks: str | Sequence[str] | None = None,
    except_banks: str | Sequence[str] = (),
    fund: FundName | None = None,
    date: datetime.date | str | None = None,
) -> pl.DataFrame:
    """Issue a period's draft invoices: all, or those of some `banks` or one `fund`.

    Return the guarantee invoices issued now, or with fund="restructuring" those. The period must
    be named. `date` is the date of issue, by default today. With `scheme`, nothing is issued unless
    the drafts are under it.
    """
    if not (named := _period(period)):
        raise JaminError("Issuing cannot be undone, so name the period, such as 2023Q4.")
    request = _request(workspace, scheme=scheme)
    if fund not in (None, *FUNDS):
        raise JaminError(f"{fund!r} is not a fund. Give {' or '.join(FUNDS)}.")
    only = None if banks is None else _names(banks)
    selection = issuing.Selection(only, _names(except_banks), fund)
    done = issuing.issue(request, Quarter.parse(named), accept_estimates, selection, _day(date))
    return done.new.of(fund or "guarantee")[0]


@_file_errors()
def close(
    workspace: Location = ".",
    period: str | None = None,
    *,
    by: str | None = None,
    undo: bool = False,
    reason: str | None = None,
) -> pl.DataFrame:
    """Close a period, or with `undo` and a `reason` reopen it. The period must be named.

    Return the row that this adds to the table `runs`, which is none if it was closed already.
    """
    request, named = _request(workspace), _named(period, "to close or reopen")
    if undo:
        return closing.reopen(request, named, reason, by).logged
    return closing.close(request, named, by, reason).logged


@_file_errors()
def verify(workspace: Location = ".", period: str | None = None) -> Verification:
    """Work a closed period out again from the archive, and say whether it agrees."""
    return assess.verify(_request(workspace), _named(period, "to verify"))


@_file_errors()
def withdraw(file: Location, workspace: Location = ".", *, undo: bool = False) -> pl.DataFrame:
    """Stop using an input, or with `undo` use it again. Return its name and checksum.

    `file` is its path, its name or the start of its checksum. Results stay until run again.
    """
    files = withdrawing.withdraw(_request(workspace), fspath(file), undo).files
    return files.select("name", "checksum", "is_withdrawn")


@_file_errors()
def status(
    workspace: Location = ".",
    period: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Status:
    """Find who has filed for a quarter and whether it is ready. Nothing is stored."""
    found = statuses.status(_request(workspace, inputs, config, scheme), _period(period))
    return Status(
        period=str(found.quarter),
        is_ready=found.readiness["is_ready"],
        readiness=found.readiness,
        filed=found.filed,
        missing=found.missing,
        waiting_files=found.waiting_files,
        rejected=found.rejected,
        is_run=found.is_run,
        out_of_date=list(map(str, found.out_of_date)),
        invoices=found.invoice_totals,
        overdue=found.overdue,
        closed=list(map(str, found.closed)),
        closed_out_of_date=list(map(str, found.closed_out_of_date)),
    )


def project(
    workspace: Location = ".",
    period: str | None = None,
    *,
    changes: Mapping[str, float | str | bool] | None = None,
    target_by: int | None = None,
    chance: float | None = None,
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Projection:
    """Project the fund, and solve for the rates that reach its target by a year. Nothing is stored.

    A change names a setting or `fund_balance_idr`. `target_by` is a year, or a number of years.
    """
    request = _request(workspace, config=config, scheme=scheme)
    found = projecting.project(request, _period(period), _changes(changes or {}), target_by, chance)
    solutions = (
        pl.DataFrame(
            [asdict(solution) for solution in found.solutions],
            schema_overrides={"rate_pct": pl.Float64},
        )
        if found.solutions
        else None
    )
    return Projection(str(found.quarter), found.paths, found.paths_before, solutions)


@_file_errors()
def compare(
    workspace: Location = ".",
    period: str | None = None,
    *,
    changes: Mapping[str, float | str | bool] | None = None,
    scenario: str | None = None,
    fail: str | Sequence[str] = (),
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Comparison:
    """Set a period's stored results beside what they would be. Nothing is stored.

    A change names a setting, a shock such as `npl_multiplier`, or `fund_balance_idr`. `scenario`
    is taken to have happened, the banks of `fail` fail, and `inputs` are added to those in use.
    """
    question = Question(_changes(changes or {}), scenario, _names(fail))
    return comparing.compare(_request(workspace, inputs, config, scheme), _period(period), question)


@_file_errors()
def backup(workspace: Location = ".", target: Location | None = None) -> Backup:
    """Make a verified copy of a workspace in a new folder: by default, one beside it."""
    return backups.backup(_request(workspace), None if target is None else fspath(target))


def table(name: str, workspace: Location = ".", period: str | None = None) -> pl.DataFrame:
    """Read a published table, for one period or all. It can be read while a run is under way."""
    if name not in PUBLISHED:
        close = get_close_matches(name, PUBLISHED, n=1)
        hint = f"Did you mean {close[0]}?" if close else "docs/data-dictionary.md lists them."
        raise JaminError(f"{name} is not an output table. {hint}")
    path, period = _request(workspace).space.output / f"{name}.parquet", _period(period)
    if not path.is_file():
        raise JaminError(f"{path} is not there. Run the workspace first, or check its path.")
    rows = pl.scan_parquet(path, glob=False)
    return (rows.filter(period=period) if period else rows).collect()


def simulate(
    portfolio: pl.DataFrame | Mapping[str, Sequence[Any]],
    *,
    correlation: float | None = None,
    scenarios: int | None = None,
    seed: int | None = None,
    confidence: float | None = None,
    sampling: Literal["importance", "plain"] | None = None,
    copula: Literal["gaussian", "student_t"] | None = None,
    precision: float | None = None,
) -> Simulation:
    """Simulate the losses of a frame of `bank_id, exposure, pd, lgd`, as `jamin simulate` does."""
    given = {
        "correlation": correlation,
        "scenarios": scenarios,
        "seed": seed,
        "capital_confidence": confidence,
        "sampling": sampling,
        "copula": copula,
        "precision": precision,
    }
    chosen = {name: value for name, value in given.items() if value is not None}
    rules = Rules({"simulation": chosen}, origin="jamin.simulate").latest.simulation
    rows = pl.DataFrame(portfolio)
    if lacking := [name for name in ("bank_id", "exposure", "pd", "lgd") if name not in rows]:
        raise JaminError(f"The portfolio has no column {', '.join(lacking)}. Add it.")
    rows = rows.select(
        pl.col("bank_id").cast(pl.String),
        pl.col("exposure", "pd", "lgd").cast(pl.Float64, strict=False),
        place=pl.format("row {}", pl.int_range(pl.len())),
    )
    with one_blas_thread():
        result = simulate_table(checked_portfolio(rows, "The portfolio"), rules)
    result |= {name: pl.DataFrame(result[name]) for name in ("levels", "contributions")}
    return Simulation(**{name: result[name] for name in Simulation.__dataclass_fields__})


def what_if(
    bank: str,
    changes: Mapping[str, float | str | bool],
    workspace: Location = ".",
    period: str | None = None,
) -> pl.DataFrame:
    """Price some changes to a bank, as `jamin explain --set` does. Nothing is stored.

    A change names a ratio, an amount, `grade`, or a setting by its dotted name. The result has a
    row for the `case` "now" and one for "then".
    """
    result = what_ifs.what_if(_request(workspace), bank, _period(period), _changes(changes))
    cases = {"now": result.now, "then": result.then or result.now}
    return pl.DataFrame([{"case": name} | case.figures() for name, case in cases.items()])

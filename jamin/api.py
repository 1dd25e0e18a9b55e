"""The Python API. These functions return frames and results, and raise `JaminError`.

None prints, exits, or changes the environment, the garbage collector or Prefect's settings.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal

import polars as pl

from jamin.config.names import Scheme, Unit
from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.flows import jobs
from jamin.flows.comparing import compared
from jamin.flows.reading import read_together
from jamin.flows.request import Outcome, Request
from jamin.flows.runtime.stages import one_blas_thread
from jamin.periods import Quarter
from jamin.schemas.base import tables_of
from jamin.schemas.outputs import OUTPUTS
from jamin.tasks.reading.screening import checked_portfolio
from jamin.tasks.record.known import banks_described, events_of
from jamin.tasks.simulation.standalone import simulate_table

Location = str | PathLike[str]


@dataclass(frozen=True)
class Filings:
    """The input tables that some files hold, with each bank identified and its sources merged."""

    banks: pl.DataFrame
    statements: pl.DataFrame
    ratings: pl.DataFrame
    events: pl.DataFrame
    payments: pl.DataFrame
    prices: pl.DataFrame
    macro: pl.DataFrame
    findings: pl.DataFrame


@dataclass(frozen=True)
class Run:
    """`has_rejections` says that some input was set aside; the table `data_issues` says which."""

    periods: list[str]
    summary: str
    has_rejections: bool


@dataclass(frozen=True)
class Simulation:
    """The figures are at the confidence asked for, and in the portfolio's own unit."""

    expected_loss: float
    unexpected_loss: float
    loss_quantile: float
    loss_quantile_se: float
    expected_shortfall: float
    expected_shortfall_se: float
    levels: pl.DataFrame
    contributions: pl.DataFrame
    loss_quantile_low: float
    loss_quantile_high: float
    scenarios: int
    is_precise: bool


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
    try:
        return None if text is None else str(Quarter.parse(text))
    except ValueError as error:
        raise JaminError(f"{error}.") from error


def _is_in_a_flow() -> bool:
    """Without importing Prefect, which would change the caller's logging."""
    context = sys.modules.get("prefect.context")
    return bool(context and context.FlowRunContext.get())


def _finished(outcome: Outcome) -> Run:
    return Run(outcome.periods, "\n".join(outcome.summary), outcome.has_rejections)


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
        record.ratings,
        events_of(record.lives),
        record.payments,
        record.prices,
        record.macro,
        findings,
    )


def run(
    workspace: Location = ".",
    period: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """As `jamin run`. Inside a Prefect flow it is a subflow; elsewhere it needs no Prefect."""
    request, period = _request(workspace, inputs, config, scheme), _period(period)
    if _is_in_a_flow():
        from jamin.flows.pipeline import run_flow

        return _finished(run_flow(request, period))
    return _finished(jobs.assess(request, jobs.one(period), jobs.without_prefect))


def backfill(
    workspace: Location = ".",
    start: str | None = None,
    end: str | None = None,
    *,
    inputs: Location | Sequence[Location] = (),
    config: Location | None = None,
    scheme: Scheme | None = None,
) -> Run:
    """As `jamin backfill`. An end left open is the first or the last quarter with data."""
    request, start, end = _request(workspace, inputs, config, scheme), _period(start), _period(end)
    if _is_in_a_flow():
        from jamin.flows.pipeline import backfill_flow

        return _finished(backfill_flow(request, start, end))
    return _finished(jobs.assess(request, jobs.between(start, end), jobs.without_prefect))


def table(name: str, workspace: Location = ".", period: str | None = None) -> pl.DataFrame:
    """A published table, for one period or all. It can be read while a run is under way."""
    if name not in OUTPUTS:
        close = get_close_matches(name, OUTPUTS, n=1)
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
    """As `jamin simulate`, on a frame of `bank_id, exposure, pd, lgd`."""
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
    """As `jamin explain --set`: a row for the `case` "now" and one for "then". Nothing is stored.

    A change names a ratio, an amount, `grade`, or a setting by its dotted name.
    """
    asked = [
        (name, str(to).lower() if isinstance(to, bool) else str(to)) for name, to in changes.items()
    ]
    result = compared(_request(workspace), bank, _period(period), asked)
    cases = {"now": result.now, "then": result.then or result.now}
    return pl.DataFrame([{"case": name} | case.figures() for name, case in cases.items()])

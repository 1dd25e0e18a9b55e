"""Periods that an earlier jamin ran, with no digest of their figures that can still be compared."""

from collections.abc import Callable
from dataclasses import replace

import polars as pl

from jamin.config.settings import Settings
from jamin.schemas.base import Frame, typed
from jamin.schemas.record import QuarterDigests
from jamin.schemas.register import FileRegister
from jamin.tasks.record.quarter_digests import digest_up_to
from jamin.warehouse.register import register_at
from jamin.warehouse.runs import PeriodRun, PeriodRunsByQuarter, period_runs
from jamin.warehouse.store import Warehouse

# It equals no digest, so the period stays out of date until it is run.
_RESTATED = "restated"


def register_of_run(warehouse: Warehouse, run: PeriodRun) -> FileRegister:
    """Read the files and versions from which a period was last run.

    An earlier jamin kept no history of them. Its run used those that had arrived by then, and any
    file that its results cite, even if that was withdrawn or brought again later.
    """
    register = register_at(warehouse, run.run_id or 0)
    if run.run_id:
        return register
    cited = warehouse.read("statement_sources", run.period)["checksum"].unique()
    is_cited = pl.col("checksum").is_in(cited.implode())
    files = register.files.filter(is_cited | (pl.col("arrival") <= run.arrival))
    return register._replace(files=files.with_columns(pl.col("is_withdrawn") & ~is_cited))


def with_digests(
    warehouse: Warehouse,
    settings: Settings,
    digests_of: Callable[[pl.DataFrame, bool], Frame[QuarterDigests]],
) -> PeriodRunsByQuarter:
    """Read how each period was run, and work out the digest of the figures where it is lacking.

    `digests_of` is given some files, and whether today's reading of them will do.
    """
    runs = period_runs(warehouse)
    if all(run.figures for run in runs.values()):
        return runs
    # The earlier jamin's own digests still tell what was out of date when it last ran.
    old = dict(warehouse.read("run_inputs").iter_rows())
    old_by_quarter = typed(QuarterDigests, warehouse.read("record_marks"))
    last_arrival = max(run.arrival for run in runs.values())
    worked_out: dict[object, Frame[QuarterDigests]] = {}
    for quarter, run in runs.items():
        if run.period in old and old[run.period] != digest_up_to(old_by_quarter, quarter):
            runs[quarter] = replace(run, figures=_RESTATED)
            continue
        as_late_as = replace(run, arrival=last_arrival) if run.period in old else run
        files, then = register_of_run(warehouse, as_late_as).files, run.rules.latest
        is_read_alike = (then.ingest, then.labels) == (settings.ingest, settings.labels)
        key = (*files.select("file_id", "is_withdrawn").rows(), is_read_alike)
        if key not in worked_out:
            worked_out[key] = digests_of(files, is_read_alike)
        runs[quarter] = replace(run, figures=digest_up_to(worked_out[key], quarter))
    return runs

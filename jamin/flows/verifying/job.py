"""The job behind `jamin verify`, and what it says."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.digests import code_digest
from jamin.errors import JaminError
from jamin.flows.jobs import OpenRunner
from jamin.flows.request import Request
from jamin.flows.verifying.alterations import files_to_read, in_archive, in_output, in_warehouse
from jamin.flows.verifying.recomputing import worked_out
from jamin.periods import Quarter
from jamin.tasks.findings import some_of
from jamin.tasks.reporting.wording import counted, rupiah
from jamin.warehouse.closed import ClosedVersion, closed_periods, read_closed
from jamin.warehouse.run_log import versions
from jamin.warehouse.store import open_to_read, require_warehouse


@dataclass(frozen=True)
class Verification:
    """Whether a closed period agrees. `differences` has the columns `table`, `where` and `how`."""

    period: str
    agrees: bool
    # Whether jamin or one of its libraries differs from when the period was run.
    is_upgraded: bool
    differences: pl.DataFrame
    summary: str


def _upgrade(version: ClosedVersion) -> str:
    then, now = version.versions, versions()
    by = f"jamin {then['jamin_version']}" if then else "an earlier jamin"
    libraries = [set(v.get("library_versions", "").split(", ")) for v in (then, now)]
    others = sorted(libraries[1] - libraries[0]) if then else []
    return (
        f"jamin has been upgraded since: {version.run.period} was run by {by} (code "
        f"{version.run.code[:12]}), and this is jamin {now['jamin_version']} (code "
        f"{now['code_version'][:12]}){', with ' + some_of(others) if others else ''}."
    )


def _summary(version: ClosedVersion, found: list[tuple[str, str, str]]) -> list[str]:
    period, is_upgraded = version.run.period, version.run.code != code_digest()
    upgrade = [_upgrade(version)] if is_upgraded else []
    if not found:
        reserves = version.tables["loss_reserves"].filter("is_headline")
        provision = rupiah(next(iter(reserves["provision_idr"]), None))
        return [
            f"{period} agrees. Its {len(version.tables)} tables are as they were closed, and "
            f"{counted(len(files_to_read(version)), 'archived file')} give them again, with a "
            f"provision of {provision}.",
            *upgrade,
        ]
    remedies = {
        "output/": "The next jamin run mends output/.",
        "the archive": "Put the files back from a backup, or bring the originals in a run.",
        "worked out again": "The closed figures stand. To replace them, reopen and run the period.",
    }
    restore = "Restore the warehouse from a backup."
    return [
        f"{period} does not agree with its closed version.",
        *upgrade,
        *(f"  {table} ({where}): {how}." for table, where, how in found),
        *dict.fromkeys(remedies.get(where, restore) for _, where, _ in found),
    ]


def verify(request: Request, quarter: Quarter, open_runner: OpenRunner) -> Verification:
    """Compare a closed period with its closed version, and work it out again. Nothing is stored."""
    require_warehouse(space := request.space)
    with open_to_read(space) as warehouse:
        if not (closing := closed_periods(warehouse).get(quarter)):
            raise JaminError(
                f"{quarter} is not closed, so there is nothing to verify. Close it with jamin "
                f"close --period {quarter}."
            )
        if not (path := closing.intact_zip(space)):
            raise JaminError(
                f"{closing.paths(space)[0]}, which holds the tables of {quarter} as they were "
                "closed, has been altered or lost. Put it back from a backup."
            )
        version = read_closed(path)
        found = [*in_warehouse(version, warehouse), *in_output(version, space.output)]
        if damaged := list(in_archive(version, warehouse, space)):
            found += damaged
        else:
            # An empty cache, so that every stage is computed.
            with (
                tempfile.TemporaryDirectory(prefix="verify-", dir=space.state) as no_cache,
                open_runner(Path(no_cache)) as run,
            ):
                found += worked_out(version, warehouse, space, run)
    differences = pl.DataFrame(
        found, dict.fromkeys(("table", "where", "how"), pl.String), orient="row"
    )
    is_upgraded, summary = version.run.code != code_digest(), "\n".join(_summary(version, found))
    return Verification(str(quarter), not found, is_upgraded, differences, summary)

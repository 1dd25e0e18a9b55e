"""Verifying a closed period: is all as it was closed, and do the archived inputs still give it?"""

import json
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from jamin.config.rules import Rules, flattened, rules_from_json
from jamin.digests import code_digest
from jamin.engine.lazy import compute
from jamin.engine.runner import Runner
from jamin.errors import JaminError
from jamin.flows.documents import read_pages, read_reports
from jamin.flows.graph.history import wire_history
from jamin.flows.graph.input_rows import rows_in_use
from jamin.flows.graph.opening import Opening
from jamin.flows.graph.outputs import outputs_by_quarter
from jamin.flows.graph.record import wire_reading, wire_record
from jamin.flows.intake import input_findings
from jamin.flows.jobs import OpenRunner
from jamin.flows.request import Request
from jamin.flows.scanning import archived_source
from jamin.periods import Quarter
from jamin.progress import say
from jamin.schemas.base import Tables, empty, key, tables_of, typed
from jamin.schemas.changes import BankMovements
from jamin.schemas.inputs import INPUTS, Inputs
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import InvoiceTables
from jamin.schemas.reserves import ReserveMovements
from jamin.tasks.findings import some_of
from jamin.tasks.record.register import file_versions, files_as_read
from jamin.tasks.reporting.differences import difference
from jamin.tasks.reporting.wording import counted, rupiah
from jamin.tasks.reserving.roll_forward import provisions_opened_at
from jamin.warehouse import archive
from jamin.warehouse.closed import CLOSED_TABLES, ClosedVersion, closed_periods, read_closed
from jamin.warehouse.run_log import versions
from jamin.warehouse.store import Warehouse, as_read, open_to_read, require_warehouse
from jamin.warehouse.workspace import Workspace

# The table or file, where it was looked at, and how it differs from the closed version.
Differences = Iterator[tuple[str, str, str]]
# Another processor may round the last digits of a fraction otherwise. Amounts must be equal.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Verification:
    """Whether a closed period agrees. `differences` has the columns `table`, `where` and `how`."""

    period: str
    agrees: bool
    # Whether jamin or one of its libraries differs from when the period was run.
    is_upgraded: bool
    differences: pl.DataFrame
    summary: str


def _compared(closed: Tables, other: Tables, where: str, tolerance: float = 0) -> Differences:
    for name, rows in other.items():
        # A later jamin's tables and columns are not in the closed version.
        was = closed.get(name, empty(OUTPUTS[name], dated=True))
        if how := difference(was, rows, key(OUTPUTS[name]), tolerance):
            yield name, where, how


def _in_warehouse(version: ClosedVersion, warehouse: Warehouse) -> Differences:
    period = version.run.period
    stored = {name: warehouse.read(name, period) for name in CLOSED_TABLES}
    yield from _compared(version.tables, stored, "the warehouse")
    numbers = version.tables["invoices"].filter(status="issued").select("invoice_id")
    yield from _compared(
        {n: version.tables[n].join(numbers, on="invoice_id") for n in InvoiceTables._fields},
        {name: warehouse.read(f"issued_{name}", period) for name in InvoiceTables._fields},
        "the warehouse's issued invoices",
    )


def _in_output(version: ClosedVersion, output: Path) -> Differences:
    """Compare what `output/` has. What it lacks, as a backup does, the next run writes."""
    period, published = version.run.period, Tables()
    for name in version.tables:
        if (path := output / f"{name}.parquet").is_file():
            try:
                published[name] = pl.scan_parquet(path, glob=False).filter(period=period).collect()
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
                yield name, "output/", "its file is damaged"
    yield from _compared(version.tables, published, "output/")
    documents = read_reports(output, period) | read_pages(output, period)
    closed = version.reports | version.pages
    for name in sorted(name for name in documents if documents[name] != closed.get(name)):
        yield name, "output/", "it is not the file that was closed"


def _to_read(version: ClosedVersion) -> pl.DataFrame:
    in_use = version.register.files.filter(~pl.col("is_withdrawn"))
    return in_use.join(version.unread_findings, on="file_id", how="anti").sort("name", "checksum")


def _in_archive(version: ClosedVersion, warehouse: Warehouse, space: Workspace) -> Differences:
    files = _to_read(version)
    damaged = [
        row for row in files.to_dicts() if not archive.is_intact(space.archive, row["checksum"])
    ]
    ids = {kind: set(warehouse.input_rows(kind)["file_id"]) for kind in INPUTS} if damaged else {}
    for row in damaged:
        state = "altered" if (space.archive / row["checksum"]).exists() else "lost"
        kinds = [kind for kind in ids if row["file_id"] in ids[kind] and kind != "findings"]
        for kind in kinds or ["data_issues"]:
            yield kind, "the archive", f"{row['name']} (archive/{row['checksum']}) has been {state}"


def _stored_inputs(rows: Inputs, files: pl.DataFrame, warehouse: Warehouse) -> Differences:
    """Compare the stored input rows with the archive's, for files that are still read alike."""
    alike = files.join(warehouse.read("files"), on=["file_id", "name", "reader"]).select("file_id")
    for kind, read in zip(Inputs._fields, tables_of(rows), strict=True):
        stored, again = (r.join(alike, on="file_id") for r in (warehouse.input_rows(kind), read))
        counts = [r.select(again.columns).group_by(pl.all()).len() for r in (stored, again)]
        if len(odd := pl.concat(counts).unique(keep="none")) and kind != "findings":
            names = some_of(odd["file"].unique().sort().to_list())
            yield kind, "the warehouse's input rows", f"those of {names} are not what the file says"


def _rules_of_its_time(version: ClosedVersion) -> Rules:
    """Return the run's settings, with the defaults of its time if an upgrade changed them."""
    rules, then = version.run.rules, flattened(json.loads(version.run.settings))
    now = flattened(json.loads(rules.for_quarter(version.run.quarter).model_dump_json()))
    for name in sorted(then.keys() & now.keys()):
        if (value := then[name]) != now[name]:
            for part in reversed(name.split(".")):
                value = {part: value}
            # A value that this jamin no longer takes shows as a difference in the results.
            with suppress(JaminError):
                rules = rules.overridden(value)
    return rules


def _issued_by_then(version: ClosedVersion, warehouse: Warehouse) -> InvoiceTables:
    later = warehouse.read("issue_runs").filter(pl.col("run_id") > (version.run.run_id or 0))
    return InvoiceTables._make(
        rows.join(later, on="invoice_id", how="anti", maintain_order="left")
        for rows in tables_of(warehouse.issued())
    )


def _worked_out(
    version: ClosedVersion, warehouse: Warehouse, space: Workspace, run: Runner
) -> Differences:
    """Read the archived files again, and compute the period from them."""
    past, closed, register = version.run, version.tables, version.register
    rules, files = _rules_of_its_time(version), _to_read(version)
    sources = [archived_source(row, space.archive / row["checksum"]) for row in files.to_dicts()]
    say(f"Reading {counted(len(sources), 'file')} from the archive.")
    read = wire_reading(run, sources, rules.latest).rows
    just_read = compute(read)
    if past.code == code_digest():
        yield from _stored_inputs(just_read, files, warehouse)
    in_use, ids = files_as_read(register.files), files["file_id"].to_list()
    rows = rows_in_use(in_use, read, ids, versions=file_versions(register))
    record = wire_record(run, rows, rules.latest.ingest)
    findings = input_findings([version.unread_findings, just_read.findings], register, record)
    openings = {}
    if past.opening_layers:
        provisions = provisions_opened_at(
            typed(ReserveMovements, closed["reserve_movements"]),
            typed(BankMovements, closed["bank_movements"]),
        )
        rules_before = rules_from_json(past.opening_layers)
        openings[past.quarter] = Opening(provisions, rules_before, bool(past.is_opening_restated))
    say(f"Working {past.period} out again.")
    history = wire_history(run, record, rules, [past.quarter])
    issued = _issued_by_then(version, warehouse)
    (outputs,) = outputs_by_quarter(history, [past.quarter], issued, findings, openings)
    again = {name: as_read(name, outputs.tables[name]) for name in closed}
    # Issuing, after the run, changed only these two columns of its drafts.
    issued_now = closed["invoices"].filter(status="issued")
    again["invoices"] = again["invoices"].update(
        issued_now.select("invoice_id", "status", "caveats_accepted"), on="invoice_id"
    )
    if past.code != code_digest():
        closed = {name: _as_far_as_filled(rows) for name, rows in closed.items()}
    yield from _compared(closed, again, "worked out again", _TOLERANCE)


def _as_far_as_filled(rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out the empty columns, which the jamin of that time may not have had."""
    return rows.select(
        column for column in rows if column.null_count() < len(rows) or not len(rows)
    )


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
            f"{counted(len(_to_read(version)), 'archived file')} give them again, with a provision "
            f"of {provision}.",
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
        found = [*_in_warehouse(version, warehouse), *_in_output(version, space.output)]
        if damaged := list(_in_archive(version, warehouse, space)):
            found += damaged
        else:
            # An empty cache, so that every stage is computed.
            with (
                tempfile.TemporaryDirectory(prefix="verify-", dir=space.state) as no_cache,
                open_runner(Path(no_cache)) as run,
            ):
                found += _worked_out(version, warehouse, space, run)
    differences = pl.DataFrame(
        found, dict.fromkeys(("table", "where", "how"), pl.String), orient="row"
    )
    is_upgraded, summary = version.run.code != code_digest(), "\n".join(_summary(version, found))
    return Verification(str(quarter), not found, is_upgraded, differences, summary)

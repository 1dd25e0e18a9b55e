"""Reading and writing the warehouse. Values reach SQL as frames or parameters, never as text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from datetime import date

import duckdb
import polars as pl

from jamin.digests import lasting_digest
from jamin.errors import JaminError, TemporaryError
from jamin.progress import note_commit
from jamin.schemas.base import Model, Tables, dtypes, empty, key, tables_of
from jamin.schemas.inputs import DATED_BY, INPUTS, YEAR_OF, InputFindings
from jamin.schemas.invoices import INVOICE_TABLES, InvoiceTables
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.record import Adjustments, Aliases, Lifespans, Payments, QuarterDigests
from jamin.schemas.register import FileChanges, Files, Sightings, Versions
from jamin.schemas.runs import Closings, IssueRuns, PeriodRuns, RunInputs, Runs
from jamin.signals import uninterrupted
from jamin.warehouse.formats import explained, log_of, open_current, open_empty, open_read_only
from jamin.warehouse.lost_records import refuse_if_lost
from jamin.warehouse.workspace import Workspace

_ISSUED: dict[str, Model] = {name: OUTPUTS[name] for name in INVOICE_TABLES}
MODELS: dict[str, Model] = {
    "files": Files,
    "file_changes": FileChanges,
    "file_versions": Versions,
    "sightings": Sightings,
    # It is published as `runs`, a name that the warehouse already had for another table.
    "run_log": Runs,
    "runs": PeriodRuns,
    "run_inputs": RunInputs,
    "issue_runs": IssueRuns,
    "closings": Closings,
    # The parts of the record that `status` and `explain` need, as the last run left them.
    "record_marks": QuarterDigests,
    "record_aliases": Aliases,
    "record_payments": Payments,
    "record_adjustments": Adjustments,
    "record_lifespans": Lifespans,
    "record_errors": InputFindings,
    **{f"input_{kind}": model for kind, model in INPUTS.items()},
    **{f"issued_{name}": model for name, model in _ISSUED.items()},
    **OUTPUTS,
}
# One of DuckDB's row groups.
_ROWS_AT_ONCE = 122_880
_FILE_ERRORS = (
    duckdb.IOException,
    duckdb.TransactionException,
    duckdb.SerializationException,
    duckdb.FatalException,
)
_SQL_TYPES = {
    "String": "VARCHAR",
    "Int64": "BIGINT",
    "Float64": "DOUBLE",
    "Boolean": "BOOLEAN",
    "Date": "DATE",
    "Datetime": "TIMESTAMPTZ",
}


def as_read(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Return rows as the warehouse would give them: with every column, and in key order."""
    model = MODELS[table]
    if list(types := dtypes(model)) != rows.columns:
        rows = rows.select(
            pl.col(name) if name in rows else pl.lit(None, dtype).alias(name)
            for name, dtype in types.items()
        )
    return rows.sort(key(model)) if key(model) else rows


class Warehouse:
    """An open DuckDB warehouse, read and written as polars frames."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, is_writable: bool = True) -> None:
        """Add the tables and columns that an earlier jamin lacked, or else read them as empty."""
        self._connection = connection
        stored = connection.sql(
            "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"
        ).fetchall()
        tables, columns, changes = {table for table, _ in stored}, set(stored), []
        for table, model in MODELS.items() if is_writable else ():
            lacking = [
                f'"{name}" {_SQL_TYPES[str(dtype.base_type())]}'
                for name, dtype in dtypes(model).items()
                if (table, name) not in columns
            ]
            if table in tables:
                changes += [f"ALTER TABLE {table} ADD COLUMN {column}" for column in lacking]
            else:
                changes.append(f"CREATE TABLE {table} ({', '.join(lacking)})")
        self._absent = set() if is_writable else MODELS.keys() - tables
        if changes:
            connection.begin()
            for change in changes:
                connection.execute(change)
            connection.commit()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Commit the block's writes together when it ends, or none of them if it fails."""
        self._connection.begin()
        try:
            yield
        except BaseException:
            self._connection.rollback()
            raise
        # Ctrl-C makes DuckDB raise even if the commit goes through, and the user must be told.
        with uninterrupted():
            self._connection.commit()
            note_commit()

    def checkpoint(self) -> None:
        """Move every commit into the warehouse file, so that a copy of that file alone has it."""
        try:
            self._connection.execute("CHECKPOINT")
        except duckdb.Error as error:
            raise TemporaryError(
                "The last change is stored in warehouse.duckdb.wal, but could not be moved into "
                f"warehouse.duckdb: {str(error).splitlines()[0]}. Keep both files, check the room "
                "on the disk, and run the command again."
            ) from error

    def reader(self) -> "Warehouse":
        """Return a view of the committed tables, for use in another thread."""
        other = copy(self)
        other._connection = self._connection.cursor()
        return other

    def read(self, table: str, period: str | None = None) -> pl.DataFrame:
        """Read a table, or one period of it: in key order if it has a key, else as written."""
        is_of_period = duckdb.ColumnExpression("period") == duckdb.ConstantExpression(period)
        return self._read(table, is_of_period if period else None)

    def read_periods(self, table: str, first: str, last: str) -> pl.DataFrame:
        """Read a table's rows from the period `first` to the period `last`."""
        ends = map(duckdb.ConstantExpression, (first, last))
        return self._read(table, duckdb.ColumnExpression("period").between(*ends))

    def _read(self, table: str, where: duckdb.Expression | None) -> pl.DataFrame:
        if table in self._absent:
            return empty(MODELS[table], dated=True)
        found = self._connection.table(table)
        if where is not None:
            found = found.filter(where)
        # A batch at a time, so that a table is never in memory in both Arrow's form and Polars's.
        batches = found.to_arrow_reader(_ROWS_AT_ONCE)
        try:
            parts = [pl.DataFrame(batches.schema.empty_table()), *map(pl.DataFrame, batches)]
        except OSError as error:
            # Arrow passes DuckDB's error on as its own.
            raise duckdb.IOException(str(error)) from error
        rows = pl.concat(parts, rechunk=len(parts) <= 2)
        if "started_at" in rows:
            # DuckDB gives times in the machine's zone.
            rows = rows.with_columns(pl.col("started_at").dt.convert_time_zone("UTC"))
        return as_read(table, rows) if table in MODELS else rows

    def append(self, table: str, rows: pl.DataFrame) -> None:
        """Add rows to a table."""
        # A registered view would hold its rows in memory until the transaction ends.
        for part in rows.iter_slices(_ROWS_AT_ONCE):
            in_order = part.select(self._connection.table(table).columns)
            self._connection.from_arrow(in_order.to_arrow()).insert_into(table)

    def replace(self, table: str, column: str, values: Sequence[str], rows: pl.DataFrame) -> None:
        """Put `rows` in place of those whose `column` is one of `values`."""
        if values:
            self._connection.execute(
                f"DELETE FROM {table} WHERE {column} IN (SELECT unnest(?))", [list(values)]
            )
            self.append(table, rows)

    def overwrite(self, table: str, rows: pl.DataFrame) -> None:
        """Replace all of a table's rows, unless they are the same."""
        rows = rows.select(list(dtypes(MODELS[table])))
        if not rows.equals(self.read(table)):
            self._connection.execute(f"DELETE FROM {table}")
            self.append(table, rows)

    def input_rows(self, kind: str, year: int | None = None) -> pl.DataFrame:
        """Read the stored input rows of one kind, or only those dated in one year."""
        if not year:
            return self.read(f"input_{kind}")
        day, ends = duckdb.ColumnExpression(YEAR_OF[kind]), (date(year, 1, 1), date(year, 12, 31))
        return self._read(f"input_{kind}", day.between(*map(duckdb.ConstantExpression, ends)))

    def input_years(self) -> pl.DataFrame:
        """List the years in which each file has rows of each dated table, with their span."""
        of_each = (
            f"SELECT file_id, '{kind}', year({day}), min({day}), max({day}) FROM input_{kind} "
            "GROUP BY ALL"
            for kind, day in DATED_BY.items()
        )
        schema = {
            "file_id": pl.String,
            "kind": pl.String,
            "year": pl.Int64,
            "first": pl.Date,
            "last": pl.Date,
        }
        rows = self._connection.sql(" UNION ALL ".join(of_each)).fetchall()
        return pl.DataFrame(rows, schema, orient="row")

    def issued(self) -> InvoiceTables:
        """Read every issued invoice, with its lines."""
        return InvoiceTables._make(self.read(f"issued_{name}") for name in _ISSUED)

    def add_issued(self, issued: InvoiceTables, run_id: int) -> None:
        """Record invoices as issued. Nothing updates or deletes one afterwards."""
        for name, rows in zip(_ISSUED, tables_of(issued), strict=True):
            self.append(f"issued_{name}", rows)
        self.append("issue_runs", issued.all_invoices().select("invoice_id", run_id=run_id))

    def save_outputs(self, by_period: dict[str, Tables]) -> None:
        """Replace each period's rows of each table given, where they have changed."""
        stored = self.read("digests")
        digests = {(period, name): content for period, name, content in stored.iter_rows()}
        for name in OUTPUTS:
            given = {period: tables[name] for period, tables in by_period.items() if name in tables}
            fresh = {period: lasting_digest(rows) for period, rows in given.items()}
            if changed := [
                period for period in given if digests.get((period, name)) != fresh[period]
            ]:
                self.replace(name, "period", changed, pl.concat(given[p] for p in changed))
                digests |= {(period, name): fresh[period] for period in changed}
        rows = pl.DataFrame(
            [(*names, content) for names, content in sorted(digests.items())],
            stored.schema,
            orient="row",
        )
        if not rows.equals(stored.sort("period", "name")):
            self.replace("digests", "period", rows["period"].unique().to_list(), rows)


def require_warehouse(workspace: Workspace) -> None:
    """Raise unless the workspace has a warehouse."""
    if not workspace.database.exists():
        refuse_if_lost(workspace)
        raise JaminError(
            f"{workspace.root} has no warehouse yet. Run jamin run first, or give --workspace."
        )


@contextmanager
def _explaining_errors(workspace: Workspace) -> Iterator[None]:
    try:
        yield
    except _FILE_ERRORS as error:
        raise explained(workspace.database, error) from error


@contextmanager
def open_warehouse(workspace: Workspace) -> Iterator[Warehouse]:
    """Lock the workspace and open its warehouse to write, making or migrating it if need be."""
    if not workspace.database.exists():
        refuse_if_lost(workspace)
    with (
        workspace.locked(),
        _explaining_errors(workspace),
        open_current(workspace.database) as connection,
    ):
        warehouse = Warehouse(connection)
        # What a killed command committed is not shown or published from the log alone.
        if log_of(workspace.database).exists():
            warehouse.checkpoint()
        yield warehouse


@contextmanager
def open_to_read(workspace: Workspace) -> Iterator[Warehouse]:
    """Open the warehouse without changing any file. If there is none yet, give an empty one."""
    if not workspace.database.exists():
        refuse_if_lost(workspace)
        with open_empty() as connection:
            yield Warehouse(connection)
        return
    with (
        workspace.locked(),
        _explaining_errors(workspace),
        open_read_only(workspace.database) as connection,
    ):
        yield Warehouse(connection, is_writable=False)

"""Reading and writing the warehouse. Values reach SQL as frames or parameters, never as text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy

import duckdb
import polars as pl

from jamin.digests import digest
from jamin.errors import PassingFault
from jamin.schemas.base import Model, Tables, dtypes, key
from jamin.schemas.inputs import INPUTS, Files
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import InvoiceLines, Invoices
from jamin.warehouse.formats import open_current
from jamin.warehouse.workspace import Workspace

_ISSUED: dict[str, Model] = {"invoices": Invoices, "invoice_lines": InvoiceLines}
MODELS: dict[str, Model] = {
    "files": Files,
    **{f"input_{kind}": model for kind, model in INPUTS.items()},
    **{f"issued_{name}": model for name, model in _ISSUED.items()},
    **OUTPUTS,
}
# One of DuckDB's row groups.
_ROWS_AT_ONCE = 122_880
_SQL_TYPES = {
    "String": "VARCHAR",
    "Int64": "BIGINT",
    "Float64": "DOUBLE",
    "Boolean": "BOOLEAN",
    "Date": "DATE",
}


class Warehouse:
    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self._connection = connection
        stored = connection.sql(
            "SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal"
        ).fetchall()
        tables, columns, changes = {table for table, _ in stored}, set(stored), []
        for table, model in MODELS.items():
            lacking = [
                f'"{name}" {_SQL_TYPES[str(dtype)]}'
                for name, dtype in dtypes(model).items()
                if (table, name) not in columns
            ]
            if table in tables:
                changes += [f"ALTER TABLE {table} ADD COLUMN {column}" for column in lacking]
            else:
                changes.append(f"CREATE TABLE {table} ({', '.join(lacking)})")
        with self.transaction():
            for change in changes:
                connection.execute(change)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._connection.begin()
        try:
            yield
        except BaseException:
            self._connection.rollback()
            raise
        self._connection.commit()

    def reader(self) -> "Warehouse":
        """The committed tables, for another thread."""
        other = copy(self)
        other._connection = self._connection.cursor()
        return other

    def read(self, table: str, period: str | None = None) -> pl.DataFrame:
        """In key order where the table has a key, else in the order written."""
        found = self._connection.table(table)
        if period:
            of_row = duckdb.ColumnExpression("period")
            found = found.filter(of_row == duckdb.ConstantExpression(period))
        # A batch at a time, so that a table is never in memory in both Arrow's form and Polars's.
        batches = found.to_arrow_reader(_ROWS_AT_ONCE)
        parts = [pl.DataFrame(batches.schema.empty_table()), *map(pl.DataFrame, batches)]
        rows = pl.concat(parts, rechunk=len(parts) <= 2)
        if table not in MODELS:
            return rows
        model = MODELS[table]
        rows = rows.select(list(dtypes(model)))
        return rows.sort(key(model)) if key(model) else rows

    def append(self, table: str, rows: pl.DataFrame) -> None:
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

    def inputs(self) -> Tables:
        return {kind: self.read(f"input_{kind}") for kind in INPUTS}

    def issued(self) -> Tables:
        return {name: self.read(f"issued_{name}") for name in _ISSUED}

    def add_issued(self, issued: Tables) -> None:
        """The one way in for an issued invoice. Nothing updates or deletes one."""
        for name in _ISSUED:
            self.append(f"issued_{name}", issued[name])

    def save_outputs(self, by_period: dict[str, Tables]) -> None:
        """Replace each period's rows of each table given, where they have changed."""
        stored = self.read("digests")
        digests = {(period, name): content for period, name, content in stored.iter_rows()}
        for name in OUTPUTS:
            given = {period: tables[name] for period, tables in by_period.items() if name in tables}
            fresh = {period: digest(rows) for period, rows in given.items()}
            if changed := [
                period for period in given if digests.get((period, name)) != fresh[period]
            ]:
                self.replace(
                    name, "period", changed, pl.concat(given[period] for period in changed)
                )
                digests |= {(period, name): fresh[period] for period in changed}
        rows = pl.DataFrame(
            [(*of, content) for of, content in sorted(digests.items())], stored.schema, orient="row"
        )
        if not rows.equals(stored.sort("period", "name")):
            self.replace("digests", "period", rows["period"].unique().to_list(), rows)


@contextmanager
def open_warehouse(workspace: Workspace) -> Iterator[Warehouse]:
    with workspace.locked(), open_current(workspace.database) as connection:
        try:
            yield Warehouse(connection)
        except (duckdb.IOException, duckdb.TransactionException) as error:
            raise PassingFault(
                f"{workspace.database} could not be written, and is as it was: "
                f"{str(error).splitlines()[0]}. Check the room on the disk, and run again."
            ) from error

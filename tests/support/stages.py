"""The stages on files held in memory, with no Prefect and no warehouse."""

import tomllib
from collections.abc import Mapping
from hashlib import sha256

import polars as pl

from jamin.config.rules import Rules
from jamin.engine.lazy import compute
from jamin.engine.result_types import field_at, tables_in
from jamin.engine.runner import CachedRunner
from jamin.flows.graph.history import History, wire_history
from jamin.flows.graph.input_rows import rows_in_use
from jamin.flows.graph.outputs import compute_outputs
from jamin.flows.graph.period import wire_periods
from jamin.flows.graph.record import wire_record
from jamin.flows.graph.reserve import wire_migration, wire_reserve
from jamin.periods import Quarter
from jamin.schemas.base import Periodic, table_name
from jamin.schemas.invoices import no_invoices
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.tasks.reading.base import Reading
from jamin.tasks.reading.files import read_file
from jamin.tasks.reading.screening import screen
from tests.support.folder import SUITE_FOLDER

DEFAULTS = Rules().latest
QUICK = "simulation.scenarios = 2000\nmigration.bootstrap_draws = 20\nfund.paths = 1000\n"
NONE_ISSUED = no_invoices()


def runner():
    """The API's runner, on one cache for the whole suite, since many tests share a history."""
    return CachedRunner(SUITE_FOLDER / "cache")


def rules(toml=""):
    return Rules(tomllib.loads(QUICK), tomllib.loads(toml))


def settings(toml):
    return Rules(tomllib.loads(toml)).latest


def _reading(name, content, chosen):
    reading = Reading(name, chosen.ingest, chosen.labels)
    read_file(content if isinstance(content, bytes) else content.encode(), reading)
    return reading


def read(content, name="file.csv", toml=""):
    """The input tables and findings of one file."""
    return screen({"id": _reading(name, content, settings(toml) if toml else DEFAULTS)})._asdict()


def errors(tables):
    return tables["findings"].filter(severity="error").select("code", "message").rows()


def record(*runs):
    """The record after runs that each bring some files, by name."""
    readings, arrivals = {}, []
    for arrival, files in enumerate(runs, 1):
        for name, content in files.items():
            file_id = f"{sha256(repr((arrival, content)).encode()).hexdigest()}:{name}"
            readings[file_id] = _reading(name, content, DEFAULTS)
            arrivals.append((file_id, arrival))
    inputs = screen(readings)
    in_use = pl.DataFrame(arrivals, ["file_id", "arrival"], orient="row")
    by_year = wire_record(runner(), rows_in_use(in_use, inputs, list(readings)), DEFAULTS.ingest)
    built = by_year.compute_all()
    findings = pl.concat([inputs.findings, built.findings])
    return built._asdict() | {"findings": findings, "by_year": by_year}


def record_of_folders(*folders):
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file()]
    return record({f"{path.parent.name}/{path.name}": path.read_bytes() for path in paths})


def wired(known, period, toml=""):
    """The graph's history up to a quarter."""
    return wire_history(runner(), known["by_year"], rules(toml), [Quarter.parse(period)])


def _by_name(step, known, period, toml):
    """The tables of a part of the graph, whichever stage gives them."""
    quarter = Quarter.parse(period)
    result = step(wired(known, period, toml), quarter)
    tables = {}
    for route, model in tables_in(type(result)):
        name = table_name(model) if issubclass(model, Periodic) else route[-1]
        table = compute(field_at(result, route))
        tables[name] = pl.concat([tables[name], table]) if name in tables else table
    return tables


def history(known, period, toml=""):
    """A quarter's banks, statements, indicators, scores and bases."""
    return _by_name(History.bank_figures, known, period, toml)


def grade_pds(known, period, toml=""):
    return _by_name(wire_migration, known, period, toml)


def reserve(known, period, toml=""):
    return _by_name(wire_reserve, known, period, toml)


class Outputs(Mapping):
    """A quarter's output tables. Each is computed when a test first asks for it."""

    def __init__(self, known, period, toml=""):
        self._quarter = Quarter.parse(period)
        past = wired(known, period, toml)
        self._period = next(wire_periods(past, [self._quarter], NONE_ISSUED, known["findings"]))
        self._names = [name for name in OUTPUTS if name not in BACKTEST_TABLES]

    def __getitem__(self, name):
        return compute_outputs(self._period, self._quarter, [name]).tables[name]

    def __iter__(self):
        return iter(self._names)

    def __len__(self):
        return len(self._names)

    def __or__(self, other):
        return dict(self) | other


outputs = Outputs


def csv(*rows):
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def one(table, **where):
    (row,) = (table.filter(**where) if where else table).to_dicts()
    return row

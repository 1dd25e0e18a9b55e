"""The stages on files held in memory, with no Prefect and no warehouse."""

import tomllib
from hashlib import sha256

import polars as pl

from jamin.config.rules import Rules
from jamin.flows.assessment import Assessment
from jamin.flows.intake import record_of
from jamin.flows.stages import Runner
from jamin.periods import Quarter
from jamin.schemas.base import empty
from jamin.schemas.premiums import InvoiceLines, Invoices
from jamin.tasks.ingest.files import read_file
from jamin.tasks.ingest.reading import Reading
from jamin.tasks.ingest.screening import screen

DEFAULTS = Rules().latest
QUICK = "simulation.scenarios = 2000\nmigration.bootstrap_draws = 20\n"
NONE_ISSUED = {
    "invoices": empty(Invoices, dated=True),
    "invoice_lines": empty(InvoiceLines, dated=True),
}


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
    return screen({"id": _reading(name, content, settings(toml) if toml else DEFAULTS)})


def errors(tables):
    return tables["findings"].filter(severity="error").select("code", "message").rows()


def record(*runs):
    """The record after runs that each bring some files, by name."""
    readings, arrivals = {}, []
    for arrival, files in enumerate(runs, 1):
        for name, content in files.items():
            file_id = f"{sha256(repr((arrival, content)).encode()).hexdigest()}:{name}"
            readings[file_id] = _reading(name, content, DEFAULTS)
            arrivals.append((file_id, arrival, False))
    inputs = screen(readings)
    in_use = pl.DataFrame(arrivals, ["file_id", "arrival", "is_superseded"], orient="row")
    built = record_of(Runner(), inputs, in_use)
    return built | {"findings": pl.concat([inputs["findings"], built["findings"]])}


def record_of_folders(*folders):
    paths = [path for folder in folders for path in sorted(folder.rglob("*")) if path.is_file()]
    return record({f"{path.parent.name}/{path.name}": path.read_bytes() for path in paths})


def assessment(known, period, toml=""):
    quarter = Quarter.parse(period)
    return Assessment(Runner(), known, rules(toml), quarter, quarter)


def history(known, period, toml=""):
    """A quarter's banks, statements, indicators, scores and bases."""
    return assessment(known, period, toml).at(Quarter.parse(period))


def outputs(known, period, toml=""):
    wanted = [Quarter.parse(period)]
    (batch,) = assessment(known, period, toml).outputs(wanted, NONE_ISSUED, known["findings"])
    return batch[period]


def csv(*rows):
    return pl.DataFrame(rows, infer_schema_length=None).write_csv()


def one(table, **where):
    (row,) = (table.filter(**where) if where else table).to_dicts()
    return row

import os
import subprocess
import sys
from pathlib import Path

import pandera.polars as pa
import polars as pl
import pytest

import jamin as api
from jamin.engine.lazy import compute, view
from jamin.engine.runner import Runner
from jamin.errors import JaminError
from jamin.schemas.base import (
    PERIOD_COLUMNS,
    Frame,
    conform,
    dtypes,
    from_rows,
    grain,
    meanings,
    validate,
)
from jamin.schemas.dictionary import dictionary
from jamin.schemas.inputs import INPUTS
from jamin.schemas.outputs import BACKTEST_TABLES, OUTPUTS
from jamin.schemas.premiums import Premiums
from tests.support.stages import QUICK
from tests.support.systems import registry, statements

ROW = {
    "bank_id": "901",
    "scheme": "flat",
    "base_idr": 1000,
    "annual_rate_pct": 0.2,
    "annual_premium_idr": 2,
    "difference_from_flat_idr": 0,
}


@pytest.mark.parametrize(
    "rows",
    [
        [ROW, ROW],
        [ROW | {"annual_rate_pct": float("nan")}],
        [ROW | {"annual_rate_pct": float("inf")}],
        [ROW | {"base_idr": -1}],
        [ROW | {"base_idr": None}],
        [ROW | {"scheme": "cheap"}],
    ],
)
@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_broken_table_is_refused(rows, engine):
    good = conform(Premiums, pl.DataFrame([ROW]))
    with pl.Config(engine_affinity=engine):
        assert validate(Premiums, good).equals(good)
        with pytest.raises(JaminError, match=r"premiums fails its check"):
            validate(Premiums, conform(Premiums, pl.DataFrame(rows)))


def test_an_extra_column_or_another_type_is_refused():
    good = conform(Premiums, pl.DataFrame([ROW]))
    for bad in (good.with_columns(extra=1), good.cast({"base_idr": pl.Float64})):
        with pytest.raises(JaminError, match=r"premiums fails its check"):
            validate(Premiums, bad)


def test_money_is_never_cut_from_a_float():
    with pytest.raises(TypeError, match="would lose its fraction"):
        conform(Premiums, pl.DataFrame([ROW | {"base_idr": 1.9}]))


def test_every_output_is_described_and_holds_money_as_integers():
    for model in OUTPUTS.values():
        assert grain(model).startswith("One row a")
        assert all(meanings(model).values())
        assert {t for name, t in dtypes(model).items() if name.endswith("_idr")} <= {pl.Int64()}


def test_the_data_dictionary_is_current():
    page = Path(__file__).parents[2] / "docs" / "data-dictionary.md"
    assert page.read_text(encoding="utf-8") == dictionary(), "run make dictionary"


SWITCHED_OFF = f"""
import os
from concurrent.futures import ThreadPoolExecutor
import pandera.polars as pa, polars as pl
from pandera.config import get_config_context, get_config_global
from jamin.schemas.base import conform, violations
from jamin.schemas.premiums import Premiums

def settings():
    return repr([get_config_context(), get_config_global(), dict(os.environ)])

def check(_):
    before = settings()
    bad = conform(Premiums, pl.DataFrame([{ROW | {"base_idr": -1}}]))
    assert [case["column"] for case in violations(Premiums, bad)] == ["base_idr"]
    pa.DataFrameSchema(dict(base_idr=pa.Column(int, pa.Check.ge(0)))).validate(bad)
    assert settings() == before

check(0)
with ThreadPoolExecutor(4) as threads:
    list(threads.map(check, range(16)))
"""


def test_panderas_switches_turn_off_the_callers_checks_and_not_ours():
    switches = {"PANDERA_VALIDATION_ENABLED": "False", "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY"}
    ran = subprocess.run(
        [sys.executable, "-c", SWITCHED_OFF],
        env=os.environ | switches,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize("wire", [Runner(), lambda function: view(function)()])
def test_neither_a_stage_nor_a_view_can_return_an_output_table_that_pandera_refuses(wire):
    def premiums() -> Frame[Premiums]:
        return from_rows(Premiums, [ROW | {"base_idr": -1}])

    with pytest.raises(JaminError, match=r"premiums fails its check .* base_idr for 901"):
        compute(wire(premiums))


def test_an_empty_table_still_needs_its_columns_and_their_types():
    rows = from_rows(Premiums, [])
    assert validate(Premiums, rows).is_empty()
    for bad in (rows.drop("scheme"), rows.cast({"base_idr": pl.Float64}), rows.with_columns(x=1)):
        with pytest.raises(JaminError, match="premiums fails its check"):
            validate(Premiums, bad)


def test_pandera_is_given_every_input_and_every_published_row(jamin, monkeypatch):
    seen, real = [], pa.DataFrameSchema.validate

    def watched(schema, rows, **options):
        seen.append(rows)
        return real(schema, rows, **options)

    monkeypatch.setattr(pa.DataFrameSchema, "validate", watched)
    jamin.write("jamin.toml", QUICK)
    jamin.bring({"banks.csv": registry(), "a.csv": statements("2023Q4")})
    api.run(jamin.root)
    published = jamin.tables()
    assert sum(map(len, published.values())) > 500
    for name in published.keys() - BACKTEST_TABLES:
        rows = published[name].drop(PERIOD_COLUMNS)
        checked = [frame.drop(PERIOD_COLUMNS, strict=False) for frame in seen]
        alike = [
            frame.select(rows.columns) for frame in checked if {*frame.columns} == {*rows.columns}
        ]
        assert alike, name
        assert set(rows.rows()) <= set(pl.concat(alike).rows()), name
    for kind in ("banks", "statements"):
        assert [len(frame) for frame in seen if frame.schema == dtypes(INPUTS[kind])] == [5]

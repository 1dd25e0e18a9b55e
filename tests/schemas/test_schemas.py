import os
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.errors import JaminError
from jamin.schemas.base import (
    conform,
    dtypes,
    from_rows,
    grain,
    meanings,
    plainly_valid,
    validate,
    violations,
)
from jamin.schemas.dictionary import dictionary
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import Premiums
from jamin.schemas.reserves import BacktestGrades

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
def test_a_broken_table_is_refused(rows):
    good = conform(Premiums, pl.DataFrame([ROW]))
    assert validate(Premiums, good).equals(good)
    with pytest.raises(JaminError, match="premiums fails its check"):
        validate(Premiums, conform(Premiums, pl.DataFrame(rows)))


def test_an_extra_column_or_another_type_is_refused():
    good = conform(Premiums, pl.DataFrame([ROW]))
    for bad in (good.with_columns(extra=1), good.cast({"base_idr": pl.Float64})):
        with pytest.raises(JaminError, match="premiums fails its check"):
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


@given(st.data())
def test_the_quick_check_passes_nothing_that_pandera_refuses(data):
    good = {
        "grade": 3,
        "banks": 5,
        "failure_pd": 0.1,
        "predicted_failures": 0.5,
        "actual_failures": 1,
    }
    odd = {
        "grade": st.sampled_from([None, 0, 1, 3, 10, 11]),
        "banks": st.sampled_from([None, -1, 0]),
        "failure_pd": st.sampled_from([None, -0.1, 0.0, 1.0, 1.1, float("nan")]),
        "predicted_failures": st.sampled_from([float("inf"), float("nan"), -2.0]),
    }
    name = data.draw(st.sampled_from(sorted(odd)))
    rows = from_rows(BacktestGrades, [good, good | {"grade": 4, name: data.draw(odd[name])}])
    assert plainly_valid(BacktestGrades, rows) == (violations(BacktestGrades, rows) == [])

from pathlib import Path

import polars as pl
import pytest

from jamin.errors import JaminError
from jamin.schemas.base import conform, dtypes, grain, meanings, validate
from jamin.schemas.dictionary import dictionary
from jamin.schemas.outputs import OUTPUTS
from jamin.schemas.premiums import Premiums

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

import re
import tomllib
from datetime import date
from pathlib import Path

import pytest

from jamin.config.rules import Rules
from jamin.errors import JaminError
from jamin.operations.init import commented_defaults
from jamin.periods import Quarter
from tests.support.stages import rules


@pytest.mark.parametrize(
    ("day", "rate"),
    [
        (date(2020, 12, 31), 3.5),
        (date(2021, 1, 31), 4.5),
        (date(2021, 5, 28), 4.25),
        (date(2021, 5, 29), 4.0),
        (date(2022, 12, 31), 3.75),
        (date(2023, 12, 31), 4.25),
    ],
)
def test_the_guaranteed_rate_is_dated(day, rate):
    assert Rules().at(day).book_value.guaranteed_rate_pct == rate


def test_a_change_of_scheme_holds_for_the_half_years_from_its_date():
    dated = rules('[[change]]\nfrom = 2024-01-01\nbilling.scheme = "flat"')
    schemes = [dated.for_quarter(Quarter.parse(q)).billing.scheme for q in ("2023Q2", "2023Q4")]
    assert schemes == ["composite", "flat"]


@pytest.mark.parametrize(
    ("toml", "says"),
    [
        ("[premium]\nbase_rate = 0.1", "premium.base_rate is not a setting. Did you mean base_rat"),
        ("[premium]\nbase_rate_pct = -1", "premium.base_rate_pct: Input should be greater than 0"),
        ("[billing]\nscheme = 'cheap'", "billing.scheme"),
        ("[reserve.scenarios.normal]\nweight = 0.9", "add up to 1.3"),
        (
            "[score.ratios.car_pct]\nthresholds = [1, 2, 3, 4]",
            "its thresholds [1.0, 2.0, 3.0, 4.0] must fall",
        ),
        (
            "[score.ratios.ldr_pct]\nhigher_is_safer = true\nthresholds = [100, 90, 80, 70]",
            "its percentiles [20.0, 40.0, 60.0, 80.0] must fall, since higher_is_safer is true",
        ),
        ("[labels.ojk]\ntotal_asets_idr = ['Harta']", "Did you mean total_assets_idr?"),
        ("[[change]]\nfrom = '2024-01-01'", "needs a date without quotes"),
        ("[premium", "line 1"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, toml, says):
    (path := tmp_path / "jamin.toml").write_text(toml + "\n")
    with pytest.raises(JaminError, match=re.escape(says)) as fault:
        Rules.load(path)
    assert str(fault.value).startswith(str(path))


def test_the_commented_defaults_are_the_defaults_once_uncommented():
    text = commented_defaults().partition("\n# A change from a date")[0]
    layer = tomllib.loads(re.sub(r"(?m)^# ", "", text[text.index("\n# [") :]))
    assert layer["premium"]["flat_annual_rate_pct"] == 0.2
    assert Rules(layer).at(date(2019, 1, 1)) == Rules().at(date(2019, 1, 1))


def test_the_documented_examples_are_valid():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    examples = re.findall(r"(?s)```toml\n(.*?)```", page)
    assert len(examples) == 4
    assert [Rules(tomllib.loads(text)).latest != Rules().latest for text in examples] == [True] * 4

import gc
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import jamin as api
from tests.support.commands import differing
from tests.support.stages import QUICK, one
from tests.support.systems import small_system

PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_documented_examples_run_and_change_nothing_around_them(backfilled, monkeypatch, capfd):
    *plain, in_a_flow = re.findall(r"(?s)```python\n(.*?)```", PAGE)
    expected, work = backfilled.tables(period="2025Q4"), type(backfilled)(backfilled.root / "work")
    work.write("jamin.toml", QUICK)
    work.bring(small_system())
    monkeypatch.chdir(backfilled.root)
    names = {}
    capfd.readouterr()
    with threadpool_limits(2):
        before = dict(os.environ), gc.get_threshold(), threadpool_info()
        exec("\n".join(plain), names)
        assert (dict(os.environ), gc.get_threshold(), threadpool_info()) == before
    assert tuple(capfd.readouterr()) == ("", "")
    assert differing(expected, work.tables(period="2025Q4")) == []
    assert names["reserves"].equals(expected["loss_reserves"])
    assert (names["result"].periods, names["result"].has_rejections) == (["2025Q4"], False)
    assert len(names["filings"].banks) == 12
    premium = one(expected["premiums"], bank_id="F0001", scheme="composite")["annual_premium_idr"]
    assert names["now"] == premium < names["then"] / 1.19
    # Both fail together with a chance of about 0.095%, so near the quantile lie 70 and 98.
    assert round(names["capital"] + 0.7 + 0.56, 6) in (70, 98)

    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    exec(in_a_flow, names)
    assert names["billed"] == expected["invoices"]["total_idr"].sum()
    assert get_current_settings() == settings
    runs = get_client(sync_client=True).read_flow_runs()
    (ours,) = (run for run in runs if run.parameters.get("request", {}).get("workspace") == "work")
    assert ours.parent_task_run_id


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: api.run(".", "2023-12"), "write it like 2023Q4"),
        (lambda: api.run("."), "no statement or rating"),
        (lambda: api.run(".", scheme="cheap"), "billing.scheme"),
        (lambda: api.table("invoice"), "Did you mean invoices?"),
        (lambda: api.table("invoices"), "Run the workspace first"),
        (lambda: api.read("nowhere"), "no such file or folder"),
        (lambda: api.read(__file__), "test_api.py"),
        (lambda: api.what_if("901", {}), "no warehouse yet"),
        (lambda: api.simulate({"bank_id": ["A"]}), "no column exposure, pd, lgd"),
        (
            lambda: api.simulate({"bank_id": ["A"], "exposure": [1], "pd": [2], "lgd": [1]}),
            "row 0: pd is 2",
        ),
    ],
)
def test_a_fault_is_raised_with_its_remedy(tmp_path, monkeypatch, call, says):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(api.JaminError, match=re.escape(says)):
        call()


def test_importing_jamin_loads_no_library():
    script = "import sys, jamin; print({'polars', 'pydantic', 'prefect'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"

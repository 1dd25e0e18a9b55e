import gc
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import jamin as api
from tests.support.commands import differing
from tests.support.stages import QUICK, one
from tests.support.systems import small_system, statements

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
    assert set(differing(expected, work.tables(period="2025Q4"))) == {
        "invoices",
        "restructuring_invoices",
    }
    set_at_issue = "caveats_accepted", "issued_on"
    issued = expected["invoices"].with_columns(status=pl.lit("issued")).drop(set_at_issue)
    assert names["invoices"].drop(set_at_issue).equals(issued)
    assert (names["copy"] / "warehouse.duckdb").is_file()
    assert names["rates"]["scheme"].to_list() == ["flat", "composite"]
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


def test_the_api_answers_as_the_commands_do_and_withdraws_a_file(backfilled):
    def as_json(value):
        return json.loads(
            json.dumps(value, default=lambda part: getattr(part, "to_dicts", part.__str__)())
        )

    found = api.project(backfilled.root, changes={"yield_pct": 1}, target_by=3, chance=0.6)
    options = "--set", "yield_pct=1", "--target-by", 3, "--chance", 0.6
    printed = json.loads(backfilled("project", "--json", *options).out)
    assert as_json(vars(found)).items() <= printed.items()

    name = "payments-2025Q4.csv"
    assert one(api.withdraw(name, backfilled.root), name=name)["is_withdrawn"]
    status = as_json(vars(api.status(backfilled.root)))
    assert "2025Q4" in status["out_of_date"]
    assert status.pop("readiness") | status == json.loads(backfilled("status", "--json").out)
    api.withdraw(backfilled.root / "inbox" / name, backfilled.root, undo=True)
    assert api.status(backfilled.root).out_of_date == []


def test_the_api_makes_a_workspace_and_back_tests_it(jamin):
    (api.init(jamin.root) / "a.csv").write_text(statements("2022Q4"))
    assert api.backtest(jamin.root).periods == ["2022Q4"]
    with pytest.raises(api.JaminError, match="starts at 2023Q4, after its end"):
        api.backfill(jamin.root, "2023Q4", "2022Q4")
    assert one(api.table("backtest", jamin.root))["banks"] == 5


@pytest.mark.parametrize(
    ("call", "says"),
    [
        (lambda: api.run(".", "2023-12"), "write it like 2023Q4"),
        (lambda: api.run("mistyped"), "has no inbox"),
        (lambda: api.run(api.init(".").parent), "no statement or rating"),
        (lambda: api.run(api.init("why?").parent), "has a question mark"),
        (lambda: api.run(api.init(os.fsdecode(b"l\xe9")).parent), "not text in the locale"),
        (lambda: api.init(__file__), "Check the path"),
        (lambda: api.status(".", 2023), "write it like 2023Q4"),
        (lambda: api.run(".", scheme="cheap"), "billing.scheme"),
        (lambda: api.issue("."), "name the period"),
        (lambda: api.issue(".", "2023Q3"), "are estimates"),
        (lambda: api.withdraw("a.csv"), "no warehouse yet"),
        (lambda: api.backup(), "no warehouse yet"),
        (lambda: api.status(), "has no inbox"),
        (lambda: api.project(), "No period has been run"),
        (lambda: api.project(chance=50), "Give one from 0.001 to 0.999"),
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


def test_a_caller_gets_a_commands_tables_whichever_polars_engine_is_chosen(backfilled):
    """The suite, like a command, uses the in-memory engine. Polars's own default is streaming."""
    caller = type(backfilled)(backfilled.root / "caller")
    caller.write("jamin.toml", QUICK)
    caller.bring(small_system())
    with pl.Config(engine_affinity="streaming"):
        api.run(caller.root)
    assert differing(backfilled.tables(period="2025Q4"), caller.tables(period="2025Q4")) == []

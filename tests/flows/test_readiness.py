"""When a quarter is ready, what the schedule does about it, and what `jamin status` shows."""

import json
from datetime import date

import pytest

from jamin import api
from jamin.flows import jobs
from jamin.flows.inbox_check import check_inbox
from jamin.flows.request import Request
from tests.support.billing import deposits, event, payment
from tests.support.stages import QUICK, one
from tests.support.systems import BANKS, registry, statements


@pytest.fixture
def insurer(jamin):
    jamin.write("jamin.toml", QUICK)
    jamin.bring({"banks.csv": registry(), "q3.csv": statements("2023Q3")})
    return jamin


def status(jamin, *arguments):
    return json.loads(jamin("status", "--json", *arguments).out)


def checked(jamin, day):
    seen = check_inbox(Request(str(jamin.root)), date.fromisoformat(day), jobs.without_prefect)
    return seen.outcome.periods if seen.outcome else [], len(seen.waiting), len(seen.overdue)


def files_of(jamin):
    return {path: path.read_bytes() for path in jamin.root.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("files", "is_ready"),
    [
        ({"a.csv": deposits("2023H2", [None, None, None, 10**13, None, None])}, False),
        # Four banks of five, with 93% of deposits; and then with 67%.
        ({"a.csv": statements("2023Q4", BANKS[1:])}, True),
        ({"a.csv": statements("2023Q4", BANKS[:4])}, False),
        (
            {
                "a.csv": statements("2023Q4", BANKS[:4]),
                "b.csv": event("905", "closure", "2023-11-01"),
            },
            True,
        ),
        ({"a.csv": statements("2023-11-30")}, False),
    ],
)
def test_a_quarter_is_ready_by_deposits_and_by_banks_for_its_last_day(insurer, files, is_ready):
    insurer.bring(files)
    before = files_of(insurer)
    found = status(insurer)
    assert (found["period"], found["is_ready"], found["is_run"]) == ("2023Q4", is_ready, False)
    assert set(files) <= set(found["waiting_files"])
    assert files_of(insurer) == before


def test_checks_catch_up_keep_files_while_waiting_and_fail_past_the_deadline(insurer, monkeypatch):
    assert checked(insurer, "2023-11-01") == (["2023Q3"], 0, 0)
    insurer.bring({"early.csv": statements("2023Q4", ["901"], car_pct=11)})
    assert checked(insurer, "2024-01-20") == ([], 1, 0)
    before = files_of(insurer)
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "take_in", lambda *_: pytest.fail("an idle check read the inputs"))
        assert checked(insurer, "2024-01-21") == ([], 1, 0)
    assert files_of(insurer) == before
    assert checked(insurer, "2024-05-15") == ([], 1, 1)

    # After downtime. The earlier file was stored, so this one restates it and is no conflict.
    insurer.bring({f"{period}.csv": statements(period) for period in ("2023Q4", "2024Q1")})
    assert checked(insurer, "2024-07-02") == (["2023Q4", "2024Q1"], 1, 0)
    assert one(insurer.table("indicators", period="2023Q4", bank_id="901"))["car_pct"] == 20
    insurer.bring({"copy.csv": statements("2023Q4") + "\n"})
    assert checked(insurer, "2024-07-03") == ([], 1, 0)
    insurer("withdraw", "2024Q1.csv")
    assert status(insurer)["out_of_date"] == ["2024Q1"]


def test_the_calendar_invoices_in_january_on_deposits_and_the_last_known_scores(insurer):
    insurer.bring(
        {f"{bank}.csv": deposits("2023H2", int(bank[-1]) * 10**13, bank) for bank in BANKS}
        | {"notes.txt": b""}
    )
    said = insurer("status").out
    assert "2023Q4 is not ready: 0 of 5 banks" in said
    assert "enough to draft invoices" in said and "notes.txt" in said
    assert api.run(insurer.root, "2023Q4").summary.startswith("2023Q4 is not ready")
    assert status(insurer)["invoices"]["draft"]["invoices"] == 5
    assert "Issued 5 invoices" in insurer("issue", "--period", "2023Q4").out
    issued = insurer.table("invoices")
    assert set(issued.select("caveats", "caveats_accepted").rows()) == {
        ("the last known scores", False)
    }

    owed = one(issued, bank_id="905")["total_idr"]
    insurer.bring({"paid.csv": payment("2024H1", "2024-01-30", owed, "905")})
    insurer.bring({"q4.csv": statements("2023Q4", car_pct=14)})
    found = status(insurer, "--period", "2023Q4")
    assert (found["is_ready"], found["out_of_date"]) == (True, ["2023Q4"])
    assert sorted(row["bank_id"] for row in found["overdue"]) == BANKS[:4]
    assert checked(insurer, "2024-04-29")[0] == ["2023Q4"]
    assert insurer.table("invoices").equals(issued)
    insurer.write("jamin.toml", f"{QUICK}premium.base_rate_pct = 0.05")
    assert "The settings have changed since these were run: 2023Q4" in insurer("status").out

import os
import re
import subprocess
import sys

import pytest

from tests.support.billing import FLAT, deposits, payment
from tests.support.commands import differing
from tests.support.pages import opened
from tests.support.stages import QUICK, csv, errors, one, read

TN = 10**12


def test_the_worked_invoice_and_what_issuing_freezes(pipeline):
    pipeline("init")
    pipeline.write("jamin.toml", QUICK + FLAT)
    pipeline.bring({"2022.csv": deposits("2022H2", TN)})
    pipeline("run", "--period", "2022Q4")
    pipeline("issue", "--period", "2022Q4")
    first = one(pipeline.table("invoices"))
    assert (first["status"], first["is_pro_forma"]) == ("issued", False)
    assert (first["total_idr"], str(first["due_date"])) == (10**9, "2023-01-31")

    paid = payment("2023H1", "2023-02-10", 10**9)
    pipeline.bring({"2023.csv": deposits("2023H1", 11 * TN // 10), "paid.csv": paid})
    pipeline("run", "--period", "2023Q2")
    lines = pipeline.table("invoice_lines", period="2023Q2").select("kind", "amount_idr")
    assert lines.rows() == [("advance", 11 * 10**8), ("true_up", 10**8), ("late_fine", 5 * 10**7)]

    pipeline.bring({"restated.csv": deposits("2022H2", 2 * TN), "b.csv": deposits("2023H1", TN)})
    pipeline("run", "--period", "2022Q4", "--scheme", "composite")
    assert one(pipeline.table("invoices", period="2022Q4")) == first
    assert "out of date" in pipeline("issue", "--period", "2023Q2", status=1).err


def test_a_what_if_equals_a_real_run_and_stores_nothing(backfilled):
    before = backfilled.tables(), backfilled.manifest
    said = backfilled("explain", "zzab", "--set", "car_pct=7", "--set", "npl_pct=30").out
    assert differing(before[0], backfilled.tables()) == []
    assert before[1] == backfilled.manifest
    assert "statements-2025Q4.csv" in said

    bank = {"bank_id": "F0002", "period": "2025Q4"}
    changed = {"bank_id": "F0002", "period_end": "2025Q4", "car_pct": 7, "npl_pct": 30}
    backfilled.bring({"changed.csv": csv(changed)})
    backfilled("run")
    losses = backfilled.table("bank_losses", basis="conservative", **bank)
    real = {
        "Premium a year": one(backfilled.table("premiums", scheme="composite", **bank))[
            "annual_premium_idr"
        ],
        "Invoice": one(backfilled.table("invoices", **bank))["total_idr"],
        "Provision": losses["provision_idr"].sum(),
    }
    for label, amount in real.items():
        ((now, then),) = re.findall(rf"  {label} +(Rp[\d,]+) +(Rp[\d,]+)", said)
        assert now != then == f"Rp{amount:,}"


def test_an_unknown_bank_gets_suggestions(backfilled):
    said = backfilled("explain", "Bank Fiktif Angrek", status=1).err
    assert "Did you mean:\n  F0001, ZZAA, Bank Fiktif Anggrek" in said


def test_a_hostile_name_stays_text_everywhere(pipeline, chromium, tmp_path):
    name = '<script>alert(1)</script> "=1+1" ../x'
    ratios = {"car_pct": 20, "npl_pct": 2, "roa_pct": 2, "ldr_pct": 80}
    ratios |= {"roe_pct": 10, "nim_pct": 5, "bopo_pct": 80}
    row = {"name": name, "ownership": name, "period_end": "2023Q4", "customer_deposits_idr": TN}
    file = "<img src=x onerror=alert(1)>'; DROP TABLE files; --\x1b[2J"
    pipeline.write("jamin.toml", QUICK)
    pipeline.bring({f"{file}.csv": csv(row | ratios), f"{file}.pdf": b"%PDF"})
    summary = pipeline("run", status=3).out
    assert "DROP TABLE files; --\\x1b[2J.pdf" in summary
    assert one(pipeline.table("invoices"))["bank_name"] == name
    # An LDR of 72.4 takes 0.1988 × 0.1% off Rp1 tn.
    explained = pipeline("explain", name).out
    assert name in explained
    assert re.search(r"LDR +from 80.00 to 72.40 .* saves Rp198,800,000 a year", explained)
    (invoice,) = (pipeline.root / "output" / "invoices" / "2023Q4").iterdir()
    for path in (invoice, pipeline.root / "output" / "report-2023Q4.html"):
        with opened(chromium, path) as page:
            assert name in page.inner_text("body")
    assert list(tmp_path.iterdir()) == [pipeline.root]
    assert list(pipeline.root.rglob("x")) == []


def test_read_prints_no_formula_for_a_spreadsheet_to_run(jamin):
    path = jamin.write("banks.csv", csv({"bank_id": "901", "name": "=1+1"}))
    assert one(jamin("read", path).rows)["name"] == "'=1+1"


def test_any_name_can_be_printed_under_an_ascii_locale(jamin):
    path = jamin.write("banks.csv", csv({"bank_id": "901", "name": "Bank Café"}))
    command, ascii_only = (
        [sys.executable, "-m", "jamin", "read", path],
        {"PYTHONIOENCODING": "ascii"},
    )
    printed = subprocess.check_output(command, env=os.environ | ascii_only)
    assert "Bank Café" in printed.decode()


def test_init_writes_templates_that_are_read_and_keeps_what_is_there(jamin):
    jamin("init")
    templates = list((jamin.root / "templates").iterdir())
    assert len(templates) == 9
    assert [errors(read(path.read_bytes())) for path in templates] == [[]] * 9
    settings = jamin.write("jamin.toml", FLAT)
    jamin("init")
    assert settings.read_text() == FLAT


@pytest.mark.parametrize(
    ("arguments", "status", "says"),
    [
        (["run", "--period", "2023-12"], 2, "write it like 2023Q4"),
        (["backfill", "--from", "2023Q4", "--to", "2022Q4"], 2, "is after"),
        (["run"], 1, "Run jamin init"),
        (["run", "--input", "nowhere"], 1, "nowhere: there is no such file"),
        (["run", "--config", "none.toml"], 1, "none.toml"),
        (["issue", "--period", "2023Q3"], 1, "are estimates"),
        (["explain", "901"], 1, "no warehouse yet"),
    ],
)
def test_wrong_usage_and_plain_faults(jamin, arguments, status, says):
    assert says in jamin(*arguments, status=status).err


def test_help_loads_no_heavy_library_and_quick_commands_no_prefect():
    script = """
import contextlib, sys
from jamin.cli.main import main
with contextlib.suppress(SystemExit):
    main(["--help"])
print(sorted({"polars", "prefect", "numpy", "duckdb"} & set(sys.modules)))
from jamin import run
from jamin.cli.commands import explain, init, read, replicate, simulate
print(sorted({"prefect", "scipy.optimize"} & set(sys.modules)))
"""
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert ran.stdout.splitlines()[-2:] == ["[]", "[]"]

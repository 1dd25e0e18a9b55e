from hashlib import sha256
from pathlib import Path

import duckdb
import pytest

from jamin.warehouse import formats
from jamin.warehouse.store import open_warehouse
from jamin.warehouse.workspace import Workspace
from tests.support.billing import FLAT, deposits
from tests.support.stages import QUICK, one

ARCHIVED = b"""bank_id,name,period_end,customer_deposits_idr
901,Bank Rekaan,2022-12-31,1000000000000
"""


def execute(jamin, sql):
    with duckdb.connect(jamin.root / "warehouse.duckdb") as connection:
        return connection.execute(sql).fetchall()


@pytest.fixture
def format_1(jamin):
    jamin.write(f"archive/{sha256(ARCHIVED).hexdigest()}", ARCHIVED)
    execute(jamin, Path(__file__).with_name("format_1.sql").read_text(encoding="utf-8"))
    return jamin


def test_a_format_1_workspace_opens_whole_and_goes_on(format_1, prefect_server):
    format_1.write("jamin.toml", QUICK + FLAT)
    format_1.bring({"2023.csv": deposits("2023H1", 11 * 10**11)})
    format_1("run")
    issued = one(format_1.table("invoices", period="2022Q4"))
    assert (issued["status"], issued["total_idr"]) == ("issued", 10**9)
    assert one(format_1.table("invoice_lines", kind="true_up"))["amount_idr"] == 10**8
    assert set(format_1.table("banks")["name"]) == {"Bank Rekaan"}
    assert set(format_1.table("loss_reserves")["period"]) == {"2022Q4", "2023Q2"}


def test_a_migration_is_applied_once_or_not_at_all(format_1, monkeypatch):
    known, step = formats.migrations(), "UPDATE runs SET arrival = arrival + 1;"
    monkeypatch.setattr(formats, "migrations", lambda: [*known, step + "SELECT error('fault');"])
    with pytest.raises(duckdb.Error), open_warehouse(Workspace(format_1.root)):
        pass
    monkeypatch.setattr(formats, "migrations", lambda: [*known, step])
    for _ in range(2):
        with open_warehouse(Workspace(format_1.root)) as warehouse:
            assert warehouse.read("runs")["arrival"].to_list() == [2]


@pytest.mark.parametrize("command", [["run"], ["explain", "901"], ["init"]])
def test_a_newer_format_is_refused_untouched(format_1, command):
    execute(format_1, "UPDATE jamin_format SET version = 99")
    before = (format_1.root / "warehouse.duckdb").read_bytes()
    assert "is in format 99" in format_1(*command, status=1).err
    assert (format_1.root / "warehouse.duckdb").read_bytes() == before
    assert not (format_1.root / "output").exists()


def test_a_new_warehouse_has_the_pinned_storage_version(jamin):
    with formats.open_current(jamin.root / "warehouse.duckdb") as connection:
        asked = "SELECT current_setting('storage_compatibility_version')"
        assert connection.sql(asked).fetchall() == [("v2.0.0",)]
    stored = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE NOT internal"
    assert execute(jamin, stored) == [("v2.0.0+",)]

from datetime import date
from hashlib import sha256
from pathlib import Path

import duckdb
import pytest

import jamin as api
from jamin.digests import digest
from jamin.warehouse import formats
from jamin.warehouse.store import open_warehouse
from jamin.warehouse.workspace import Workspace
from tests.support.billing import FLAT, deposits
from tests.support.stages import QUICK, one
from tests.support.two_banks import table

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
    # The checksum of the page that the last release printed from these rows.
    page = format_1.root / "output" / "invoices" / "2022Q4" / "JMN-2023H1-901.html"
    assert sha256(page.read_bytes()).hexdigest().startswith("81d94ed34be337770994417d95d51663")
    owed = one(format_1.table("receivables", period="2023Q2"))
    assert (owed["invoice_id"], owed["outstanding_idr"]) == ("JMN-2023H1-901", 10**9)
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


def test_a_format_1_period_does_not_look_restated_until_it_is(format_1):
    format_1.write("jamin.toml", f"{FLAT}simulation.scenarios = 1000")
    format_1.bring({"2023.csv": deposits("2023H1", 11 * 10**11)})
    before = (format_1.root / "warehouse.duckdb").read_bytes()
    assert api.status(format_1.root).out_of_date == []
    assert (format_1.root / "warehouse.duckdb").read_bytes() == before
    # It is its own new version, though the workspace is no longer where it was.
    execute(format_1, "UPDATE sightings SET path = '/srv/lps/inbox/deposits.csv'")
    format_1.bring({"deposits.csv": ARCHIVED.replace(b"901", b"902")})
    assert api.status(format_1.root, "2022Q4").filed["bank_id"].to_list() == ["902"]
    assert api.status(format_1.root).out_of_date == ["2022Q4"]


@pytest.mark.parametrize("was_restated", [False, True])
def test_the_last_releases_digests_are_never_set_against_todays(published, was_restated):
    """That release stored Polars's hashes. These are some that no Polars gives."""
    marks = [(date(2023, 12, 31), "statements", "12345")]
    execute(
        published,
        f"""UPDATE jamin_format SET version = 1;
        DROP TABLE run_log; DROP TABLE file_changes; DROP TABLE file_versions; DROP TABLE closings;
        ALTER TABLE runs DROP run_id; ALTER TABLE runs DROP figures; ALTER TABLE runs DROP options;
        UPDATE sightings SET path = '{published.root}/' || path, workspace = NULL;
        UPDATE files SET reader = 'an earlier jamin', is_found = NULL, is_superseded = NULL;
        DELETE FROM record_marks;
        INSERT INTO record_marks VALUES ('2023-12-31', 'statements', '12345');
        DELETE FROM run_inputs;
        INSERT INTO run_inputs VALUES ('2023Q4', '{digest(marks[was_restated:])}')""",
    )
    expected = ["2023Q4"] if was_restated else []
    assert api.status(published.root).out_of_date == expected
    published.taken_in({"q1.csv": table("2024Q1", A=1)})
    assert api.status(published.root).out_of_date == expected
    published("issue", "--period", "2023Q4", status=int(was_restated))

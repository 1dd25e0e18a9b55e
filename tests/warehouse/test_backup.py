import errno
import os
import shutil
from hashlib import sha256

import duckdb
import pytest

import jamin as api
from tests.support.billing import FLAT, deposits
from tests.support.commands import Jamin, differing
from tests.support.stages import QUICK, one


@pytest.fixture(scope="module")
def _issued(tmp_path_factory):
    jamin = Jamin(tmp_path_factory.mktemp("issued"))
    jamin.write("jamin.toml", QUICK + FLAT)
    jamin.bring({"banks/2022.csv": deposits("2022H2", 10**12)})
    api.run(workspace=jamin.root, period="2022Q4")
    jamin("issue", "--period", "2022Q4")
    return jamin


@pytest.fixture
def issued(_issued, jamin):
    shutil.copytree(_issued.root, jamin.root)
    return jamin


def test_a_lost_workspace_is_restored_from_its_backup(issued, tmp_path):
    before = issued.tables()
    assert "4 files and 1 issued invoice" in issued("backup").out
    shutil.rmtree(issued.root)
    (backup,) = tmp_path.iterdir()
    for line in (backup / "SHA256SUMS").read_text().splitlines():
        checksum, name = line.split("  ")
        assert sha256((backup / name).read_bytes()).hexdigest() == checksum
    restored = Jamin(shutil.copytree(backup, tmp_path / "restored"))
    assert "It has 1 issued invoice" in restored("issue", "--period", "2022Q4").out
    assert differing(before, restored.tables()) == []
    api.run(workspace=restored.root)
    assert restored.table("invoices").equals(before["invoices"])
    assert one(restored.table("invoices"))["total_idr"] == 10**9


def test_a_commit_that_is_only_in_the_log_reaches_the_backups_file(issued, tmp_path):
    with duckdb.connect(issued.root / "warehouse.duckdb") as connection:
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; UPDATE runs SET arrival = 7")
    assert (issued.root / "warehouse.duckdb.wal").exists()
    issued("backup", tmp_path / "copy")
    with duckdb.connect(shutil.copy(tmp_path / "copy/warehouse.duckdb", tmp_path)) as connection:
        assert connection.sql("SELECT arrival FROM runs").fetchall() == [(7,)]


def test_a_backup_never_overwrites_nor_lies_in_the_workspace(issued, tmp_path):
    (tmp_path / "taken").mkdir()
    assert "never overwrites" in issued("backup", tmp_path / "taken", status=1).err
    assert "inside the workspace" in issued("backup", issued.root / "inbox/b", status=1).err
    assert "no warehouse yet" in Jamin(tmp_path / "taken")("backup", status=1).err


def test_a_full_disk_leaves_no_backup(issued, tmp_path, monkeypatch):
    def no_room(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", no_room)
    assert "No space left" in issued("backup", status=1).err
    assert list(tmp_path.iterdir()) == [issued.root]


def test_a_damaged_warehouse_leaves_no_backup(issued, tmp_path):
    with duckdb.connect(database := issued.root / "warehouse.duckdb") as connection:
        asked = "SELECT max(block_id) FROM pragma_storage_info('issued_invoices')"
        ((block,),) = connection.sql(asked).fetchall()
    with database.open("rb+") as file:
        # Blocks of 256 KiB follow three headers of 4 KiB.
        file.seek(3 * 4096 + block * 2**18 + 100)
        file.write(b"damage")
    assert "is damaged" in issued("backup", status=1).err
    assert list(tmp_path.iterdir()) == [issued.root]


@pytest.mark.parametrize("harm", [os.unlink, lambda path: path.write_text("altered")])
def test_a_damaged_archive_is_named(issued, harm):
    harm(*(issued.root / "archive").iterdir())
    assert "2022.csv (archive/" in issued("backup", status=3).out

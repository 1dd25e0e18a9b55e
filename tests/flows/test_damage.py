"""A lost or damaged warehouse, archive, cache or document."""

import shutil
from hashlib import sha256

import duckdb
import pytest

import jamin as api
from jamin.engine import cache
from jamin.warehouse.formats import explained
from tests.support.two_banks import SETTINGS, table

ARCHIVED = f"archive/{sha256(table(A=10, B=20).encode()).hexdigest()}"
READ_OTHERWISE = f"{SETTINGS}ingest.max_rows = 500"


@pytest.mark.parametrize("command", ["issue", "close"])
@pytest.mark.parametrize("is_deleted", [True, False])
def test_a_warehouse_that_lacks_what_was_published_is_refused(published, command, is_deleted):
    older = (database := published.root / "warehouse.duckdb").read_bytes()
    published(command, "--period", "2023Q4")
    before = published.manifest
    database.unlink() if is_deleted else database.write_bytes(older)
    with pytest.raises(api.JaminError, match=r"(?s)nothing was changed.*made by jamin backup"):
        published.run()
    assert (published.manifest, database.exists()) == (before, not is_deleted)
    if command == "close":
        shutil.rmtree(published.root / "output")
        with pytest.raises(api.JaminError, match="the closing 2023Q4-run2"):
            published.run()


def test_a_damaged_archive_is_mended_from_the_inbox(published):
    published.write(ARCHIVED, "damaged")
    published.write("jamin.toml", READ_OTHERWISE)
    published.taken_in()
    assert (published.root / ARCHIVED).read_text() == table(A=10, B=20)


def test_a_file_that_has_left_the_inbox_is_said_to_be_read_from_the_archive(published):
    (published.root / "inbox" / "s.csv").unlink()
    published.write("inbox/t.csv", table(C=1))
    published.write("jamin.toml", READ_OTHERWISE)
    said = published("status").err
    assert "Found 1 file, and will read 1. It will read 1 earlier file from the archive." in said


def test_with_no_other_copy_the_original_is_named_and_can_be_withdrawn(published):
    published.write(ARCHIVED, "damaged")
    (published.root / "inbox" / "s.csv").unlink()
    assert "s.csv (archive/" in published("close", "--period", "2023Q4", status=1).err
    published.write("jamin.toml", READ_OTHERWISE)
    with pytest.raises(api.JaminError, match=r"^s.csv must be read again.* is damaged") as refusal:
        published.run()
    published("withdraw", str(refusal.value).split()[-1])
    assert published.taken_in({"t.csv": table(C=1)}).statements["bank_id"].to_list() == ["C"]


@pytest.mark.parametrize("is_closed", [False, True])
def test_the_next_command_restores_an_emptied_or_altered_document(published, is_closed):
    published("issue", "--period", "2023Q4")
    if is_closed:
        published("close", "--period", "2023Q4")
    before, page = published.documents("2023Q4"), "JMN-2024H1-A.html"
    for name, content in (
        (f"invoices/2023Q4/{page}", b""),
        (f"invoices/2023Q4/{page}", before[page].replace(b"10.000", b"90.000")),
        ("report-2023Q4.xlsx", b""),
    ):
        published.write(f"output/{name}", content)
        assert "missing or damaged" in published("status").out
        published("issue", "--period", "2023Q4")
        assert published.documents("2023Q4") == before


@pytest.mark.parametrize("kept", [0, 0.001, 0.5])
def test_a_truncated_warehouse_says_to_restore_it(published, kept):
    whole = (published.root / "warehouse.duckdb").read_bytes()
    published.write("warehouse.duckdb", whole[: int(kept * len(whole))])
    with pytest.raises(api.JaminError, match="Restore the workspace") as refusal:
        published.run()
    assert "room" not in str(refusal.value)


def test_a_warehouse_open_in_a_notebook_says_to_close_it(published):
    database = published.root / "warehouse.duckdb"
    with duckdb.connect(database), pytest.raises(api.JaminError, match="Close it there"):
        published.run()
    on_windows = duckdb.IOException(
        f'IO Error: Cannot open file "{database}": The process cannot access the file because it '
        "is being used by another process."
    )
    assert "Close it there" in str(explained(database, on_windows, is_opening=True))


def test_a_cache_entry_with_any_byte_changed_is_no_entry(published, tmp_path):
    content = cache.pack({"rows": published.table("loss_reserves").select("basis")})
    assert len(cache.store(tmp_path, "key", content).table("rows")) == 4
    for at in range(len(content)):
        (tmp_path / "key").write_bytes(
            content[:at] + bytes([content[at] ^ 0x80]) + content[at + 1 :]
        )
        assert cache.fetch(tmp_path, "key") is None


def test_status_says_that_the_output_folder_is_missing(published):
    shutil.rmtree(published.root / "output")
    assert "The next run restores them" in published("status").out

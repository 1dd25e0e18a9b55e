"""A period's result depends on its inputs and settings alone, and the cache is never stale."""

import shutil
from contextlib import nullcontext

import pyarrow.parquet as pq

from jamin import digests
from jamin.engine import stages
from jamin.engine.runner import CachedRunner
from jamin.flows import jobs
from jamin.flows.request import Request
from tests.support.commands import Jamin, differing
from tests.support.stages import QUICK, csv, one
from tests.support.systems import small_system


def reused(jamin):
    """Run the workspace, and name the stages that were not computed at all."""
    runner = CachedRunner(jamin.root / ".jamin" / "cache")
    jobs.assess(Request(str(jamin.root)), jobs.one_quarter(None), lambda _: nullcontext(runner))
    return runner.reused.keys() - runner.computed.keys()


def test_single_runs_in_any_order_equal_a_backfill_and_later_filings_change_nothing(
    backfilled, tmp_path
):
    single = Jamin(tmp_path / "single")
    single.write("jamin.toml", QUICK)
    single.bring(small_system("2025Q2"))
    single("run")
    later = small_system(after="2025Q2")
    single.bring({f"later-{name}": text for name, text in later.items()})
    single("run", "--period", "2025Q4")
    single("run", "--period", "2025Q3")

    def figures(jamin):
        """All but the names of the files, which differ."""
        tables = jamin.tables()
        del tables["statement_sources"]
        return {
            name: rows.drop("source_files", "file", strict=False) for name, rows in tables.items()
        }

    assert differing(figures(single), figures(backfilled)) == []
    before = single.tables()
    single("run", "--period", "2025Q2")
    assert differing(before, single.tables()) == []


def test_a_billing_rate_is_repriced_without_simulating_again(backfilled):
    before = backfilled.tables(period="2025Q4")
    backfilled.write("jamin.toml", f"{QUICK}premium.base_rate_pct = 0.05")
    assert {"loss_distribution", "score_history"} <= reused(backfilled)
    changed = differing(before, backfilled.tables(period="2025Q4"))
    assert {"premiums", "invoices"} <= set(changed)
    assert "fund_adequacy" not in changed


def test_a_setting_recomputes_what_depends_on_it(backfilled):
    before = one(backfilled.table("loss_reserves", period="2025Q4", basis="best_estimate"))
    backfilled.write("jamin.toml", f"{QUICK}reserve.lgd.best_estimate = 0.35")
    names = reused(backfilled)
    assert "migration" in names
    assert not {"loss_reserve", "loss_distribution"} & names
    after = one(backfilled.table("loss_reserves", period="2025Q4", basis="best_estimate"))
    assert abs(2 * after["provision_idr"] - before["provision_idr"]) < 30


def test_an_edited_file_is_read_again_and_can_be_withdrawn(backfilled):
    def car():
        return one(backfilled.table("indicators", period="2025Q4", bank_id="F0001"))["car_pct"]

    original = car()
    for value in (11.5, 12.5):
        backfilled.bring({"x.csv": csv({"bank_id": "F0001", "period_end": "2025Q4", "CAR": value})})
        assert "will read 1." in backfilled("run").err
        assert car() == value
    for file in backfilled.manifest["inputs"]:
        assert (backfilled.root / "archive" / file["sha256"]).is_file()
        if file["name"] == "x.csv":
            backfilled("withdraw", file["sha256"][:12])
    backfilled("run")
    assert car() == original
    assert one(backfilled.table("data_issues", code="withdrawn"))["file"] == "x.csv"


def test_a_change_to_any_helper_makes_every_key_new(backfilled, tmp_path, monkeypatch):
    copy = shutil.copytree(digests.__file__.removesuffix("digests.py"), tmp_path / "jamin")
    monkeypatch.setattr(digests, "__file__", str(copy / "digests.py"))
    assert digests.code_digest.__wrapped__() == digests.code_digest()
    with (copy / "money.py").open("a") as helper:
        helper.write("ROUNDING = 'down'\n")
    edited = digests.code_digest.__wrapped__()
    monkeypatch.setattr(stages, "code_digest", lambda: edited)
    assert reused(backfilled) <= {"read_files"}


def test_deleted_outputs_come_back_from_a_damaged_cache_that_stays_within_bounds(backfilled):
    before, output = backfilled.tables(), backfilled.root / "output"
    files = sorted(output.rglob("*"))
    shutil.rmtree(output)
    entries = sorted((backfilled.root / ".jamin" / "cache").iterdir())
    for entry in entries[::2]:
        entry.write_bytes(entry.read_bytes()[:100])
    for entry in entries[1::4]:
        entry.unlink()
    backfilled.write("jamin.toml", f"{QUICK}operations.cache_mb = 0")
    backfilled("run")
    assert differing(before, backfilled.tables()) == []
    assert sorted(output.rglob("*")) == files
    assert list(entries[0].parent.iterdir()) == []


def test_a_bad_file_is_set_aside_and_the_rest_is_published(backfilled):
    before = backfilled.tables()
    backfilled.bring({"scan.pdf": b"%PDF-1.7"})
    assert "scan.pdf: It is a PDF" in backfilled("run", status=3).out
    assert differing(before, backfilled.tables()) == ["data_issue_banks", "data_issues"]


def test_a_run_that_fails_changes_nothing(backfilled):
    before = backfilled.manifest
    backfilled.bring({"x.csv": csv({"bank_id": "F0001", "period_end": "2025Q4", "car_pct": 9})})
    assert "cannot be billed" in backfilled("run", "--scheme", "fair", status=1).err
    backfilled("explain", "F0001")
    assert backfilled.manifest == before


def test_parquet_files_describe_their_columns(backfilled):
    column = pq.read_schema(backfilled.root / "output" / "premiums.parquet").field("base_idr")
    assert column.metadata[b"unit"] == b"rupiah"
    assert b"average month-end deposits" in column.metadata[b"description"]
    rows = {name: len(table) for name, table in backfilled.tables().items()}
    rows["runs"] = len(backfilled.table("runs"))
    assert {name: about["rows"] for name, about in backfilled.manifest["tables"].items()} == rows

"""`issue` refuses drafts whose files or settings have changed, and needs no option repeated."""

import re

import pytest

import jamin as api
from tests.support.billing import payment
from tests.support.stages import QUICK
from tests.support.two_banks import SETTINGS, table

ISSUE = ("issue", "--period", "2023Q4")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("inbox/s.csv", table(A=5, B=20), "new version of s.csv"),
        ("inbox/more.csv", table(C=5), "added more.csv"),
        ("inbox/s.csv", "half saved", "s.csv has been saved again"),
        ("jamin.toml", f"{QUICK}billing.scheme = 'composite'", "billing.scheme"),
        ("jamin.toml", f"{SETTINGS}[ingest.files.'s.csv']\nunit = 'thousand'", "other settings"),
    ],
)
def test_drafts_are_refused_once_their_files_or_settings_change(published, name, content, cause):
    published.write(name, content)
    said = published(*ISSUE, status=1).err
    assert cause in said and "Nothing was issued. Run jamin run --period 2023Q4," in said
    assert set(published.table("invoices")["status"]) == {"draft"}


def test_what_cannot_change_the_drafts_does_not_stop_them(published):
    published.bring(
        {"paid.csv": payment("2024H1", "2024-01-20", 1, "A"), "q1.csv": table("2024Q1", A=1)}
    )
    published.rename("s.csv", "done/s.csv")
    later = "[[change]]\nfrom = 2025-01-01\npremium.flat_annual_rate_pct = 0.3"
    published.write("jamin.toml", f"# Checked.\n{SETTINGS}operations.retries = 1\n{later}")
    assert "Issued 2 invoices for 2024H1, for Rp30.00 bn" in published(*ISSUE).out


def test_a_runs_options_are_remembered_wherever_the_workspace_moves(space, tmp_path):
    (outside := tmp_path / "s.csv").write_text(table(A=10, B=20))
    space.run(inputs=outside, config=space.write("other.toml", QUICK), scheme="flat")
    space.move(tmp_path / "moved")
    space.write("jamin.toml", "premium.flat_annual_rate_pct = 0.3")
    assert api.status(space.root).out_of_date == []

    outside.write_text(table(A=5, B=20))
    rerun = f"--input {outside} --config {space.root / 'other.toml'} --scheme flat"
    assert rerun in space(*ISSUE, status=1).err
    assert rerun in space("status").out
    outside.write_text(table(A=10, B=20))
    space.write("other.toml", f"{QUICK}premium.flat_annual_rate_pct = 0.3")
    assert "premium.flat_annual_rate_pct" in space(*ISSUE, status=1).err

    space.write("other.toml", QUICK)
    outside.unlink()
    assert "Issued 2 invoices for 2024H1, for Rp30.00 bn" in space(*ISSUE).out


@pytest.mark.parametrize("changed", ["inbox/s.csv", "inbox/fix.csv", "../earlier/t.csv"])
def test_a_file_outside_the_last_runs_inputs_is_seen_and_the_remedy_takes_it_in(published, changed):
    published.taken_in(inputs=[published.write("../earlier/t.csv", table(B=20) + "\n").parent])
    published.run(inputs=published.write("../late.csv", table(A=12)))
    published.write(changed, table(B=5))
    assert api.status(published.root).out_of_date == ["2023Q4"]
    published.run(inputs=re.findall(r"--input ([^ ,]+)", published(*ISSUE, status=1).err))
    assert api.status(published.root).out_of_date == []
    assert "for Rp17.00 bn" in published(*ISSUE).out


def test_an_inbox_that_the_run_passed_over_does_not_stop_its_drafts(space):
    space.bring({"other.csv": table(C=1)})
    space.run(inputs=space.write("../s.csv", table(A=10, B=20)))
    assert "for Rp30.00 bn" in space(*ISSUE).out


@pytest.mark.parametrize(("row", "issued"), [("C,B", ["A", "B"]), ("B,", ["A", "B", "C"])])
def test_a_code_corrected_after_its_invoice_is_not_billed_twice(published, row, issued):
    published(*ISSUE)
    published.bring({"s.csv": table(A=10, C=20)})
    published.run()
    assert published.table("data_issues", code="invoiced_bank_unknown")["bank_id"].to_list() == [
        "B"
    ]
    assert "would be billed twice" in published(*ISSUE, status=1).err
    published.bring({"banks.csv": f"bank_id,ticker\n{row}\n"})
    published.run()
    published(*ISSUE)
    assert published.table("invoices")["bank_id"].to_list() == issued
    assert set(published.table("invoices")["status"]) == {"issued"}


def test_status_knows_that_issuing_an_earlier_period_changes_a_later_ones_fines(published):
    paid = payment("2024H1", "2024-03-01", 10**10, "A")
    published.bring({"paid.csv": paid, "q2.csv": table("2024Q2", A=10, B=20)})
    published.run("2024Q2")
    published(*ISSUE)
    assert api.status(published.root).out_of_date == ["2024Q2"]
    published("issue", "--period", "2024Q2", status=1)

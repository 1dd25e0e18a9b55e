"""A finance department's year, through the commands: holding, sending, collecting and posting."""

from datetime import date

import openpyxl
import polars as pl
import pytest

import jamin as api
from tests.support.billing import adjustment, event, payment
from tests.support.stages import one
from tests.support.two_banks import SETTINGS, table

BN = 10**9
NET = pl.col("debit_idr") - pl.col("credit_idr")


def statuses(space):
    return dict(space.table("invoices", period="2023Q4").select("bank_id", "status").rows())


def receivable_in_journal(space):
    return space.table("journal", account_key="receivable").select(NET.sum()).item()


def test_one_bank_is_held_while_the_others_are_issued(published):
    issue = ("issue", "--period", "2023Q4")
    assert "known as Z" in published(*issue, "--except", "Z", status=1).err
    assert "must be from 2023-12-31" in published(*issue, "--date", "2023-01-10", status=1).err
    assert api.issue(published.root, "2023Q4", banks=[]).is_empty()
    said = published(*issue, "--except", "B", "--date", "2024-01-10").out
    assert "Issued 1 invoice for 2024H1, for Rp10.00 bn in all, dated 2024-01-10" in said
    assert "1 draft, of B" in said
    assert statuses(published) == {"A": "issued", "B": "draft"}
    assert "JMN-2024H1-B" in one(published.table("runs", command="issue"))["note"]
    sent = published.documents("2023Q4")["JMN-2024H1-A.html"]
    assert b"10 Januari 2024" in sent
    assert b"Sepuluh miliar rupiah" in sent

    # The dispute outlasts the half-year, and is settled by restating B's deposits.
    published.bring({"june.csv": table("2024Q2", A=10, B=20)})
    published.run("2024Q2")
    assert "--except B" in published("issue", "--period", "2024Q2", status=1).err
    assert api.issue(published.root, "2024Q2", banks="A")["bank_id"].to_list() == ["A"]
    published.bring({"s.csv": table(A=11, B=15)})
    published.write("jamin.toml", f"{SETTINGS}billing.signatory_title = 'Direktur Keuangan'")
    published.run("2023Q4")
    held = one(api.issue(published.root, "2023Q4", date=date(2024, 8, 1)))
    assert (held["bank_id"], held["total_idr"], held["issued_on"].month) == ("B", 15 * BN, 8)
    pages = published.documents("2023Q4")
    assert pages["JMN-2024H1-A.html"] == sent
    assert b"Direktur Keuangan" in pages["JMN-2024H1-B.html"]


def test_drafts_of_a_backfill_are_issued_one_period_after_another(published):
    published.bring({"june.csv": table("2024Q2", A=12, B=20)})
    published.run("2024Q2")
    assert (
        one(published.table("invoice_lines", bank_id="A", kind="true_up"))["advance_source"]
        == "assumed"
    )
    published("issue", "--period", "2023Q4")
    said = published("issue", "--period", "2024Q2").out
    assert ("assumed" in said, "Run it again" in said) == (False, True)
    assert api.status(published.root).out_of_date == ["2024Q2"]
    published("close", "--period", "2024Q2")
    assert api.verify(published.root, "2024Q2").agrees


def test_a_first_invoice_and_issue_say_that_the_earlier_advance_is_assumed(published):
    published.bring({"june.csv": table("2024Q2", A=12, B=20)})
    published.run("2024Q2")
    assert "against an assumed advance" in published("issue", "--period", "2024Q2").out
    page = published.documents("2024Q2")["JMN-2024H2-A.html"].decode()
    assert ("less an assumed advance" in page, "less that billed" in page) == (True, False)
    explained = published("explain", "A").out
    assert "less an assumed advance of Rp10,000,000,000" in explained
    assert "2024-06-30  12,000,000,000,000" in explained


@pytest.fixture
def collecting(published):
    """2023Q4 is issued, for Rp10 bn and Rp20 bn. A has paid 4 bn, and B nothing."""
    published("issue", "--period", "2023Q4")
    paid = payment("2024H1", "2024-01-31", 4 * BN, "A")
    published.bring({"june.csv": table("2024Q2", A=10, B=20), "paid.csv": paid})
    return published


def test_a_payment_reported_after_its_quarter_closed_is_a_restatement_in_the_journal(collecting):
    collecting.run("2024Q1")
    collecting("close", "--period", "2024Q1")
    collecting.bring({"late.csv": payment("", "2024-03-01", 20 * BN, "B")})
    collecting.run("2024Q2")
    restated = collecting.table("journal", kind="restatement").select("account", "bank_id", NET)
    assert restated.rows() == [
        ("Cash, guarantee fund", None, 20 * BN),
        ("Premiums and fines receivable, guarantee fund", "B", -20 * BN),
    ]
    row = one(collecting.table("receivables", period="2024Q2"))
    assert (row["outstanding_idr"], row["days_overdue"], row["age"]) == (6 * BN, 151, "91-180")
    assert receivable_in_journal(collecting) == 6 * BN
    assert api.status(collecting.root).overdue.select("bank_id", "unpaid_idr").rows() == [
        ("A", 6 * BN)
    ]
    statement = collecting.root / "output" / "statements" / "2024Q2" / "SOA-2024Q2-A.html"
    page = statement.read_text(encoding="utf-8")
    for text in ("−Rp4.000.000.000", "Rp6.000.000.000", "JMN-2024H1-A", "Rp4.530.000.000"):
        assert text in page
    of_b = statement.with_name("SOA-2024Q2-B.html").read_text(encoding="utf-8")
    assert "mengubah saldo sebesar −Rp20.000.000.000" in of_b
    collecting("close", "--period", "2024Q2")
    statement.unlink()
    collecting.run("2024Q2")
    assert statement.read_text(encoding="utf-8") == page
    assert api.verify(collecting.root, "2024Q2").agrees


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_quarter_that_is_skipped_is_in_the_journal_once(collecting, is_closed):
    collecting.bring({"e.csv": event("B", "failure", "2024-02-15")})
    collecting.run("2024Q2")
    assert receivable_in_journal(collecting) == 26 * BN
    assert collecting.table("journal", kind="restatement").is_empty()
    assert one(collecting.table("journal", account_key="claims"))["note"] == "quarters_not_run"
    if is_closed:
        collecting("close", "--period", "2024Q2")
    collecting.run("2024Q1")
    assert api.status(collecting.root).out_of_date == ([] if is_closed else ["2024Q2"])
    collecting.run("2024Q2")
    assert receivable_in_journal(collecting) == 26 * BN
    paid_in = one(collecting.table("journal", account_key="cash"))["period"]
    assert paid_in == ("2024Q2" if is_closed else "2024Q1")


def test_the_journal_has_the_provision_and_claims_under_the_user_s_names(collecting):
    change = "[[change]]\nfrom = 2024-04-01\nreserve.headline_basis = 'best_estimate'"
    collecting.write("jamin.toml", f"{SETTINGS}journal.provision = '2100 Cadangan'\n{change}")
    failed = event("B", "failure", "2024-02-15")
    collecting.bring({"e.csv": failed, "a.csv": adjustment("B", "write_off", "2024-05-02", BN)})
    api.backfill(collecting.root, "2023Q4", "2024Q2")
    reserve = one(collecting.table("loss_reserves", period="2024Q2", is_headline=True))
    balances = dict(collecting.table("journal").group_by("account").agg(NET.sum()).rows())
    assert -balances["2100 Cadangan"] == reserve["provision_idr"] > 0
    assert -balances["Claims outstanding"] == reserve["claims_idr"] > 0
    assert balances["Bad debts, guarantee fund"] == BN
    in_force = [
        len(collecting.table(n, period="2024Q1")) for n in ("payments", "events", "adjustments")
    ]
    assert in_force == [1, 1, 0]


def test_the_workbook_has_invoices_and_receivables_and_one_scale_for_percents(collecting):
    giant = 1_234_567_890_123_456
    collecting.bring({"g.csv": f"bank_id,period_end,customer_deposits_idr\nG,2024-06-30,{giant}\n"})
    collecting.run("2024Q2")
    collecting("issue", "--period", "2024Q2", "--bank", "A")
    book = openpyxl.load_workbook(collecting.root / "output" / "report-2024Q2.xlsx")
    assert [row[4] for row in book["Invoices"].values] == ["Status", "Issued", "Draft", "Draft"]
    assert [row[-1] for row in book["Receivables"].values][1:] == [6 * BN, 20 * BN]
    assert {cell.value for cell in book["A year's losses"]["B"][1:]} >= {99.9}
    assert book["Banks"]["I2"].value == 0.2
    assert not any("%" in cell.number_format for sheet in book for row in sheet for cell in row)
    assert "1 234 567 890 123 456" in book["Banks"]["H2"].comment.text
    assert "Banks!H2" in list(book["Answers"].values)[-1][1]


def test_a_finding_about_many_banks_joins_to_each(space):
    banks = [f"B{number:02}" for number in range(45)]
    rows = "".join(
        f"{bank},2023-12-31,{at + 1}000000000000,consolidated\n" for at, bank in enumerate(banks)
    )
    space.bring({"s.csv": f"bank_id,period_end,customer_deposits_idr,scope\n{rows}"})
    space.run()
    joined = (
        space.table("data_issues")
        .drop("bank_id")
        .join(space.table("data_issue_banks"), on="finding")
    )
    for code in ("group_figures", "no_interbank"):
        assert "more" in one(space.table("data_issues", code=code))["message"]
        assert sorted(joined.filter(code=code)["bank_id"]) == banks

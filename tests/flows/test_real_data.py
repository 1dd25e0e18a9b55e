import polars as pl

from jamin import api
from tests.support.commands import differing
from tests.support.pages import opened
from tests.support.real import REAL_SET
from tests.support.stages import QUICK, one


def test_the_real_set_from_filings_to_invoices_and_a_reserve(data, pipeline, chromium):
    command = ["run", "--period", "2023Q4", *(f"--input={data / name}" for name in REAL_SET)]
    pipeline(*command)
    tables = pipeline.tables()
    assert "error" not in tables["data_issues"]["severity"]
    banks, invoices = tables["banks"], tables["invoices"]
    assert len(banks) == 48
    assert set(banks.filter(pl.col("reason").is_null())["bank_id"]) == set(invoices["bank_id"])
    assert "600007" in invoices["bank_id"]
    of_lines = tables["invoice_lines"].group_by("invoice_id").agg(pl.col("amount_idr").sum())
    assert dict(of_lines.rows()) == dict(invoices.select("invoice_id", "total_idr").rows())

    for reserve in tables["loss_reserves"].iter_rows(named=True):
        losses = tables["bank_losses"].filter(basis=reserve["basis"])
        assert reserve["provision_idr"] == losses["provision_idr"].sum() > 0
        for scenario in ("normal", "stress"):
            total = losses.filter(scenario=scenario)["expected_loss_idr"].sum()
            assert reserve[f"expected_loss_{scenario}_idr"] == total
        fund = one(tables["fund_adequacy"], basis=reserve["basis"], confidence=0.999)
        miss = fund["simulated_mean_idr"] - reserve["expected_loss_normal_idr"]
        assert abs(miss) < 3 * fund["simulated_mean_se_idr"]
        parts = tables["risk_contributions"].filter(basis=reserve["basis"])
        assert parts["shortfall_contribution_idr"].sum() == fund["expected_shortfall_idr"]
        assert parts["unexpected_loss_contribution_idr"].sum() == fund["unexpected_loss_idr"]
        assert parts["economic_capital_idr"].sum() == fund["economic_capital_idr"]

    again = pipeline(*command)
    assert ("will read 0." in again.err, "computed 0 stages" in again.out) == (True, True)
    assert differing(tables, pipeline.tables()) == []
    with opened(chromium, pipeline.root / "output" / "report-2023Q4.html") as page:
        assert page.locator("#banks tbody tr").count() == banks["is_assessed"].sum()


def test_a_backfill_on_the_pdfs_finds_five_banks_once_each(data, jamin):
    jamin.write("jamin.toml", QUICK)
    result = api.backfill(jamin.root, "2024Q3", inputs=data / "pdf")
    assert not result.has_rejections
    assert (
        len(jamin.table("banks", period="2024Q4"))
        == jamin.table("banks")["bank_id"].n_unique()
        == 5
    )

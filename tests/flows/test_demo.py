import re
from pathlib import Path

import duckdb
import polars as pl
import pypdfium2

from jamin.tasks.papers import paper_table
from tests.support.pages import opened
from tests.support.stages import one


def test_the_demo_reproduces_the_published_banks(pipeline, chromium):
    summary = pipeline("demo").out
    readme = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
    assert set(re.search(r"(?s)```text\n(.*?)```", readme)[1].splitlines()) <= {
        *summary.splitlines()
    }
    assert "assessed 75 banks" in summary
    assert "the flat rate's Rp10,932.2 bn" in summary
    assert "All are indicative" in summary
    flat = pipeline.table("premiums", period="2019Q3", scheme="flat")["annual_premium_idr"]
    assert round(flat.sum() / 1e9, 1) == 10_932.2
    scores = pipeline.table("scores").join(pipeline.table("banks"), on="bank_id")
    both = scores.join(paper_table("nizar_mansur_scores"), on="name", suffix=" printed")
    assert ((both["composite_score"] - both["composite_score printed"]).abs() <= 0.0006).sum() == 69
    assert pipeline.table("market_pds").is_empty()
    with opened(chromium, pipeline.root / "output" / "report-2019Q3.html") as page:
        assert page.inner_text("#flat") == "Rp10.93\xa0tn"
        assert "Share prices would give market PDs" in page.inner_text("body")
    # Five assumptions change this verdict, which makes a long first page, above all in Indonesian.
    pipeline.write("jamin.toml", 'report.language = "id"\nfund.is_illustrative = true')
    pipeline("run", "--period", "2019Q3")
    with opened(chromium, pipeline.root / "output" / "report-2019Q3.html") as page:
        printed = pypdfium2.PdfDocument(page.pdf(prefer_css_page_size=True))
    assert printed[1].get_textpage().get_text_range().split()[:2] == ["Rahasia", "Lampiran"]


def test_the_synthetic_system_fills_every_table(pipeline, chromium):
    pipeline("demo", "--synthetic", "--banks", 20, "--quarters", 6)
    # Its ratings are OJK's, and none is a grade.
    assert [name for name, rows in pipeline.tables().items() if rows.is_empty()] == [
        "supplied_grades"
    ]
    assert {"late_fine", "credit", "true_up"} <= set(pipeline.table("invoice_lines")["kind"])
    check_documented_queries(pipeline)
    headline = {"period": "2025Q4", "basis": "conservative"}
    premiums = pipeline.table("premiums", period="2025Q4")
    figures = {
        "#premium": premiums.filter(scheme="composite")["annual_premium_idr"].sum(),
        "#flat": premiums.filter(scheme="flat")["annual_premium_idr"].sum(),
        "#provision": one(pipeline.table("loss_reserves", **headline))["provision_idr"],
    }
    scores = pipeline.table("scores", period="2025Q4").sort("composite_score")["composite_score"]
    with opened(chromium, pipeline.root / "output" / "report-2025Q4.html") as page:
        for selector, amount in figures.items():
            number, unit = page.inner_text(selector).removeprefix("Rp").split()
            shown = float(number.replace(",", "")) * {"bn": 1e9, "tn": 1e12}[unit]
            assert abs(shown / amount - 1) < 0.005, selector
        verdict = one(pipeline.table("fund_verdicts", period="2025Q4"))["verdict"]
        assert page.inner_text("#verdict") == verdict
        column = page.locator("#banks tbody tr:visible td:nth-child(4)")
        for descending in (False, True):
            page.click("#banks th >> text=Score")
            assert column.all_inner_texts() == [
                f"{s:.2f}" for s in scores.sort(descending=descending)
            ]
        page.fill("#search", "bpr")
        rural = pipeline.table("banks", period="2025Q4", kind="rural", is_assessed=True)
        assert 0 < column.count() == len(rural) < len(scores)


def check_documented_queries(jamin):
    """Each query in docs/outputs.md, against the same figure from the rows of banks."""
    page = (Path(__file__).parents[2] / "docs" / "outputs.md").read_text(encoding="utf-8")
    with duckdb.connect(config={"file_search_path": str(jamin.root)}) as database:
        premiums, provisions, billed = (
            database.sql(query).pl() for query in re.findall(r"(?s)```sql\n(.*?)```", page)
        )
    last = {"period": "2025Q4"}
    revenue = one(jamin.table("scheme_comparison", scheme="composite", **last))["revenue_idr"]
    assert premiums.filter(**last)["premium_idr"].sum() == revenue
    reserve = one(jamin.table("loss_reserves", basis="conservative", **last))["provision_idr"]
    assert provisions.filter(**last)["provision_idr"].sum() == reserve
    invoices = jamin.table("invoices", billing_period="2026H1")
    assert set(invoices["status"]) == {"estimate", "draft"}
    drafts = invoices.filter(status="draft")["total_idr"].sum()
    assert billed.filter(pl.col("billing_period") == "2026H1")["amount_idr"].sum() == drafts


def test_the_demo_never_mixes_with_other_inputs(jamin):
    jamin.bring({"own.csv": "bank_id,period_end,grade\n901,2023Q4,3\n"})
    assert "already holds other inputs" in jamin("demo", status=1).err

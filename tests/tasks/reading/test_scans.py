"""Scanned reports, made here by drawing invented ones as pictures."""

import io

import pypdfium2
import pytest
from PIL import Image

from jamin.tasks.reading.pdf import pages
from tests.support.pdfs import Style, apolo, rural_tables
from tests.support.stages import QUICK, errors, read

NAME = "PT BPR Rekaan Makmur"


def scanned(table, turn=0.8):
    (page,) = pypdfium2.PdfDocument(apolo(NAME, [table], Style(rows_a_page=60, size=7)))
    picture = page.render(2).to_pil().convert("RGB")
    picture = picture.rotate(turn, Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    picture.save(data := io.BytesIO(), "PDF", resolution=144)
    return data.getvalue()


def test_a_scan_is_recognised_once_whatever_settings_change(pipeline):
    (balance, *_), facts = rural_tables(1)
    pipeline.write("jamin.toml", QUICK)
    pipeline.bring({"scan.pdf": scanned(balance)})
    pipeline("run")
    assert pipeline.table("statements")["total_assets_idr"].item() == facts["total_assets_idr"]
    assert (
        pipeline.table("statement_sources")["place"].item() == "page 1, recognised from a picture"
    )

    # Only the stored text has this name, so it shows that the picture was not looked at again.
    (stored,) = (pipeline.root / ".jamin" / "recognised").iterdir()
    stored.write_text(stored.read_text().replace("Makmur", "Tersimpan"))
    pipeline.write("jamin.toml", QUICK + "ingest.max_pdf_pages = 99\n")
    pipeline("run")
    assert pipeline.table("banks")["name"].to_list() == ["PT BPR Rekaan Tersimpan"]


def test_a_sideways_scan_passes_the_same_sums():
    (*_, quality), _ = rural_tables(1)
    quality.rows[3][3] += 1000
    tables = read(scanned(quality, turn=90.5))
    ((code, message),) = errors(tables)
    assert (code, "recognised from a picture" in message) == ("does_not_add_up", True)
    own = tables["statements"].row(0, named=True)
    assert (own["non_performing_loans_idr"], own["car_pct"], own["roa_pct"]) == (None, 22.58, -0.88)


@pytest.mark.parametrize(
    ("is_installed", "toml", "remedy"),
    [
        (False, "", 'pip install ".[ocr]"'),
        (True, "ingest.max_scanned_pages = 0", "max_scanned_pages"),
    ],
)
def test_a_scan_that_is_not_recognised_says_why(monkeypatch, is_installed, toml, remedy):
    monkeypatch.setattr(pages, "can_recognise", lambda: is_installed)
    ((code, message),) = errors(read(scanned(rural_tables(1)[0][0]), toml=toml))
    assert (code, remedy in message) == ("scan", True)

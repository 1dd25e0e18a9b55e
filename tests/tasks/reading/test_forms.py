"""Every line of a report is accounted for, in a workbook as on a page."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jamin.config.names import RATIOS
from jamin.config.report_forms import forms
from jamin.schemas.figures import AMOUNTS
from jamin.tasks.reading.layout.figures import parse_figure
from tests.support import pdfs
from tests.support.files import html, xlsx
from tests.support.stages import errors, one, read, record

NAME = "PT BPR Rekaan Makmur"


def cells(table, name=NAME, unit="(Dalam Satuan Rupiah)", day="31 Maret 2025"):
    top = [[table.title], [day], *([text] for text in (name, unit) if text)]
    return [*top, ["Pos", *table.headers[-1]], *table.rows]


FORMATS = {
    "xlsx": lambda table: xlsx(a=cells(table)),
    "html": lambda table: html(a=cells(table)),
    "pdf": lambda table: pdfs.apolo(NAME, [table]),
}


def balance_with(old, new):
    (table, *_), facts = pdfs.rural_tables(1)
    next(row for row in table.rows if row[0] == old)[0] = new
    return table, facts


def codes(tables):
    return sorted(tables["findings"].select("severity", "code").rows())


def own(tables):
    rows = tables["statements"]
    return one(rows.filter(rows["period_end"] == rows["filed_for"]))


def test_every_figure_that_a_form_gives_is_a_column():
    given_by_forms = {name for form in forms() for line in form.lines for name in line.gives}
    assert given_by_forms - {*AMOUNTS, *RATIOS} == {"interbank_liabilities", "classed_loans_idr"}
    for form in forms():
        assert set(form.needed) <= {line.wordings[0] for line in form.lines}


@given(st.integers(-(10**15), 10**15), st.sampled_from(".,"), st.sampled_from(["-{}", "({})"]))
def test_an_amount_is_read_in_either_style(amount, mark, negative):
    digits = f"{abs(amount):,}".replace(",", mark)
    assert parse_figure(negative.format(digits) if amount < 0 else digits) == amount


@given(st.decimals(0, 9999, places=2), st.booleans(), st.sampled_from(["", "%", " %"]))
def test_a_ratio_is_read_in_either_style(ratio, has_comma, sign):
    text = f"{ratio:,.2f}".translate(str.maketrans(",.", ".,") if has_comma else {})
    assert parse_figure(text + sign, is_ratio=True) == Decimal(ratio)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_changed_digit_is_caught_in_every_format(kind):
    (table, *_), _ = pdfs.rural_tables(1)
    next(row for row in table.rows if row[0] == "b. Deposito")[1] += 100
    tables = read(FORMATS[kind](table))
    assert (codes(tables), tables["statements"].height) == ([("error", "does_not_add_up")], 0)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("old", "new", "severity"),
    [
        ("b. Deposito", "b. Deposito Nasabah", "warning"),
        ("b. Deposito", "b. Simpanan Berkala", "warning"),
        ("d. Kepada non bank - pihak tidak terkait", "d. Kepada umum", "warning"),
        ("Aset Lainnya", "Harta Rupa", "notice"),
    ],
)
def test_a_renamed_line_that_its_place_explains_is_read_and_reported(kind, old, new, severity):
    table, facts = balance_with(old, new)
    tables = read(FORMATS[kind](table))
    assert codes(tables) == [(severity, "unknown_line")]
    assert repr(new.removeprefix(new[0] + ". ")) in tables["findings"]["message"].item()
    for name in ("customer_deposits_idr", "gross_loans_idr", "total_assets_idr"):
        assert own(tables)[name] == facts[name]


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("b. Deposito", "Dana Berkala"),
        ("b. Deposito", "b. Deposito Bank Lain"),
        ("Simpanan dari Bank Lain", "Dana Antar Lembaga"),
        ("Liabilitas Lainnya", "Tabungan Arisan"),
        ("Aset Lainnya", "Pinjaman Karyawan"),
    ],
)
def test_a_line_that_may_be_deposits_or_loans_sets_the_statement_aside(kind, old, new):
    tables = read(FORMATS[kind](balance_with(old, new)[0]))
    assert (codes(tables), tables["statements"].height) == ([("error", "unknown_line")], 0)
    assert new.removeprefix("b. ") in tables["findings"]["message"].item()


@pytest.mark.parametrize("key", ['"Deposito"', '"deposito"', "customer_deposits_idr"])
def test_one_line_of_settings_adds_a_wording(key):
    table, facts = balance_with("b. Deposito", "Dana Berkala")
    tables = read(FORMATS["xlsx"](table), toml=f"labels.ojk.{key} = ['Dana Berkala']")
    assert codes(tables) == []
    assert own(tables)["customer_deposits_idr"] == facts["customer_deposits_idr"]


def test_a_fault_in_one_statement_does_not_lose_the_others():
    (balance, income, quality), facts = pdfs.rural_tables(1)
    balance.rows[1][1] = "#REF!"
    built = record({"a.xlsx": xlsx(a=cells(balance), b=cells(income), c=cells(quality))})
    assert [code for code, _ in errors(built)] == ["bad_value"]
    row = one(built["statements"])
    assert (row["total_assets_idr"], row["car_pct"]) == (None, 22.58)
    assert row["net_profit_idr"] == facts["net_profit_idr"]


def test_a_sheet_of_250_reports_gives_250_banks():
    reports = [pdfs.rural_tables(number) for number in range(250)]
    rows = [
        row for n, (tables, _) in enumerate(reports) for row in cells(tables[0], pdfs.rural_name(n))
    ]
    tables = read(xlsx(a=rows))
    found = tables["statements"].filter(tables["statements"]["period_end"].dt.year() == 2025)
    assert codes(tables) == []
    assert dict(found.select("name", "customer_deposits_idr").rows()) == {
        pdfs.rural_name(n): facts["customer_deposits_idr"] for n, (_, facts) in enumerate(reports)
    }


def test_among_several_banks_a_report_with_no_name_is_not_the_last_banks():
    first, second, third = (pdfs.rural_tables(number)[0][0] for number in range(3))
    rows = [*cells(first), *cells(second, None), *cells(third, "PT BPR Rekaan Lain")]
    built = record({"a.xlsx": xlsx(a=rows)})
    assert [code for code, _ in errors(built)] == ["unidentified"]
    assert built["statements"]["bank_id"].to_list() == ["PT BPR Rekaan Lain", NAME]


def test_an_older_form_is_refused_by_name():
    labels = ["Kas", "Giro Bank Indonesia", "Sertifikat Bank Indonesia", "Obligasi Pemerintah"]
    labels += ["Pihak terkait dengan bank", "JUMLAH AKTIVA", "Giro", "Sertifikat deposito"]
    table = pdfs.Table("Laporan Neraca", [["Mar 2025"]], [[label, 10_000] for label in labels])
    ((code, message),) = errors(read(pdfs.apolo("PT Bank Rekaan Lama", [table])))
    assert (code, "form from before 2010" in message) == ("older_form", True)


def test_a_table_that_is_no_statement_is_reported():
    (balance, *_), _ = pdfs.rural_tables(1)
    rows = [[f"Kantor {name}", 10_000] for name in ("Utara", "Timur", "Selatan")]
    other = pdfs.Table("LAPORAN JARINGAN KANTOR", [["Mar 2025"]], rows)
    assert codes(read(pdfs.apolo(NAME, [balance, other]))) == [("warning", "passed_over")]


@pytest.mark.parametrize(
    ("day", "findings", "factor"),
    [
        ("31 Maret 2023", [("warning", "no_unit")], 1000),
        ("31 Maret 2025", [("error", "unit")], None),
    ],
)
def test_with_no_unit_the_forms_own_is_used_while_it_had_one(day, findings, factor):
    lines, facts = pdfs.rural_balance(1, 60_000_000)
    table = pdfs.table("Laporan Posisi Keuangan", [["Posisi Tanggal Laporan"]], [lines])
    tables = read(xlsx(a=cells(table, unit=None, day=day)))
    assert codes(tables) == findings
    expected = [facts["total_assets_idr"] * factor] if factor else []
    assert tables["statements"]["total_assets_idr"].to_list() == expected


@pytest.mark.parametrize(
    ("slip_in", "dates"),
    [("title", ["Mar 2025", "Mar 2024"]), ("header", ["Des 2024", "Des 2023"])],
)
def test_the_rest_of_a_report_settles_a_misprinted_date(slip_in, dates):
    (balance, income, _), facts = pdfs.rural_tables(1)
    income.headers = [dates]
    slipped = cells(income, day="31 Desember 2024" if slip_in == "title" else "31 Maret 2025")
    tables = read(xlsx(a=cells(balance), b=slipped))
    assert codes(tables) == [("warning", "wrong_date")]
    profits = tables["statements"].drop_nulls("net_profit_idr").sort("period_end")
    assert (str(profits["period_end"][-1]), profits["net_profit_idr"][-1]) == (
        "2025-03-31",
        facts["net_profit_idr"],
    )
    assert codes(read(xlsx(b=slipped))) == [("error", "wrong_date")]

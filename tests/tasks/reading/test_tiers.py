import pytest

from tests.support.stages import errors, read

PLAIN = """period_end,up_to_idr,amount_idr,accounts
2023-12-31,100000000,900000000000,450000
2023-12-31,2000000000,2000000000000,4000
2023-12-31,,3000000000000,250
"""
AS_SAVED = """Distribusi Simpanan
Posisi;Batas Atas (Rp juta);Nominal (Rp miliar);Jumlah Rekening
Des 2023;> 2.000;3.000,0;250
Des 2023;100;900,0;450.000
Des 2023;2.000;2.000,0;4.000
Des 2023;Total;5.900,0;454.250
"""


def tiers(text):
    rows = read(text)["deposit_tiers"].sort("up_to_idr", nulls_last=True)
    return rows.select("up_to_idr", "amount_idr", "accounts").rows()


@pytest.mark.parametrize("text", [PLAIN, AS_SAVED])
def test_tiers_as_people_save_them(text):
    assert tiers(text) == [
        (10**8, 9 * 10**11, 450_000), (2 * 10**9, 2 * 10**12, 4000), (None, 3 * 10**12, 250),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        (",4000\n", ",4\n", "cannot hold"),
        (",4000\n", ",banyak\n", "not a number"),
        (",4000\n", ",4000.5\n", "not a whole number"),
        (",,3000000000000,250", ",20000000000,3000000000000,250", "no top tier"),
        (",2000000000,", ",100000000,", "the same up_to_idr"),
        ("2023-12-31,100000000", "soon,100000000", "not a month end"),
        (",,3000000000000", ",> 5 miliar,3000000000000", "no tier from Rp2,000,000,000"),
        ("000000,", ",", "Check each column's unit"),
    ],
)
def test_one_fault_sets_the_whole_distribution_aside(right, wrong, cause):
    text = PLAIN.replace(right, wrong)
    assert tiers(text) == []
    assert any(cause in message for _, message in errors(read(text)))


def test_tiers_without_accounts_are_not_taken_for_a_banks_deposits():
    tables = read("bank_id,period_end,up_to_idr,Simpanan\n901,2023-12-31,100000000,900000000000\n")
    assert tables["statements"].is_empty()
    assert "accounts" in errors(tables)[0][1]


@pytest.mark.parametrize(
    "labels",
    [
        ("N ≤ 100 Jt", "100 Jt < N ≤ 2 M", "N > 2 M"),
        ("s.d. Rp100 juta", "Rp100 juta - Rp2 miliar", "di atas Rp2 miliar"),
        ("up to 100m", "100m - 2bn", "2bn+"),
        ("0,1 miliar", "2000000000", ""),
    ],
)
def test_bounds_in_words(labels):
    rows = zip(labels, ("900;450", "2000;4", "3000;0,25"), strict=True)
    head = "Periode;Tiering Nominal;Nominal (Rp miliar);Jumlah Rekening (ribu)\n"
    assert tiers(head + "".join(f"Des-23;{label};{row}\n" for label, row in rows)) == tiers(PLAIN)


def with_column(header, *cells):
    lines = zip((header, *cells), PLAIN.splitlines(), strict=True)
    return "".join(f"{cell},{line}\n" for cell, line in lines)


@pytest.mark.parametrize(
    ("text", "whose"),
    [
        (f"Distribusi Simpanan PT Bank Rekaan Tbk\n{PLAIN}", ("PT Bank Rekaan Tbk", None)),
        (f"Distribusi Simpanan BPR/BPRS\n{PLAIN}", (None, "rural")),
        (f"Simpanan Bank Perekonomian Rakyat 2023\n{PLAIN}", (None, "rural")),
        (f"Distribusi Simpanan Bank Umum dan BPR\n{PLAIN}", (None, None)),
        (with_column("Nama Bank", *["Bank Umum"] * 3), (None, "commercial")),
        (with_column("Jenis Bank", *["BPR"] * 3), (None, "rural")),
    ],
)
def test_whose_tiers_they_are(text, whose):
    assert read(text)["deposit_tiers"].select("name", "kind").rows() == [whose] * 3


@pytest.mark.parametrize(
    "column", [("bank_id", "901", "", ""), ("kind", "rural", "", ""), ("Kelompok", *["BPR"] * 3)]
)
def test_tiers_whose_owner_is_in_doubt_are_not_taken_for_the_systems(column):
    assert tiers(with_column(*column)) == []
    assert errors(read(with_column(*column)))

"""The restructuring premium. Rates and the worked example follow PP 34/2023."""

import pytest

from jamin.errors import JaminError
from tests.support.billing import (
    FLAT,
    Insurer,
    adjustment,
    assets,
    deposit_rows,
    deposits,
    event,
    finding,
    payment,
    printed,
    rating,
)
from tests.support.stages import csv, one, settings

TN, BN, M = 10**12, 10**9, 10**6
# Rupiah a half-year for each Rp1 m of assets, by rating and size group.
TABLE = {
    1: (0, 20, 25, 30, 35),
    2: (0, 40, 45, 50, 55),
    3: (0, 45, 50, 55, 60),
    4: (0, 50, 55, 60, 65),
    5: (0, 0, 0, 0, 0),
}
# Assets at, just over and well within the bounds, with the size group of each.
SIZES = [(TN // 2, 0), (500 * TN, 4)] + [
    (bound * TN + over, group + over)
    for group, bound in enumerate((1, 10, 50, 100))
    for over in (0, 1)
]


def amounts(tables, bank="901"):
    row = one(tables["restructuring_invoices"], bank_id=bank)
    return row["advance_idr"], row["true_up_idr"], row["late_fine_idr"], row["total_idr"]


def worked_example():
    """Rp60 tn and rated 2, and then Rp48 tn and rated 3."""
    first = assets("2024H2", 60 * TN), rating("2024-06-30", 2)
    return Insurer().bring(*first, assets("2025H1", 48 * TN), rating("2024-12-31", 3))


def test_the_worked_example_whose_true_up_changes_the_rating_and_the_size_group():
    insurer = worked_example()
    january = insurer.issue("2024Q4")
    assert amounts(january) == (3 * BN, 0, 0, 3 * BN)
    assert str(one(january["restructuring_invoices"])["due_date"]) == "2025-01-31"
    july = insurer.run("2025Q2")
    assert amounts(july) == (2_400 * M, -600 * M, 0, 1_800 * M)
    page = printed(july, "restructuring")
    for text in ("JMN-PRP-2025H2-901", "31 Juli 2025", "3, per 31 Desember 2024", "≤ Rp50 triliun"):
        assert text in page
    # The guarantee premium is on its Rp100 bn of deposits alone.
    assert one(july["invoices"])["total_idr"] == 100 * M


def test_a_true_up_takes_the_new_rate_where_the_old_would_differ():
    """In the worked example both cells have the same rate. Here 0.0020% becomes 0.0055%."""
    insurer = Insurer().bring(assets("2024H2", 8 * TN), rating("2024-06-30", 1))
    assert amounts(insurer.issue("2024Q4"))[0] == 160 * M
    insurer.bring(assets("2025H1", 12 * TN), rating("2024-12-31", 4), rating("2025-06-30", 1))
    assert amounts(insurer.issue("2025Q2"))[:2] == (660 * M, 500 * M)
    # A rating that is restated afterwards is corrected once. The first half-year now bears 0.0045%.
    insurer.bring(rating("2024-12-31", 2), assets("2025H2", 12 * TN))
    lines = insurer.run("2025Q4")["restructuring_invoice_lines"].select("kind", "amount_idr")
    kinds = {"advance": 300, "true_up": -360, "correction": -120, "credit": 180}
    assert lines.rows() == [(kind, amount * M) for kind, amount in kinds.items()]


def test_every_cell_and_boundary_of_the_table():
    banks = {f"R{r}S{at}": (r, *size) for r in TABLE for at, size in enumerate(SIZES)}
    rows = [
        {"bank_id": bank, "period_end": "2024-12-31", "total_assets_idr": size}
        for bank, (_, size, _) in banks.items()
    ]
    ratings = [
        {"bank_id": bank, "period_end": "2024-06-30", "composite_rating": r}
        for bank, (r, *_) in banks.items()
    ]
    invoices = Insurer().bring(csv(*rows), csv(*ratings)).run("2024Q4")["restructuring_invoices"]
    assert dict(invoices.select("bank_id", "advance_idr").rows()) == {
        bank: size // M * TABLE[r][group] for bank, (r, size, group) in banks.items()
    }


def test_the_size_group_goes_by_the_exact_average():
    """The average is a sixth of a rupiah over Rp1 tn."""
    rows = deposit_rows("2024H2", 10**11, total_assets_idr=TN)
    rows[0]["total_assets_idr"] += 1
    assert amounts(Insurer().bring(csv(*rows), rating("2024-06-30", 1)).run("2024Q4"))[0] == 20 * M


def test_it_begins_with_2025h1_and_its_rates_are_dated():
    insurer = worked_example().bring(assets("2024H1", 60 * TN), rating("2023-12-31", 2))
    assert insurer.run("2024Q2")["restructuring_invoices"].is_empty()
    assert amounts(insurer.run("2024Q4")) == (3 * BN, 0, 0, 3 * BN)
    rates = [[0.0, 0.01, 0.01, 0.01, 0.01]] * 5
    insurer.toml = (
        f"{FLAT}[[change]]\nfrom = 2025-07-01\nrestructuring.half_year_rates_pct = {rates}"
    )
    assert amounts(insurer.run("2025Q2"))[:2] == (4_800 * M, -600 * M)
    with pytest.raises(JaminError, match="needs 2 rates"):
        settings("restructuring.size_bounds_idr = [5]")


def test_a_rating_is_never_guessed_from_a_grade_or_from_another_date():
    grade = csv({"bank_id": "901", "period_end": "2024-06-30", "grade": 2})
    others = [rating(day, 2) for day in ("2023-12-31", "2024-05-31", "2024-12-31")]
    files = assets("2024H2", 60 * TN), assets("2024H2", TN, "902"), deposits("2024H2", TN, "903")
    insurer = Insurer().bring(*files, grade, *others)
    tables = insurer.run("2024Q4")
    assert tables["restructuring_invoices"].select("bank_id", "total_idr").rows() == [("902", 0)]
    assert "at 2024-06-30, which is not on record: 901." in finding(tables, "no_composite_rating")
    assert ": 903." in finding(tables, "no_total_assets")
    assert printed(tables, "restructuring") == ""

    # Whether its first half-year is billed depends on whether jamin was issuing by then.
    insurer.bring(assets("2025H1", 60 * TN))
    assert amounts(july := insurer.run("2025Q2"))[:2] == (3 * BN, 0)
    assert ": 901." in finding(july, "no_restructuring_advance")
    insurer.issue("2024Q4")
    assert amounts(insurer.issue("2025Q2"))[:2] == (3 * BN, 3 * BN)
    # That true-up billed it all, so a rating that comes now brings no advance back.
    late = insurer.bring(rating("2024-06-30", 2)).run("2024Q4")["restructuring_invoices"]
    assert late["bank_id"].to_list() == ["902"]


def test_an_advance_billed_outside_jamin_stands_for_a_draft_that_was_never_issued():
    insurer = worked_example().bring(assets("2024H2", TN, "902"))
    insurer.issue("2024Q4", held=["901"])
    with pytest.raises(JaminError, match="2024Q4 are still drafts for 901"):
        insurer.issue("2025Q2")
    insurer.bring(
        adjustment("901", "advance_billed", "2025-01-10", 90 * M),
        adjustment("901", "advance_billed", "2025-01-10", 2_900 * M, fund="restructuring"),
    )
    july = insurer.issue("2025Q2")
    assert amounts(july)[1] == -500 * M
    assert one(july["invoice_lines"], bank_id="901", kind="true_up")["amount_idr"] == 10 * M
    assert insurer.run("2024Q4")["invoices"]["bank_id"].to_list() == ["902"]


def test_it_has_its_own_fines_and_no_other_fund_s_money():
    insurer = worked_example()
    insurer.issue("2024Q4")
    insurer.bring(
        payment("2025H1", "2025-01-31", 3_100 * M),
        payment("2025H1", "2025-02-10", 3 * BN, fund="restructuring"),
    )
    july = insurer.run("2025Q2")
    assert amounts(july) == (2_400 * M, -600 * M, 150 * M, 1_950 * M)
    assert july["receivables"].select("fund", "outstanding_idr").rows() == [("guarantee", -3 * BN)]


def test_a_bank_that_winds_itself_up_gets_no_true_up_and_one_that_fails_pays_by_days():
    banks = {"901": "closure", "902": "failure"}
    insurer = Insurer().bring(
        *(assets("2024H2", 36_200 * BN, bank) for bank in banks),
        *(rating(day, 3, bank) for bank in banks for day in ("2024-06-30", "2024-12-31")),
    )
    assert amounts(insurer.issue("2024Q4"))[0] == 1_810 * M
    insurer.bring(*(event(bank, kind, "2025-01-10") for bank, kind in banks.items()))
    invoices = insurer.run("2025Q2")["restructuring_invoices"]
    assert invoices.select("bank_id", "true_up_idr").rows() == [("902", -1_710 * M)]


def test_merged_banks_pay_on_their_assets_together_at_the_successor_s_rating():
    insurer = Insurer().bring(
        *(assets("2024H2", 6 * TN, bank) for bank in ("901", "902")),
        *(rating("2024-06-30", 1, bank) for bank in ("901", "902")),
    )
    insurer.issue("2024Q4")
    months = {"901": [6] * 3 + [12] * 3, "902": [6] * 3}
    rows = [
        row | {"total_assets_idr": size * TN}
        for bank, sizes in months.items()
        for row, size in zip(deposit_rows("2025H1", 10**11, bank), sizes, strict=False)
    ]
    insurer.bring(csv(*rows), event("902", "merger", "2025-04-01", "901"), rating("2024-12-31", 2))
    july = insurer.run("2025Q2")
    # Rp12 tn at 0.0045%, less two advances of Rp120 m.
    assert amounts(july)[:2] == (540 * M, 300 * M)
    advance = one(july["restructuring_invoice_lines"], kind="advance")
    assert advance["month_end_balances"].count(f": {12 * TN}") == 6


def test_a_bank_owes_nothing_for_a_half_year_that_began_after_it_wound_itself_up():
    insurer = Insurer().bring(assets("2024H2", 36_200 * BN), rating("2024-06-30", 3))
    insurer.issue("2024Q4")
    insurer.bring(event("901", "closure", "2024-12-31"), payment("2025H1", "2025-01-30", 1))
    invoice = one(insurer.run("2025Q2")["restructuring_invoices"])
    assert (invoice["true_up_idr"], invoice["late_fine_idr"]) == (-1_810 * M, 0)
    assert (invoice["total_idr"], invoice["arrears_idr"]) == (0, 0)

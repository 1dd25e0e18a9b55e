"""The pages that a bank receives: invoices and statements of account."""

import re
from hashlib import sha256

import pytest

from jamin.periods import Quarter
from jamin.schemas.accounts import Journal
from jamin.schemas.base import empty
from jamin.tasks.reporting.printed_statements import printed_statements
from tests.support.billing import (
    FLAT,
    Insurer,
    adjustment,
    assets,
    deposits,
    event,
    payment,
    printed,
    rating,
)
from tests.support.stages import DEFAULTS

M, TN = 10**6, 10**12
ISSUER = "billing.issuer_account = 'Rekening 001'\nbilling.signatory_title = 'Direktur'"


@pytest.fixture(scope="module")
def july():
    """Six banks were billed Rp1 bn in January, and July's invoices are issued."""
    insurer = Insurer(FLAT + ISSUER).bring(
        *(deposits("2024H2", TN, bank) for bank in "ABCDE"),
        deposits("2024H2", 181 * TN // 100, "F"),
        assets("2024H2", 8 * TN, "G"),
        rating("2024-06-30", 1, "G"),
    )
    insurer.issue("2024Q4")
    paid = {"A": 1300, "B": 1000, "D": 400, "E": 1000}
    insurer.bring(
        *(payment("2025H1", "2025-01-31", n * M, bank) for bank, n in paid.items()),
        *(deposits("2025H1", TN // 10, bank) for bank in "BC"),
        payment("2025H2", "2025-06-30", 100 * M, "E"),
        event("F", "failure", "2025-01-10"),
        adjustment("F", "write_off", "2025-01-20", 1810 * M),
        assets("2025H1", 12 * TN, "G"),
        rating("2024-12-31", 4, "G"),
    )
    insurer.issue("2025Q2")
    return insurer.run("2025Q2")


def test_a_statement_gives_the_balance_with_the_next_invoice(july):
    tables, billing = july | {"journal": empty(Journal)}, DEFAULTS.billing.model_dump()
    owed = {}
    for number, page in printed_statements(Quarter.parse("2025Q2"), tables, billing):
        side, amount = re.findall(r"(Owed|Due)[^<]*that invoice</i>: Rp([\d.]*\d)", page)[0]
        owed[number[-1]] = int(amount.replace(".", "")) * (1 if side == "Owed" else -1) // M
    # A overpaid. B and C shrank to a tenth, and C is fined at its cap. D is fined on 600 m.
    expected = {"A": 700, "B": -800, "C": 350, "D": 2050, "E": 1000, "F": 0}
    assert {bank: owed[bank] for bank in expected} == expected


@pytest.mark.parametrize(
    ("fund", "checksum"), [("guarantee", "9405c50f74105768"), ("restructuring", "41023cad46f7ce1f")]
)
def test_the_pages_of_layout_2_never_change(july, fund, checksum):
    """This records how the pages are, not that they are right. A new look needs a new layout."""
    assert sha256(printed(july, fund).encode()).hexdigest()[:16] == checksum

import tomllib
from pathlib import Path

import pytest

from tests.support.billing import FLAT, Insurer, adjustment, deposits, event, payment
from tests.support.stages import csv

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text(encoding="utf-8"))
WORST = {"car_pct": 9, "npl_pct": 9, "roa_pct": -1, "ldr_pct": 120}


def files_of(step):
    for bank, half, amounts in step.get("deposits", []):
        balances = [a or None for a in amounts] if isinstance(amounts, list) else amounts
        yield deposits(half, balances, bank)
    for bank, half, day, amount in step.get("payments", []):
        yield payment(half, day, amount, bank)
    for made in step.get("adjustments", []):
        yield adjustment(*made)
    for happening in step.get("events", []):
        yield event(*happening)
    for bank, quarter in step.get("worst_ratios", []):
        yield csv({"bank_id": bank, "period_end": quarter} | WORST)


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    insurer = Insurer(FLAT + CASES[case][0].get("settings", ""))
    for step in CASES[case]:
        tables = insurer.bring(*files_of(step)).run(step["run"])
        lines = tables["invoice_lines"].select("bank_id", "kind", "for_period", "amount_idr")
        assert list(map(list, lines.rows())) == step["lines"], step["run"]
        for bank, total in tables["invoices"].select("bank_id", "total_idr").rows():
            assert total == sum(line[3] for line in step["lines"] if line[0] == bank)
        if "outstanding" in step:
            balances = tables["accounts"].select("bank_id", "outstanding_idr")
            assert dict(balances.rows()) == step["outstanding"]
        if "unpaid" in step:
            unpaid = tables["receivables"].select("bank_id", "billing_period", "outstanding_idr")
            assert list(map(list, unpaid.fill_null("").rows())) == step["unpaid"]
        if "arrears" in step:
            assert (
                dict(tables["invoices"].select("bank_id", "arrears_idr").rows()) == step["arrears"]
            )
        warnings = tables["findings"].filter(severity="warning")["code"]
        assert set(step.get("warnings", [])) <= set(warnings)
        if step.get("issue", True):
            insurer.issue(step["run"])

from tests.support.stages import csv, one, outputs, record

TN = 10**12


def test_what_makes_a_result_doubtful_is_said_of_the_bank_concerned():
    thin = {"total_assets_idr": 100 * TN, "total_equity_idr": 5 * TN}
    banks = {
        "ESTIMATED": thin,
        "REPORTED": thin | {"car_pct": 7},
        "GROUP": {"scope": "consolidated"},
        "SILENT": {"period_end": "2022Q3"},
        "UNBILLED": {"customer_deposits_idr": None, "car_pct": 20},
    }
    usual = {"period_end": "2023Q4", "customer_deposits_idr": TN}
    known = record({"s.csv": csv(*({"bank_id": b} | usual | own for b, own in banks.items()))})
    issues = outputs(known, "2023Q4")["data_issues"]
    assert dict(issues.filter(severity="warning").select("bank_id", "code").rows()) == {
        "ESTIMATED": "problem_grade_on_estimates",
        "GROUP": "group_figures",
        "SILENT": "lapsed",
        "UNBILLED": "not_invoiced",
    }
    assert "SILENT" in one(issues, code="not_assessed")["message"]
    far_ahead = outputs(known, "2030Q1")["data_issues"]
    assert one(far_ahead, severity="warning")["code"] == "nothing_assessed"

from tests.support.stages import csv, one, outputs, record

TN = 10**12


def test_what_makes_a_result_doubtful_is_said_of_the_bank_concerned():
    thin = {"total_assets_idr": 100 * TN, "total_equity_idr": 2 * TN}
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
    warned = issues.filter(severity="warning")
    assert "thin_quarter" in warned.filter(warned["bank_id"].is_null())["code"]
    assert dict(warned.select("bank_id", "code").drop_nulls().rows()) == {
        "ESTIMATED": "problem_grade_on_estimates",
        "REPORTED": "same_figures",
        "GROUP": "group_figures",
        "SILENT": "lapsed",
        "UNBILLED": "not_invoiced",
    }
    assert issues.filter(issues["message"].str.contains("SILENT")).is_empty()
    far_ahead = outputs(known, "2030Q1")["data_issues"]
    assert far_ahead.filter(severity="warning")["code"].to_list() == [
        "imprecise_simulation",
        "lapsed",
        "nothing_assessed",
        "thin_quarter",
    ]
    assert "ESTIMATED, GROUP, REPORTED, SILENT" in one(far_ahead, code="lapsed")["message"]


def test_a_bank_that_is_not_assessed_is_named_once_with_its_own_cause():
    filed = {"FILING": "2023Q4", "SILENT": "2022Q3", "CLOSED": "2023Q3"}
    statements = [
        {"bank_id": bank, "period_end": period, "customer_deposits_idr": size * TN}
        for size, (bank, period) in enumerate(filed.items(), 1)
    ]
    files = {
        "s.csv": csv(*statements),
        "b.csv": csv({"bank_id": "UNHEARD", "name": "Bank Senyap", "kind": "commercial"}),
        "e.csv": csv({"bank_id": "CLOSED", "event_date": "2023-11-15", "event": "closure"}),
    }
    issues = outputs(record(files), "2023Q4")["data_issues"]

    def naming(bank):
        is_named = issues["bank_id"].eq_missing(bank) | issues["message"].str.contains(bank)
        return issues.filter(is_named).select("severity", "code").rows()

    assert naming("UNHEARD") == [("warning", "never_filed")]
    assert naming("SILENT") == [("warning", "lapsed")]
    assert naming("CLOSED") == [("notice", "not_assessed")]

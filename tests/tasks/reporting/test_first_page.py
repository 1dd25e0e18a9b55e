"""What the first page says of the fund, on figures that can be checked by eye."""

import polars as pl
import pytest

from jamin.tasks.reporting.capacity import capacity_sentences
from jamin.tasks.reporting.deciding import deciding_assumptions
from jamin.tasks.reporting.language import Language

ENGLISH = Language("en")
COSTS = {"PT Bank Satu (Persero) Tbk.": 100, "Bank Dua, Tbk": 40, "PT. BPR Tiga": 30, "PTX": 5}


@pytest.mark.parametrize(
    ("fund", "said"),
    [
        (175, "could cover the failure of all the banks at once"),
        (170, "any bank, and of the 3 largest at once: Bank Satu, Bank Dua and BPR Tiga."),
        (100, "any one bank, but not of the two largest at once: Bank Satu and Bank Dua."),
        (99, "not cover the failure of Bank Satu. It could cover all the other banks at once."),
        (70, "any other bank, and the next 2 largest at once: Bank Dua and BPR Tiga."),
        (34, "Bank Satu or Bank Dua. It could cover any other bank, but not the next two largest"),
        (5, "Bank Satu, Bank Dua or BPR Tiga. It could cover"),
        (4, "even the smallest bank"),
        (-1, "already in deficit"),
    ],
)
def test_which_failures_the_fund_could_cover(fund, said):
    banks = pl.DataFrame({"bank_id": list("abcd"), "name": COSTS.keys(), "cost": COSTS.values()})
    tables = {
        "banks": banks.with_columns(ticker=None, kind=None, size_class=None),
        "risk_contributions": banks.select(
            "bank_id", basis=pl.lit("best_estimate"), loss_if_failed_idr="cost"
        ),
        "fund_verdicts": pl.DataFrame({"fund_idr": [fund]}),
    }
    assert said in " ".join(capacity_sentences(tables, ENGLISH))


def test_the_chart_has_the_ends_of_the_range_and_what_changes_the_verdict():
    chances = {
        "pd_floor": [0.002, 0.008], "lgd": [0.0021, 0.007], "correlation": [0.0014, 0.003],
        "rescue_cost": [0.0001, 0.002], "stress": [0.003, 0.003],
    }  # fmt: skip
    rows = [
        {"assumption": name, "value": 0.1 + at, "exhaustion_probability": chance}
        | {"verdict": "No" if chance > 0.0015 else "Yes"}
        for name, ends in chances.items()
        for at, chance in enumerate(ends)
    ]
    verdict = {"verdict": "No", "exhaustion_probability": 0.003, "tolerated_probability": 0.001}
    tables = {"sensitivities": pl.DataFrame(rows), "fund_verdicts": pl.DataFrame([verdict])}
    chart = deciding_assumptions(tables, ENGLISH)
    assert (chart["low"], chart["high"]) == ("0.01%", "0.8%")
    assert set(chart["assumptions"]) == {"pd_floor", "rescue_cost", "correlation"}
    assert all(bar["start"] <= chart["now"] <= bar["end"] <= 100 for bar in chart["bars"])

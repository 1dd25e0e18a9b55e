"""A small fictitious system, as files for an inbox."""

from functools import cache

from jamin.periods import Quarter
from jamin.synthetic.filings import dated_within, synthetic_inputs
from tests.support.stages import csv


@cache
def small_system(up_to="2025Q4", after="2000Q1"):
    """Twelve banks from 2024Q3, with only the rows dated within these bounds."""
    tables = synthetic_inputs(12, 6)
    dated = dated_within(tables, Quarter.parse(after).end, Quarter.parse(up_to).end)
    dated["banks"] = tables["banks"]
    return {f"{name}-{up_to}.csv": rows.write_csv() for name, rows in dated.items()}


BANKS = ["901", "902", "903", "904", "905"]


def registry():
    return csv(*({"bank_id": bank, "name": f"Bank Rekaan {bank}"} for bank in BANKS))


def statements(period, banks=BANKS, **figures):
    """Bank 901 has Rp10 tn of deposits, 902 has 20, and so on."""
    ratios = {"car_pct": 20, "npl_pct": 2, "roa_pct": 2, "ldr_pct": 80}
    return csv(
        *(
            {
                "bank_id": bank,
                "period_end": str(period),
                "customer_deposits_idr": int(bank[-1]) * 10**13,
            }
            | ratios
            | figures
            for bank in banks
        )
    )

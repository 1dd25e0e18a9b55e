"""What XBRL 2.1 allows an instance: other units, repeated facts, and times in periods."""

import pytest

from tests.support.stages import errors, one, read

TN = 10**12
TAXONOMY = "http://www.idx.co.id/xbrl/taxonomy/2020-01-01"
GENERAL = {
    "EntityCode": "ZZRK",
    "Subsector": "G1. Banks",
    "CurrentPeriodStartDate": "2023-01-01",
    "CurrentPeriodEndDate": "2023-12-31",
    "DescriptionOfPresentationCurrency": "Rupiah / IDR",
}


def fact(value, unit="u1", decimals="-6", element="SavingsThirdParties", context="now"):
    about = f'contextRef="{context}" unitRef="{unit}" decimals="{decimals}"'
    return f"<c:{element} {about}>{value}</c:{element}>"


def instance(*facts, start="2023-01-01", end="2023-12-31"):
    return "".join(
        [
            '<xbrl xmlns="http://www.xbrl.org/2003/instance" ',
            f'xmlns:iso="http://www.xbrl.org/2003/iso4217" xmlns:c="{TAXONOMY}/cor" ',
            f'xmlns:d="{TAXONOMY}/dei">',
            f'<context id="now"><period><instant>{end}</instant></period></context>',
            f'<context id="year"><period><startDate>{start}</startDate>',
            f"<endDate>{end}</endDate></period></context>",
            '<unit id="u1"><measure>iso:IDR</measure></unit>',
            '<unit id="u2"><measure>iso:USD</measure></unit>',
            *(f'<d:{name} contextRef="now">{text}</d:{name}>' for name, text in GENERAL.items()),
            fact(50 * TN, element="Assets"),
            fact(TN, element="ProfitLoss", context="year"),
            *facts,
            "</xbrl>",
        ]
    )


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("facts", "deposits"),
    [
        ([fact(2_600_000_000, "u2"), fact(40 * TN)], 40 * TN),
        ([fact(40 * TN), fact(f"{40 * TN}.0")], 40 * TN),
        ([fact(40 * TN, decimals="-12"), fact(40_123_456_000_000)], 40_123_456_000_000),
        ([fact(40 * TN), fact(40 * TN + 7, decimals="INF")], 40 * TN + 7),
        ([fact(40 * TN), fact(1, element="Goodwill"), fact(TN, element="Goodwill")], 40 * TN),
    ],
    ids=["dollars too", "a copy", "rounded", "exact", "a fault in a line that is not used"],
)
def test_the_most_precise_rupiah_fact_is_read(facts, deposits, order):
    tables = read(instance(*facts[::order]))
    assert one(tables["statements"])["customer_deposits_idr"] == deposits
    assert tables["findings"].is_empty()


@pytest.mark.parametrize(
    ("facts", "code", "cause"),
    [
        ([fact(30 * TN), fact(40 * TN)], "repeated_figure", "30,000,000,000,000 and as 40,"),
        ([fact(40 * TN), fact(40 * TN + 10**6)], "repeated_figure", "SavingsThirdParties"),
        ([fact(40 * TN, decimals="-12"), fact(40_600 * 10**9)], "repeated_figure", "twice"),
        (['<d:EntityCode contextRef="now">ZZRL</d:EntityCode>'], "repeated_figure", "ZZRL"),
        ([fact(2_600_000_000, "u2")], "currency", "only in USD"),
        ([fact("NaN")], "bad_value", "not a number"),
    ],
)
def test_a_line_with_no_one_rupiah_amount_is_an_error(facts, code, cause):
    tables = read(instance(*facts))
    ((found, message),) = errors(tables)
    assert (found, cause in message) == (code, True)
    assert tables["statements"].is_empty()


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2023-01-01T00:00:00", "2024-01-01T00:00:00"),
        ("2022-12-31T24:00:00", "2023-12-31T24:00:00"),
        ("2023-01-01T00:00:00Z", "2023-12-31T23:59:59Z"),
        ("2023-01-01T00:00:00+08:00", "2024-01-01T00:00:00.000+08:00"),
        ("2022-12-31T17:00:00Z", "2023-12-31T17:00:00Z"),
        ("2023-01-01+07:00", "2023-12-31+07:00"),
    ],
)
def test_a_period_may_have_times(start, end):
    row = one(read(instance(start=start, end=end))["statements"])
    assert (row["total_assets_idr"], row["net_profit_idr"]) == (50 * TN, TN)
    assert str(row["period_end"]) == "2023-12-31"


def test_income_of_another_period_is_not_dropped_in_silence():
    tables = read(instance(start="2023-10-01"))
    assert one(tables["statements"])["net_profit_idr"] is None
    assert one(tables["findings"])["code"] == "no_income"

"""Output tables: who the banks are, what they filed, and how they score."""

from datetime import date
from typing import ClassVar

from jamin.config.names import INDICATORS, RANGED, stem
from jamin.schemas.base import Periodic, between, chance, column, number, one_of
from jamin.schemas.figures import KINDS, SCOPES, Amounts
from jamin.schemas.inputs import SEVERITIES

ORIGINS = ("reported", "computed", "estimated")
GRADE_SOURCES = ("derived", "supplied", "default")


class OfBank(Periodic):
    """The key of every table that has one row a period and bank."""

    __key__: ClassVar[tuple[str, ...]] = ("bank_id",)
    bank_id: str = column("The bank: its OJK code, else the identifier it was first met under.")


class Banks(OfBank):
    """One row a period and bank known by then, whether or not it is assessed."""

    name: str = column("Name.", optional=True)
    ticker: str = column("IDX ticker.", optional=True)
    kind: str = one_of(KINDS, "Kind of bank; commercial where nothing says otherwise.")
    is_sharia: bool = column("Whether it is a sharia bank.", optional=True)
    ownership: str = column("Ownership group.", optional=True)
    size_class: str = column("BUKU or KBMI class of a commercial bank.", optional=True)
    is_size_estimated: bool = column("Equity stood in for core capital.", optional=True)
    is_assessed: bool = column("Whether it has figures recent enough to be scored and priced.")
    is_insured: bool = column("No failure, merger or closure has ended it.", optional=True)
    parent_id: str = column("The bank whose group figures include it.", optional=True)
    reason: str = column("Why it is not assessed, or has no premium.", optional=True)
    successor_id: str = column("The bank it merged into.", optional=True)


class Statements(Amounts, OfBank):
    """One row a period and assessed bank that has figures."""

    statement_date: date = column("The date of the figures.")
    deposits_date: date = column("The date of the deposits, which may be later.", optional=True)
    is_carried: bool = column("The figures are from before the period's end.")
    carried_fields: str = column(
        "Amounts that this statement lacks, taken from an earlier one, with its date.",
        optional=True,
    )
    carried_from: date = column("The earliest of those dates.", optional=True)
    scope: str = one_of(SCOPES, "The bank alone, or its group.")
    is_interbank_wide: bool = column("Interbank deposits include other debts to banks.")
    source_files: str = column("The files behind the row.")


class StatementSources(OfBank):
    """One row a period, bank and place in a file that its figures or ratios come from."""

    __key__ = ("bank_id", "statement_date", "scope", "checksum", "file", "place")
    statement_date: date = column("The date of the figures.")
    scope: str = one_of(SCOPES, "The bank alone, or its group.")
    checksum: str = column("SHA-256 of the input, and its name in the archive.")
    file: str = column("The file.")
    place: str = column("Where in the file.")
    fields: str = column("The fields taken from there.")


def _with_columns(name: str, columns: dict[str, tuple[type, object]]) -> type:
    fields = {column_name: field for column_name, (_, field) in columns.items()}
    types = {column_name: dtype for column_name, (dtype, _) in columns.items()}
    return type(name, (OfBank,), {"__annotations__": types, "__module__": __name__, **fields})


_MEANINGS = {
    "car_pct": "Regulatory capital over risk-weighted assets.",
    "npl_pct": "Non-performing loans over gross loans.",
    "npl_net_pct": "The same, net of allowance.",
    "roa_pct": "Annual pre-tax profit over average assets.",
    "roe_pct": "Annual net profit over average core capital.",
    "nim_pct": "Annual net interest income over average earning assets.",
    "bopo_pct": "Operating expense over operating income.",
    "ldr_pct": "Loans over customer deposits.",
    "adr_pct": "Asnawi's ADR: equity over assets less equity.",
    "lending_rate_pct": "Annual interest income over assets less equity.",
    "borrowing_rate_pct": "Annual interest expense over assets less equity.",
    "spread_ratio": "Lending rate less borrowing rate, over borrowing rate.",
    "impairment_pct": "Asnawi's NPL: all allowances over earning assets.",
}
_EachIndicator = _with_columns(
    "_EachIndicator",
    {
        name: declaration
        for indicator in INDICATORS
        for name, declaration in {
            indicator: (float, number(_MEANINGS[indicator], optional=True)),
            f"{stem(indicator)}_source": (str, one_of(ORIGINS, "Its origin.", optional=True)),
        }.items()
    },
)
_EachRange = _with_columns(
    "_EachRange",
    {
        f"{stem(name)}_{end}_pct": (
            float,
            number(f"The {end} end of the 90% range of {name}, if an estimate.", optional=True),
        )
        for name in RANGED
        for end in ("low", "high")
    }
    | {
        f"{stem(name)}_last_known_pct": (
            float,
            number(f"The last {name} given, if this statement lacks it.", optional=True),
        )
        for name in RANGED
    },
)
_EachScore = _with_columns(
    "_EachScore",
    {
        f"{stem(name)}_score": (
            int,
            between(1, 5, f"Stepped score of mean {name}, if scored.", optional=True),
        )
        for name in INDICATORS
    },
)


class Indicators(_EachRange, _EachIndicator):  # type: ignore[misc,valid-type]
    """One row a period and assessed bank that has filed more than its deposits."""

    statement_date: date = column("The date of the figures.")
    is_carried: bool = column("The figures are from before the period's end.")
    uses_group_figures: bool = column("Some ratio is the group's, not the bank's own.")
    has_negative_equity: bool = column("Equity was below zero when last known.")
    capital_date: date = column("The date of its last CAR or balance sheet.", optional=True)
    kind: str = one_of(KINDS, "Kind of bank.", optional=True)


_EachMean = _with_columns(
    "_EachMean",
    {name: (float, number(f"Its mean {name}, if scored.", optional=True)) for name in INDICATORS},
)


class MeanRatios(_EachMean):  # type: ignore[misc,valid-type]
    """One row a period and bank with indicators: the means that its premium is scored on."""


class Scores(_EachScore):  # type: ignore[misc,valid-type]
    """One row a period and assessed bank."""

    composite_score: float = between(
        0.99, 5.01, "1 (safest) to 5, on mean ratios. Premiums use it.", optional=True
    )
    quarter_score: float = between(
        0.99,
        5.01,
        "The same on this quarter's ratios, always stepped. Grades use it.",
        optional=True,
    )
    scored_weight: float = between(0, 1.01, "The share of the scorecard's weight that has a ratio.")
    estimated_weight: float = between(0, 1.01, "The share whose ratio is an estimate.")
    uses_group_figures: bool = column("Some mean ratio includes the group's figures.")
    grade: int = between(1, 10, "1 (soundest) to 10.")
    grade_source: str = one_of(GRADE_SOURCES, "Where the grade comes from.")
    is_grade_carried: bool = column("The grade rests on figures or a rating from an earlier date.")
    graded_on: date = column("The date of those figures or that rating.", optional=True)
    has_ruled_estimate: bool = column(
        "CAR or NPL is estimated by a rule, for want of any figure of its own.", optional=True
    )
    supplied_grade: int = between(1, 10, "The rating given, if any.", optional=True)
    derived_grade: int = between(1, 10, "What the ratios give, even if supplied.", optional=True)
    adr_group: int = between(1, 4, "Asnawi's group by ADR; 4 is safest.", optional=True)
    spread_group: int = between(1, 4, "His group by spread ratio.", optional=True)
    npl_group: int = between(1, 4, "His group by impairment.", optional=True)
    asnawi_group: int = between(1, 4, "The group of the product of those three.", optional=True)
    bank_value_pct: float = number("ADR + lending rate − adjusted NPL.", optional=True)
    bank_value_group: int = between(1, 4, "The group of that value.", optional=True)
    misses_entry_conditions: bool = column(
        "`adr_pct` is too low or `impairment_pct` too high.", optional=True
    )


class Scorecard(Periodic):
    """One row a period and scored ratio: the thresholds and weights in use."""

    __key__ = ("indicator",)
    indicator: str = one_of(INDICATORS, "The ratio.")
    group: str = column("The aspect that it measures.")
    weight: float = between(0, 1.01, "Its weight in the composite.")
    higher_is_safer: bool = column("Its direction.")
    threshold_1: float = number("The worst value that scores 1.")
    threshold_2: float = number("The worst value that scores 2.")
    threshold_3: float = number("The worst value that scores 3.")
    threshold_4: float = number("The worst value that scores 4.")
    thresholds_source: str = one_of(("published", "estimated"), "From the settings, or history.")
    weight_source: str = one_of(("published", "estimated"), "From the settings, or history.")
    rural_threshold_1: float = number(
        "Rural banks' own threshold_1, where thresholds are estimated by kind.", optional=True
    )
    rural_threshold_2: float = number("Their threshold_2.", optional=True)
    rural_threshold_3: float = number("Their threshold_3.", optional=True)
    rural_threshold_4: float = number("Their threshold_4.", optional=True)


class OfGroup(Periodic):
    """The columns that name a group of banks."""

    dimension: str = one_of(("size_class", "ownership"), "What the banks are grouped by.")
    group: str = column("The size class or ownership group.")


class GroupRisk(OfGroup):
    """One row a period and group of banks: its quarterly scores over all history to then."""

    __key__ = ("dimension", "group")
    banks: int = column("Banks ever in the group.", ge=1)
    observations: int = column("Bank-quarters.", ge=1)
    mean_score: float = number("Their mean score.")
    score_deviation: float = number("Its sample standard deviation.", optional=True)


class RiskBands(OfGroup):
    """One row a period, group of banks, quarter up to that period, and band of scores."""

    __key__ = ("dimension", "group", "quarter", "band")
    quarter: str = column("The quarter described.")
    band: str = one_of(("1-2", "2-3", "3-4", "4-5"), "Scores from the first up to the second.")
    banks: int = column("Banks in the band.", ge=0)
    share: float = chance("Their share of the group, from 0 to 1.")
    mean_score: float = number("Their mean score.", optional=True)


LEVELS = ("very_low", "low", "medium", "high", "very_high")


class RiskLevels(OfGroup):
    """One row a period, group of banks, year up to that period, and level of risk."""

    __key__ = ("dimension", "group", "year", "level")
    year: int = column("The year described. The period's own counts only its quarters so far.")
    level: int = between(1, 5, "A quarter's score, to the nearest whole number.")
    risk: str = one_of(LEVELS, "The level's name.")
    observations: int = column("Bank-quarters at the level.", ge=0)
    share: float = chance("Their share of the group's in that year, from 0 to 1.")


class StatisticalTests(Periodic):
    """One row a period, test and term: ANOVA, the ROE regressions and the paired test."""

    __key__ = ("test", "term")
    test: str = column("The test.")
    term: str = column("The grouping tested, or the regressor.")
    observations: int = column("Observations used.", ge=0)
    estimate: float = number("The coefficient, or the mean difference.", optional=True)
    standard_error: float = number("Its standard error.", optional=True)
    statistic: float = number("F or t.", optional=True)
    p_value: float = chance("Two-sided for t.", optional=True)
    r_squared: float = number("Of a regression.", optional=True)
    standardised_estimate: float = number(
        "Standard deviations of ROE for one of the regressor.", optional=True
    )
    f_statistic: float = number("Of a regression: tests that every slope is zero.", optional=True)
    f_p_value: float = chance("Its p-value.", optional=True)


class DataIssues(Periodic):
    """One row a period and finding."""

    __key__ = ("finding",)
    finding: int = column("Its number within the period, gravest first.", ge=1)
    severity: str = one_of(SEVERITIES, "An error means that input was set aside.")
    code: str = column("A stable name for the kind of finding.")
    file: str = column("The file.", optional=True)
    bank_id: str = column("The bank.", optional=True)
    message: str = column("The place, the cause and the remedy.")


class DataIssueBanks(OfBank):
    """One row a period, finding and bank that it concerns, be that one bank or many."""

    __key__ = ("finding", "bank_id")
    finding: int = column("Its number in `data_issues`.", ge=1)

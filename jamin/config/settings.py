"""The type and range of each setting but billing's. Values and sources are in defaults.toml."""

from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from jamin.config.billing import AccountNames, Billing, Premium, Restructuring
from jamin.config.names import MOST_YEARS, Basis, Indicator, Kind, Ratio, Unit
from jamin.config.scenarios import NORMAL, Scenario
from jamin.config.section import (
    FALLING,
    RISING,
    Confidence,
    Count,
    Four,
    Natural,
    Percent,
    Positive,
    Section,
    Share,
    Three,
    ThreeRising,
    in_order,
)
from jamin.config.sensitivities import Sensitivities


def _below_half(shares: dict[Kind, float]) -> dict[Kind, float]:
    if max(shares.values()) >= 0.5:
        raise ValueError("give a chance below 0.5, such as 0.004 for 0.4% a year")
    return shares


def _for_each_kind(given: object) -> object:
    return given if isinstance(given, dict) else dict.fromkeys(get_args(Kind), given)


# One share for all banks, or one for each kind of bank.
ByKind = Annotated[dict[Kind, Share], BeforeValidator(_for_each_kind)]


class Indicators(Section):
    """How long old figures are carried, how missing ratios are estimated, and the size classes."""

    carry_quarters: Annotated[int, Field(ge=0, le=40)]
    use_estimates: bool
    commercial_estimates: Literal["calibrated", "simple"]
    risk_weight: Positive
    allowance_cover: Positive
    earning_share: Positive
    size_scheme: Literal["BUKU", "KBMI"]
    size_bounds_idr: ThreeRising


class ScoredRatio(Section):
    """One ratio's group, weight and thresholds in the composite score."""

    group: str
    weight: Annotated[float, Field(ge=0)]
    higher_is_safer: bool
    thresholds: Four
    percentiles: Annotated[list[Percent], Field(min_length=4, max_length=4)] | None = None

    @model_validator(mode="after")
    def _safest_first(self) -> Self:
        reason = f", since higher_is_safer is {str(self.higher_is_safer).lower()}"
        for name in ("thresholds", "percentiles"):
            values = getattr(self, name) or []
            in_order(values, self.higher_is_safer, f"its {name} {values}", reason)
        return self


class Score(Section):
    """The ratios, weights and scale of Nizar and Mansur's composite score."""

    thresholds: Literal["published", "estimated", "estimated_by_kind"]
    weights: Literal["published", "estimated"]
    scale: Literal["stepped", "sliding"]
    mean_quarters: Count
    min_weight: Share
    min_observations: Annotated[int, Field(ge=3)]
    groups: dict[str, Annotated[float, Field(ge=0)]]
    ratios: dict[Indicator, ScoredRatio]

    @model_validator(mode="after")
    def _weighted(self) -> Self:
        for name, ratio in self.ratios.items():
            if ratio.group not in self.groups:
                raise ValueError(f"{name} is in group {ratio.group!r}: add it to [score.groups]")
        if not any(ratio.weight * self.groups[ratio.group] for ratio in self.ratios.values()):
            raise ValueError("at least one ratio needs a weight above 0")
        return self


class Grades(Section):
    """The scores that divide grades 1 to 10, the minimum CAR, and the grade of an unscored bank."""

    cuts: Annotated[list[float], Field(min_length=9, max_length=9), RISING]
    min_car_pct: float
    ungraded: Annotated[int, Field(ge=1, le=10)]


class BookValue(Section):
    """The group bounds and entry conditions of Asnawi's two book-value methods."""

    adr_above_pct: ThreeRising
    spread_above: ThreeRising
    npl_below_pct: Annotated[Three, FALLING]
    product_above: ThreeRising
    value_from_pct: ThreeRising
    npl_adjustment: Literal["probability", "deduction"]
    npl_factors: Four
    npl_deductions_pct: Four
    min_adr_pct: float
    max_npl_pct: float
    guaranteed_rate_pct: Percent


class Migration(Section):
    """How the migration matrix and each grade's probability of default (PD) are estimated."""

    estimator: Literal["cohort", "duration"]
    step: Literal["auto", "month", "quarter"]
    keep_unrated: bool
    window_quarters: Annotated[int, Field(ge=1, le=400)]
    prior_weight: Annotated[float, Field(ge=0)]
    monotone: bool
    pd_floor: Share
    worst_grade_failure_floor: Share
    bootstrap_draws: Annotated[int, Field(ge=20, le=100_000)]
    interval: Confidence
    seed: Natural


def _whole_limit(given: object) -> object:
    if isinstance(given, int | float) and given < 10**6:
        raise ValueError("give at least Rp1 million, in whole rupiah, such as 1_000_000_000")
    return int(given) if isinstance(given, float) and given.is_integer() else given


CoverLimit = Annotated[int, BeforeValidator(_whole_limit), Field(le=10**18)]


class Exposure(Section):
    """How deposits are projected a year ahead, and how much of them is insured."""

    fallback_growth_pct: Annotated[float, Field(gt=-100, le=100)]
    window_years: Annotated[int, Field(ge=2, le=50)]
    jump_pct: Positive
    insured_share_commercial: Share
    insured_share_rural: Share
    cover_limit_idr: CoverLimit
    filed_limit_idr: CoverLimit


class Reserve(Section):
    """The reserve's scenarios, stress model and loss given default (LGD) on each basis."""

    headline_basis: Basis
    car_npl_slope: Annotated[float, Field(le=0)]
    fit_min_quarters: Annotated[int, Field(ge=6)]
    stress_fit: Literal["system", "panel"]
    claim_quarters: Annotated[int, Field(ge=1, le=400)]
    lgd: Annotated[dict[Basis, ByKind], Field(min_length=len(get_args(Basis)))]
    # None, written "none", pays every failed bank out.
    rescue_cost: Annotated[
        Share | None, BeforeValidator(lambda given: None if given == "none" else given)
    ]
    systemic_deposits_idr: Natural
    systemic_banks: list[str]
    scenarios: dict[str, Scenario]
    applied_scenario: str

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        total = sum(scenario.weight for scenario in self.scenarios.values())
        if abs(total - 1) > 1e-9:
            raise ValueError(f"the scenarios' weights add up to {total:g}, and must add up to 1")
        normal = self.scenarios[NORMAL]
        if normal != Scenario(weight=normal.weight):
            raise ValueError("the normal scenario takes no shock: add a scenario of another name")
        if self.applied_scenario not in self.scenarios:
            raise ValueError(
                f"there is no scenario {self.applied_scenario!r} to apply, only "
                f"{', '.join(self.scenarios)}"
            )
        return self


class Term(Section):
    """How one ratio enters the failure model."""

    slope: float
    least: float
    most: float
    sound: float
    failing: float
    missing: float

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.least >= self.most or self.sound == self.failing:
            raise ValueError("least must be below most, and sound must differ from failing")
        if self.slope * (self.failing - self.sound) < 0:
            raise ValueError("the slope's sign would let a worse ratio lower the PD")
        return self


class FailureModel(Section):
    """The failure logit's ratios, shipped coefficients and background PD."""

    ratios: Annotated[
        list[Ratio], Field(min_length=1), AfterValidator(lambda r: [*dict.fromkeys(r)])
    ]
    prior_failures: Annotated[float, Field(ge=0, le=1e6)]
    background_pd: Annotated[ByKind, AfterValidator(_below_half)]
    intercept: float
    terms: dict[Ratio, Term]


class Market(Section):
    """The assumptions of Merton's model, and the tests that a share's price must pass."""

    returns: Literal["daily", "monthly"]
    market_premium_pct: Percent
    risk_free_pct: Percent
    pd_floor: Share
    min_trading_days: Annotated[int, Field(ge=20, le=230)]
    min_traded_share: Share
    min_moved_share: Share
    max_days_since_trade: Count
    floor_price: Annotated[float, Field(ge=0)]
    max_floor_share: Share
    max_rally: Annotated[float, Field(gt=1)]


Scenarios = Annotated[int, Field(ge=1000, le=100_000_000)]
Precision = Annotated[float, Field(gt=0, le=0.5)]


class Simulation(Section):
    """The copula, sampling, precision and confidence levels of the one-year loss simulation."""

    # None, written "auto", draws until the precision is met.
    scenarios: Annotated[
        Scenarios | None, BeforeValidator(lambda given: None if given == "auto" else given)
    ]
    max_scenarios: Scenarios
    precision: Precision
    exhaustion_precision: Precision
    seed: Natural
    sampling: Literal["importance", "plain"]
    copula: Literal["gaussian", "student_t"]
    degrees_of_freedom: Annotated[float, Field(ge=2, le=1000)]
    correlation: Annotated[float, Field(ge=0, le=0.99)]
    shrinkage: Share
    confidences: Annotated[list[Confidence], Field(min_length=1)]
    capital_confidence: Confidence

    @property
    def student_freedom(self) -> float | None:
        """The Student-t copula's degrees of freedom, or None under the Gaussian copula."""
        return self.degrees_of_freedom if self.copula == "student_t" else None


class Fund(Section):
    """The fund's target, and the assumptions on which it is projected."""

    target_pct: Percent
    min_coverage_pct: Percent
    is_illustrative: bool
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)]
    yield_pct: Annotated[float, Field(ge=-5, le=50)]
    expenses_pct: Percent
    retained_pct: Percent
    deposit_growth_pct: Annotated[float, Field(ge=-20, le=30)]
    paths: Annotated[int, Field(ge=1000, le=2_000_000)]
    persistence: Annotated[float, Field(ge=0, le=0.99)]
    crisis_once_in_years: Annotated[float, Field(ge=2, le=100_000)]
    crisis_years: Count
    lgd_deviation: Annotated[float, Field(ge=0, le=0.3)]
    lgd_correlation: Share
    target_chance: Annotated[float, Field(gt=0, lt=1)]


class Report(Section):
    """The language of the board paper."""

    language: Literal["en", "id"]


class FileOptions(Section):
    """What a user states about a file that does not state it itself."""

    unit: Unit | None = None
    ratios: Literal["percent", "fraction"] | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    encoding: str | None = None
    # The code, ticker or name of the bank, for a report that names none.
    bank: Annotated[str, Field(pattern=r"\S")] | None = None


class Ingest(Section):
    """The limits on input files, and what the user states about particular ones."""

    max_file_mb: Count
    max_unpacked_mb: Count
    max_zip_depth: Count
    max_rows: Count
    max_cells: Count
    max_pdf_pages: Count
    max_pdf_seconds: Count
    max_scanned_pages: Natural
    min_assets_idr: dict[Kind, Natural]
    max_assets_idr: dict[Kind, Count]
    index_names: list[str]
    files: dict[str, FileOptions] = Field(default_factory=dict)


class Labels(Section):
    """The wordings that name each item, in OJK reports and in the headers of tables."""

    ojk: dict[str, list[str]]
    table: dict[str, list[str]]


class Readiness(Section):
    """How many banks must have filed before a quarter is assessed, and by when."""

    min_deposits_pct: Percent
    min_banks_pct: Percent
    deadline_days: Count
    watched_quarters: Count


class Operations(Section):
    """The schedule, retries, cache size and threads of a run."""

    schedule: str
    timezone: str
    retries: Natural
    retry_seconds: Natural
    cache_mb: Natural
    threads: Natural


class Settings(Section):
    """Every rule as it stands on one date."""

    premium: Premium
    billing: Billing
    restructuring: Restructuring
    journal: AccountNames
    indicators: Indicators
    score: Score
    grades: Grades
    book_value: BookValue
    migration: Migration
    exposure: Exposure
    reserve: Reserve
    failure_model: FailureModel
    market: Market
    simulation: Simulation
    fund: Fund
    sensitivities: Sensitivities
    report: Report
    ingest: Ingest
    labels: Labels
    readiness: Readiness
    operations: Operations

"""The published tables, by name."""

from jamin.schemas import assessment, changes, failures, premiums, projection, readiness, reserves
from jamin.schemas.base import Model, table_name
from jamin.schemas.runs import Runs

OUTPUTS: dict[str, Model] = {
    table_name(model): model
    for model in (
        assessment.Banks,
        readiness.Filings,
        readiness.Readiness,
        assessment.Statements,
        assessment.StatementSources,
        assessment.Indicators,
        assessment.MeanRatios,
        assessment.Scores,
        assessment.Scorecard,
        assessment.GroupRisk,
        assessment.RiskBands,
        assessment.RiskLevels,
        assessment.StatisticalTests,
        premiums.Premiums,
        premiums.SchemeComparison,
        premiums.RateScenarios,
        premiums.CrossSubsidies,
        premiums.SchemeAgreement,
        premiums.Invoices,
        premiums.InvoiceLines,
        premiums.Accounts,
        reserves.MigrationMatrices,
        reserves.GradePds,
        reserves.GradePdCurves,
        reserves.Exposures,
        reserves.StressModels,
        reserves.PanelStressModels,
        reserves.MarketPds,
        reserves.Correlations,
        failures.FailureCoefficients,
        failures.FailurePds,
        failures.FailureDrivers,
        failures.FailureRates,
        reserves.BankLosses,
        reserves.LossReserves,
        reserves.ReserveBreakdown,
        reserves.ReserveMovements,
        changes.BankMovements,
        reserves.SuppliedGrades,
        reserves.Claims,
        reserves.MissingFigures,
        reserves.FundAdequacy,
        reserves.FundVerdicts,
        reserves.LossDistribution,
        reserves.RiskContributions,
        projection.FundPaths,
        changes.QuarterChanges,
        reserves.Backtest,
        reserves.BacktestGrades,
        failures.BacktestModels,
        failures.BacktestPds,
        assessment.DataIssues,
        assessment.DataIssueBanks,
    )
}
# Only `jamin backtest` fills these.
BACKTEST_TABLES = tuple(name for name in OUTPUTS if name.startswith("backtest"))
# With the record of commands, which is no period's result.
PUBLISHED: dict[str, Model] = OUTPUTS | {"runs": Runs}

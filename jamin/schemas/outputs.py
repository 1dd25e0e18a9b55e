"""The published tables, by name."""

from jamin.schemas import assessment, premiums, reserves
from jamin.schemas.base import Model, table_name

OUTPUTS: dict[str, Model] = {
    table_name(model): model
    for model in (
        assessment.Banks,
        assessment.Statements,
        assessment.StatementSources,
        assessment.Indicators,
        assessment.Scores,
        assessment.Scorecard,
        assessment.GroupRisk,
        assessment.RiskBands,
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
        reserves.MarketPds,
        reserves.Correlations,
        reserves.BankLosses,
        reserves.LossReserves,
        reserves.ReserveBreakdown,
        reserves.ReserveMovements,
        reserves.FundAdequacy,
        reserves.LossDistribution,
        reserves.RiskContributions,
        reserves.Backtest,
        reserves.BacktestGrades,
        assessment.DataIssues,
    )
}

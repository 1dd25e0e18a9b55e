-- A workspace in format 1: one invented bank, run for 2022Q4 and issued. Every release must open
-- it, so never edit it. The bulkiest tables keep only their first rows.
CREATE TABLE accounts(period VARCHAR, period_end DATE, bank_id VARCHAR, billed_idr BIGINT, paid_idr BIGINT, outstanding_idr BIGINT, unbilled_fines_idr BIGINT);
CREATE TABLE backtest(period VARCHAR, period_end DATE, banks BIGINT, predicted_failures DOUBLE, actual_failures BIGINT, auc DOUBLE, is_complete BOOLEAN);
CREATE TABLE backtest_grades(period VARCHAR, period_end DATE, grade BIGINT, banks BIGINT, failure_pd DOUBLE, predicted_failures DOUBLE, actual_failures BIGINT);
CREATE TABLE bank_losses(period VARCHAR, period_end DATE, basis VARCHAR, scenario VARCHAR, bank_id VARCHAR, weight DOUBLE, grade BIGINT, pd DOUBLE, pd_source VARCHAR, lgd DOUBLE, exposure_idr BIGINT, expected_loss_idr BIGINT, provision_idr BIGINT);
INSERT INTO bank_losses VALUES
('2022Q4', '2022-12-31', 'best_estimate', 'normal', '901', 0.6, 7, 0.00597972, 'grade', 0.7, 511924000000, 2142812822, 1285687693),
('2022Q4', '2022-12-31', 'best_estimate', 'stress', '901', 0.4, 7, 0.00597972, 'grade', 0.7, 511924000000, 2142812822, 857125129),
('2022Q4', '2022-12-31', 'conservative', 'normal', '901', 0.6, 7, 0.0345615, 'grade', 1, 1089200000000, 37644395140, 22586637084),
('2022Q4', '2022-12-31', 'conservative', 'stress', '901', 0.4, 7, 0.0345615, 'grade', 1, 1089200000000, 37644395140, 15057758056),
('2022Q4', '2022-12-31', 'market', 'normal', '901', 0.6, 7, 0.00597972, 'grade', 0.7, 511924000000, 2142812822, 1285687693),
('2022Q4', '2022-12-31', 'market', 'stress', '901', 0.4, 7, 0.00597972, 'grade', 0.7, 511924000000, 2142812822, 857125129);
CREATE TABLE banks(period VARCHAR, period_end DATE, bank_id VARCHAR, "name" VARCHAR, ticker VARCHAR, kind VARCHAR, is_sharia BOOLEAN, ownership VARCHAR, size_class VARCHAR, is_size_estimated BOOLEAN, is_assessed BOOLEAN, reason VARCHAR, successor_id VARCHAR);
INSERT INTO banks VALUES
('2022Q4', '2022-12-31', '901', 'Bank Rekaan', NULL, 'commercial', NULL, NULL, NULL, NULL, True, NULL, NULL);
CREATE TABLE correlations(period VARCHAR, period_end DATE, bank_id VARCHAR, other_bank_id VARCHAR, asset_correlation DOUBLE, default_correlation DOUBLE);
CREATE TABLE cross_subsidies(period VARCHAR, period_end DATE, scheme VARCHAR, dimension VARCHAR, "group" VARCHAR, subsidy_received_idr BIGINT);
INSERT INTO cross_subsidies VALUES
('2022Q4', '2022-12-31', 'asnawi_group', 'kind', 'commercial', 0),
('2022Q4', '2022-12-31', 'asnawi_group', 'ownership', 'unclassified', 0),
('2022Q4', '2022-12-31', 'asnawi_group', 'size_class', 'unclassified', 0);
CREATE TABLE data_issues(period VARCHAR, period_end DATE, finding BIGINT, severity VARCHAR, code VARCHAR, file VARCHAR, bank_id VARCHAR, message VARCHAR);
INSERT INTO data_issues VALUES
('2022Q4', '2022-12-31', 1, 'notice', 'no_interbank', NULL, NULL, 'Charged on customer deposits alone, as no interbank deposits are given: 901.'),
('2022Q4', '2022-12-31', 2, 'notice', 'no_moves', NULL, NULL, 'No move between grades was observed, so PDs rest on the published matrix alone. Statements or ratings for consecutive quarters would give moves; for yearly ones, set migration.estimator = "duration".'),
('2022Q4', '2022-12-31', 3, 'notice', 'not_stressed', NULL, NULL, '1 banks have too few ratios to be graded again, so stress leaves their grades alone.'),
('2022Q4', '2022-12-31', 4, 'notice', 'ungraded', NULL, NULL, 'Given grade 7 for want of ratios: 901.');
CREATE TABLE digests(period VARCHAR NOT NULL, "name" VARCHAR NOT NULL, digest VARCHAR NOT NULL);
INSERT INTO digests VALUES
('2022Q4', 'accounts', 'c760cfcb881ed7c9c89e3caf039f4855dab149db3a03e396c4f87675a2d269f3'),
('2022Q4', 'bank_losses', 'cda2acfef8f78bed49553d2a2f0c2e285e816347bac914e9bcf4a0ed7a80f246'),
('2022Q4', 'banks', '99e891e94e640a1b14061477cf1a1a3b0024acdcc28d4af27eb032d12c89fd63'),
('2022Q4', 'correlations', '03004c62309760e90533a6632210841601ee2ef674a3fa5acff2715c0d16f1ab'),
('2022Q4', 'cross_subsidies', '8b8fb13406905adc88d2ca139499646cf3bf81c0ef5420ff1daa598d0e7b8b89'),
('2022Q4', 'data_issues', 'd2712624561c613272e4b0ca6ea832d2df77f2ec355b0e029e4048d0ed9cd29b'),
('2022Q4', 'exposures', 'ba51e2d84199f4c6b8bee8a28bf141a92c0b729665771dde2de9f05f504236dc'),
('2022Q4', 'fund_adequacy', 'd700d41ba7609db4584af19c6d86510eeaf2f94a8cf3be12f0fe6d8b33822ab2'),
('2022Q4', 'grade_pd_curves', '9cedebf105e181d518508480916ee676f15fc90cf47b53d7c68debf9f6c217e7'),
('2022Q4', 'grade_pds', '51031610473551b6e9844ac2905eae4414ecc587c910a0da1ffcf8970352833c'),
('2022Q4', 'group_risk', '748c8ada95a7a3dbe0a24f97a1006c6d24eb0b5cf833a2e3e412e17f9eda6812'),
('2022Q4', 'indicators', '91564cda13cd3f2c4c3ea820cfcc67712969ed566698f731e3c829dcce023786'),
('2022Q4', 'invoice_lines', 'b9b320fa48ce4175f769c5531e713ac1293d5d8cbab66f73dfb5468163819ee0'),
('2022Q4', 'invoices', '78b09d90a6f1194fd7f124349104c4cf5d95a85d6b1e3edeb205faf8212248aa'),
('2022Q4', 'loss_distribution', 'dafc5d5022b66d230e47615fafa1aaff530a28a111e407a3760db184a84dab43'),
('2022Q4', 'loss_reserves', '9e788dc70500c32e461223ecba568caed75e80a264dbcaf4662129ea77a11f0d'),
('2022Q4', 'market_pds', '3a83d536d8c4ffdfd22b5b6202b5de509cd2b67b50959eb0b2e82f363958352f'),
('2022Q4', 'migration_matrices', 'd8c99465f88b8f83b8349e12b8620e559ace2fac9ce003ffd8850ce60d486829'),
('2022Q4', 'premiums', '0573da5e88b99c43426babf82037e4664d8631e1632bfbe1e19567c5f200b9bc'),
('2022Q4', 'rate_scenarios', 'f0e9ce373a7394ef804b0451d05486e6db39525535ca61a8d86dcac571780b25'),
('2022Q4', 'reserve_breakdown', '7c282eeccb093c0e71ce4371bfa99d3414101b31cebf9d0836530e11292e404a'),
('2022Q4', 'reserve_movements', 'f810d4a29b11435207cf5799b052e2a0a83109624ba0736786e5726ce75b8d6c'),
('2022Q4', 'risk_bands', '2fe571585fd737e11014e77a4b8febcf23f1e7ed869ec480344760c4c58f67b4'),
('2022Q4', 'risk_contributions', '52a43b926a74dba84683b30d24ec6bfeb73d4d9e3bcf3bd2ed25c380a723e51c'),
('2022Q4', 'scheme_agreement', '8315358c6ffee82ea2e7db901bfb9027c4efc835915a382d73b4659a34a32687'),
('2022Q4', 'scheme_comparison', 'd56632519fe87449e04bbef45104605d2aeb2b1967664536ab7b3458dbd552cf'),
('2022Q4', 'scorecard', '7469d349f127b5469b78c6b8a2504f171b48233dcdcc08ef1c50cc4586ff4ece'),
('2022Q4', 'scores', '49026ce8bfcb980f52d7fac6ba0b6748089e5e2a7a879da5ed8d8c671060894b'),
('2022Q4', 'statement_sources', 'fe0da426ca9c4d7b614db31763702779899cb831f80bd6c3ebcb8e5494bb00fe'),
('2022Q4', 'statements', 'a1a1c13925e0b8c007aed036d99ba0c2a3474ed277cc055fdc6a08a80be49570'),
('2022Q4', 'statistical_tests', '620680a30b6139d53f1be32ad4a97f0ddb1947ced65520a3182be3e1804c7eae'),
('2022Q4', 'stress_models', '9adbe76781a363b1fedb927f7fecea9e6d3f596fbde9a6cd1ca7781774ffe511');
CREATE TABLE exposures(period VARCHAR, period_end DATE, bank_id VARCHAR, deposits_idr BIGINT, projected_deposits_idr BIGINT, projected_insured_idr BIGINT, "method" VARCHAR, note VARCHAR, is_insured_share_assumed BOOLEAN);
INSERT INTO exposures VALUES
('2022Q4', '2022-12-31', '901', 1000000000000, 1089200000000, 511924000000, 'fallback', 'Under two years of monthly or quarterly deposits without long gaps.', True);
CREATE TABLE files(file_id VARCHAR, checksum VARCHAR, "name" VARCHAR, arrival BIGINT, reader VARCHAR, depends_on_name BOOLEAN, is_rejected BOOLEAN, is_withdrawn BOOLEAN);
INSERT INTO files VALUES
('a754c08b39fc661df3ab5a7166929a08395f07a15fa46c18a4c9f16d1fa978a8:deposits.csv', 'a754c08b39fc661df3ab5a7166929a08395f07a15fa46c18a4c9f16d1fa978a8', 'deposits.csv', 1, 'd8b83bbffc014c0634a6845ef360598f87456358b14096f8220761b388c235b5', False, False, False);
CREATE TABLE fund_adequacy(period VARCHAR, period_end DATE, basis VARCHAR, confidence DOUBLE, expected_loss_idr BIGINT, unexpected_loss_idr BIGINT, simulated_mean_idr BIGINT, simulated_mean_se_idr BIGINT, loss_quantile_idr BIGINT, loss_quantile_se_idr BIGINT, expected_shortfall_idr BIGINT, expected_shortfall_se_idr BIGINT, economic_capital_idr BIGINT, economic_capital_se_idr BIGINT, target_fund_idr BIGINT, target_surplus_idr BIGINT, fund_balance_idr BIGINT, exhaustion_probability DOUBLE, exhaustion_probability_se DOUBLE, scenarios BIGINT);
INSERT INTO fund_adequacy VALUES
('2022Q4', '2022-12-31', 'best_estimate', 0.99, 2142812822, 27627494839, 2706102673, 1317254451, 0, 59724466667, 270610267267, 131725445115, -2142812822, 59724466667, 25000000000, 25000000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'best_estimate', 0.995, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'best_estimate', 0.999, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'best_estimate', 0.9995, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'conservative', 0.99, 37644395140, 198960233970, 31674009314, 6218891106, 1089200000000, 0, 1089200000000, 0, 1051555604860, 0, 25000000000, -1064200000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'conservative', 0.995, 37644395140, 198960233970, 31674009314, 6218891106, 1089200000000, 0, 1089200000000, 0, 1051555604860, 0, 25000000000, -1064200000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'conservative', 0.999, 37644395140, 198960233970, 31674009314, 6218891106, 1089200000000, 0, 1089200000000, 0, 1051555604860, 0, 25000000000, -1064200000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'conservative', 0.9995, 37644395140, 198960233970, 31674009314, 6218891106, 1089200000000, 0, 1089200000000, 0, 1051555604860, 0, 25000000000, -1064200000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'market', 0.99, 2142812822, 27627494839, 2706102673, 1317254451, 0, 59724466667, 270610267267, 131725445115, -2142812822, 59724466667, 25000000000, 25000000000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'market', 0.995, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'market', 0.999, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000),
('2022Q4', '2022-12-31', 'market', 0.9995, 2142812822, 27627494839, 2706102673, 1317254451, 358346800000, 0, 358346800000, 0, 356203987178, 0, 25000000000, -333346800000, NULL, NULL, NULL, 1000);
CREATE TABLE grade_pd_curves(period VARCHAR, period_end DATE, grade BIGINT, problem_pd DOUBLE, problem_pd_low DOUBLE, problem_pd_high DOUBLE, failure_pd DOUBLE, failure_pd_low DOUBLE, failure_pd_high DOUBLE, own_share DOUBLE, "years" BIGINT);
INSERT INTO grade_pd_curves VALUES
('2022Q4', '2022-12-31', 1, 0.0003, 0.0003, 0.000936155, 0.0003, 0.0003, 0.0003, 0, 1),
('2022Q4', '2022-12-31', 1, 0.00155062, 0.00059991, 0.00486038, 0.00059991, 0.00059991, 0.000640314, 0, 2),
('2022Q4', '2022-12-31', 1, 0.00387778, 0.00089973, 0.011296, 0.00089973, 0.00089973, 0.0027453, 0, 3);
CREATE TABLE grade_pds(period VARCHAR, period_end DATE, grade BIGINT, problem_pd DOUBLE, problem_pd_low DOUBLE, problem_pd_high DOUBLE, failure_pd DOUBLE, failure_pd_low DOUBLE, failure_pd_high DOUBLE, own_share DOUBLE);
INSERT INTO grade_pds VALUES
('2022Q4', '2022-12-31', 1, 0.0003, 0.0003, 0.000936155, 0.0003, 0.0003, 0.0003, 0),
('2022Q4', '2022-12-31', 2, 0.000970736, 0.0003, 0.0039295, 0.0003, 0.0003, 0.0003, 0),
('2022Q4', '2022-12-31', 3, 0.00189768, 0.0003, 0.00573842, 0.0003, 0.0003, 0.000713599, 0),
('2022Q4', '2022-12-31', 4, 0.00411042, 0.000644841, 0.0125963, 0.000417994, 0.0003, 0.00198315, 0),
('2022Q4', '2022-12-31', 5, 0.00937061, 0.00148079, 0.0271616, 0.00124674, 0.0003, 0.00447994, 0),
('2022Q4', '2022-12-31', 6, 0.0180794, 0.0034252, 0.0485573, 0.00305611, 0.0003, 0.00939915, 0),
('2022Q4', '2022-12-31', 7, 0.0345615, 0.0104178, 0.0781946, 0.00597972, 0.000826395, 0.022043, 0),
('2022Q4', '2022-12-31', 8, 0.098189, 0.0418668, 0.173991, 0.0292143, 0.00557492, 0.0720871, 0),
('2022Q4', '2022-12-31', 9, 0.315661, 0.183443, 0.499675, 0.14691, 0.0391241, 0.296501, 0),
('2022Q4', '2022-12-31', 10, 1, 1, 1, 0.5, 0.5, 0.5, 0);
CREATE TABLE group_risk(period VARCHAR, period_end DATE, dimension VARCHAR, "group" VARCHAR, banks BIGINT, observations BIGINT, mean_score DOUBLE, score_deviation DOUBLE);
CREATE TABLE indicators(period VARCHAR, period_end DATE, bank_id VARCHAR, car_pct DOUBLE, car_source VARCHAR, npl_pct DOUBLE, npl_source VARCHAR, npl_net_pct DOUBLE, npl_net_source VARCHAR, roa_pct DOUBLE, roa_source VARCHAR, roe_pct DOUBLE, roe_source VARCHAR, nim_pct DOUBLE, nim_source VARCHAR, bopo_pct DOUBLE, bopo_source VARCHAR, ldr_pct DOUBLE, ldr_source VARCHAR, adr_pct DOUBLE, adr_source VARCHAR, lending_rate_pct DOUBLE, lending_rate_source VARCHAR, borrowing_rate_pct DOUBLE, borrowing_rate_source VARCHAR, spread_ratio DOUBLE, spread_ratio_source VARCHAR, impairment_pct DOUBLE, impairment_source VARCHAR, statement_date DATE, is_carried BOOLEAN, uses_group_figures BOOLEAN, has_negative_equity BOOLEAN);
CREATE TABLE input_banks(file_id VARCHAR, file VARCHAR, place VARCHAR, bank_id VARCHAR, ticker VARCHAR, "name" VARCHAR, kind VARCHAR, is_sharia BOOLEAN, ownership VARCHAR);
CREATE TABLE input_events(file_id VARCHAR, file VARCHAR, place VARCHAR, bank_id VARCHAR, ticker VARCHAR, "name" VARCHAR, event_date DATE, "event" VARCHAR, successor_id VARCHAR);
CREATE TABLE input_findings(file_id VARCHAR, severity VARCHAR, code VARCHAR, file VARCHAR, bank_id VARCHAR, date DATE, message VARCHAR);
CREATE TABLE input_macro(file_id VARCHAR, file VARCHAR, place VARCHAR, date DATE, risk_free_pct DOUBLE, bond_yield_pct DOUBLE, market_index DOUBLE, fund_balance_idr BIGINT);
CREATE TABLE input_payments(file_id VARCHAR, file VARCHAR, place VARCHAR, bank_id VARCHAR, ticker VARCHAR, "name" VARCHAR, billing_period VARCHAR, paid_on DATE, amount_idr BIGINT);
CREATE TABLE input_prices(file_id VARCHAR, file VARCHAR, place VARCHAR, ticker VARCHAR, date DATE, "close" DOUBLE, adjusted_close DOUBLE, previous DOUBLE, volume DOUBLE, listed_shares DOUBLE);
CREATE TABLE input_ratings(file_id VARCHAR, file VARCHAR, place VARCHAR, bank_id VARCHAR, ticker VARCHAR, "name" VARCHAR, period_end DATE, grade BIGINT);
CREATE TABLE input_statements(car_pct DOUBLE, npl_pct DOUBLE, npl_net_pct DOUBLE, roa_pct DOUBLE, roe_pct DOUBLE, nim_pct DOUBLE, bopo_pct DOUBLE, ldr_pct DOUBLE, total_assets_idr BIGINT, total_liabilities_idr BIGINT, syirkah_funds_idr BIGINT, total_equity_idr BIGINT, core_capital_idr BIGINT, regulatory_capital_idr BIGINT, risk_weighted_assets_idr BIGINT, customer_deposits_idr BIGINT, interbank_deposits_idr BIGINT, insured_deposits_idr BIGINT, gross_loans_idr BIGINT, non_performing_loans_idr BIGINT, loan_allowance_idr BIGINT, total_allowance_idr BIGINT, earning_assets_idr BIGINT, long_term_debt_idr BIGINT, interest_income_idr BIGINT, interest_expense_idr BIGINT, operating_income_idr BIGINT, operating_expense_idr BIGINT, profit_before_tax_idr BIGINT, net_profit_idr BIGINT, file_id VARCHAR, file VARCHAR, place VARCHAR, bank_id VARCHAR, ticker VARCHAR, "name" VARCHAR, kind VARCHAR, is_sharia BOOLEAN, ownership VARCHAR, period_end DATE, filed_for DATE, "scope" VARCHAR, "source" VARCHAR, buku BIGINT, kbmi BIGINT, is_interbank_wide BOOLEAN);
INSERT INTO input_statements VALUES
(NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 1000000000000, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 'a754c08b39fc661df3ab5a7166929a08395f07a15fa46c18a4c9f16d1fa978a8:deposits.csv', 'deposits.csv', 'line 2', '901', NULL, 'Bank Rekaan', NULL, NULL, NULL, '2022-12-31', '2022-12-31', 'individual', 'table', NULL, NULL, NULL);
CREATE TABLE invoice_lines(period VARCHAR, period_end DATE, bank_id VARCHAR, invoice_id VARCHAR, line BIGINT, kind VARCHAR, reason VARCHAR, amount_idr BIGINT, for_period VARCHAR, for_bank_id VARCHAR, scheme VARCHAR, base_idr BIGINT, balances BIGINT, annual_rate_pct DOUBLE, daily_rate_pct DOUBLE, "days" BIGINT, owed_idr BIGINT, billed_before_idr BIGINT, "rule" VARCHAR, source_files VARCHAR);
INSERT INTO invoice_lines VALUES
('2022Q4', '2022-12-31', '901', 'JMN-2023H1-901', 1, 'advance', NULL, 1000000000, '2023H1', '901', 'flat', 1000000000000, 1, 0.2, NULL, NULL, 1000000000, 0, 'UU 24/2004 art. 12: half the annual rate, in advance, on the half-year before; the average of 1 of 6 month-end balances.', 'deposits.csv');
CREATE TABLE invoices(period VARCHAR, period_end DATE, bank_id VARCHAR, invoice_id VARCHAR, billing_period VARCHAR, due_date DATE, status VARCHAR, scheme VARCHAR, is_pro_forma BOOLEAN, total_idr BIGINT, flat_advance_idr BIGINT, bank_name VARCHAR, issuer VARCHAR, caveats VARCHAR, caveats_accepted BOOLEAN);
INSERT INTO invoices VALUES
('2022Q4', '2022-12-31', '901', 'JMN-2023H1-901', '2023H1', '2023-01-31', 'issued', 'flat', False, 1000000000, 1000000000, 'Bank Rekaan', 'Penjamin simpanan / Deposit insurer', NULL, False);
CREATE TABLE issued_invoice_lines(period VARCHAR, period_end DATE, bank_id VARCHAR, invoice_id VARCHAR, line BIGINT, kind VARCHAR, reason VARCHAR, amount_idr BIGINT, for_period VARCHAR, for_bank_id VARCHAR, scheme VARCHAR, base_idr BIGINT, balances BIGINT, annual_rate_pct DOUBLE, daily_rate_pct DOUBLE, "days" BIGINT, owed_idr BIGINT, billed_before_idr BIGINT, "rule" VARCHAR, source_files VARCHAR);
INSERT INTO issued_invoice_lines VALUES
('2022Q4', '2022-12-31', '901', 'JMN-2023H1-901', 1, 'advance', NULL, 1000000000, '2023H1', '901', 'flat', 1000000000000, 1, 0.2, NULL, NULL, 1000000000, 0, 'UU 24/2004 art. 12: half the annual rate, in advance, on the half-year before; the average of 1 of 6 month-end balances.', 'deposits.csv');
CREATE TABLE issued_invoices(period VARCHAR, period_end DATE, bank_id VARCHAR, invoice_id VARCHAR, billing_period VARCHAR, due_date DATE, status VARCHAR, scheme VARCHAR, is_pro_forma BOOLEAN, total_idr BIGINT, flat_advance_idr BIGINT, bank_name VARCHAR, issuer VARCHAR, caveats VARCHAR, caveats_accepted BOOLEAN);
INSERT INTO issued_invoices VALUES
('2022Q4', '2022-12-31', '901', 'JMN-2023H1-901', '2023H1', '2023-01-31', 'issued', 'flat', False, 1000000000, 1000000000, 'Bank Rekaan', 'Penjamin simpanan / Deposit insurer', NULL, False);
CREATE TABLE jamin_format("version" INTEGER NOT NULL);
INSERT INTO jamin_format VALUES
(1);
CREATE TABLE loss_distribution(period VARCHAR, period_end DATE, basis VARCHAR, loss_idr BIGINT, exceedance_probability DOUBLE);
INSERT INTO loss_distribution VALUES
('2022Q4', '2022-12-31', 'best_estimate', 0, 0.00755163),
('2022Q4', '2022-12-31', 'best_estimate', 358346800000, 0),
('2022Q4', '2022-12-31', 'conservative', 0, 0.0290801),
('2022Q4', '2022-12-31', 'conservative', 1089200000000, 0),
('2022Q4', '2022-12-31', 'market', 0, 0.00755163),
('2022Q4', '2022-12-31', 'market', 358346800000, 0);
CREATE TABLE loss_reserves(period VARCHAR, period_end DATE, basis VARCHAR, banks BIGINT, exposure_idr BIGINT, expected_loss_normal_idr BIGINT, expected_loss_stress_idr BIGINT, provision_idr BIGINT, is_headline BOOLEAN);
INSERT INTO loss_reserves VALUES
('2022Q4', '2022-12-31', 'best_estimate', 1, 511924000000, 2142812822, 2142812822, 2142812822, False),
('2022Q4', '2022-12-31', 'conservative', 1, 1089200000000, 37644395140, 37644395140, 37644395140, True),
('2022Q4', '2022-12-31', 'market', 1, 511924000000, 2142812822, 2142812822, 2142812822, False);
CREATE TABLE market_pds(period VARCHAR, period_end DATE, bank_id VARCHAR, ticker VARCHAR, is_usable BOOLEAN, reason VARCHAR, equity_value_idr BIGINT, default_point_idr BIGINT, equity_volatility DOUBLE, beta DOUBLE, risk_free_pct DOUBLE, asset_value_idr BIGINT, asset_volatility DOUBLE, delta DOUBLE, gamma DOUBLE, theta DOUBLE, equity_drift DOUBLE, asset_drift DOUBLE, risk_neutral_pd DOUBLE, real_pd DOUBLE);
CREATE TABLE migration_matrices(period VARCHAR, period_end DATE, horizon VARCHAR, from_state VARCHAR, to_state VARCHAR, "months" BIGINT, count BIGINT, probability DOUBLE, probability_low DOUBLE, probability_high DOUBLE, own_share DOUBLE);
INSERT INTO migration_matrices VALUES
('2022Q4', '2022-12-31', 'annual', '1', '1', 12, NULL, 0.417287, 0.225632, 0.641791, 0),
('2022Q4', '2022-12-31', 'annual', '1', '10', 12, NULL, 0, 0, 0, 0),
('2022Q4', '2022-12-31', 'annual', '1', '2', 12, NULL, 0.267595, 0.153174, 0.397, 0);
CREATE TABLE premiums(period VARCHAR, period_end DATE, bank_id VARCHAR, scheme VARCHAR, base_idr BIGINT, annual_rate_pct DOUBLE, annual_premium_idr BIGINT, difference_from_flat_idr BIGINT, reason VARCHAR);
INSERT INTO premiums VALUES
('2022Q4', '2022-12-31', '901', 'asnawi_group', 1000000000000, 0.2, 2000000000, 0, 'Pays the flat rate: this scheme needs equity, assets, interest and allowances.'),
('2022Q4', '2022-12-31', '901', 'bank_value', 1000000000000, 0.2, 2000000000, 0, 'Pays the flat rate: this scheme needs equity, assets, interest and allowances.'),
('2022Q4', '2022-12-31', '901', 'composite', 1000000000000, 0.2, 2000000000, 0, 'Pays the flat rate: this scheme needs enough ratios for a composite score.'),
('2022Q4', '2022-12-31', '901', 'composite_neutral', 1000000000000, 0.2, 2000000000, 0, 'Pays the flat rate: this scheme needs enough ratios for a composite score.'),
('2022Q4', '2022-12-31', '901', 'fair', 1000000000000, 1.9953, 19953012181, 17953012181, NULL),
('2022Q4', '2022-12-31', '901', 'flat', 1000000000000, 0.2, 2000000000, 0, NULL);
CREATE TABLE rate_scenarios(period VARCHAR, period_end DATE, revenue_idr BIGINT, difference_from_flat_idr BIGINT, min_rate_pct DOUBLE, max_rate_pct DOUBLE, gap_pct DOUBLE, is_within_legal_gap BOOLEAN, banks_paying_less BIGINT, banks_paying_more BIGINT, base_rate_pct DOUBLE);
INSERT INTO rate_scenarios VALUES
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 0.1),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 0.15),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 0.2),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 0.25),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 0.3);
CREATE TABLE reserve_breakdown(period VARCHAR, period_end DATE, basis VARCHAR, banks BIGINT, exposure_idr BIGINT, expected_loss_normal_idr BIGINT, expected_loss_stress_idr BIGINT, provision_idr BIGINT, dimension VARCHAR, "group" VARCHAR);
INSERT INTO reserve_breakdown VALUES
('2022Q4', '2022-12-31', 'best_estimate', 1, 511924000000, 2142812822, 2142812822, 2142812822, 'grade', '7'),
('2022Q4', '2022-12-31', 'best_estimate', 1, 511924000000, 2142812822, 2142812822, 2142812822, 'kind', 'commercial'),
('2022Q4', '2022-12-31', 'conservative', 1, 1089200000000, 37644395140, 37644395140, 37644395140, 'grade', '7'),
('2022Q4', '2022-12-31', 'conservative', 1, 1089200000000, 37644395140, 37644395140, 37644395140, 'kind', 'commercial'),
('2022Q4', '2022-12-31', 'market', 1, 511924000000, 2142812822, 2142812822, 2142812822, 'grade', '7'),
('2022Q4', '2022-12-31', 'market', 1, 511924000000, 2142812822, 2142812822, 2142812822, 'kind', 'commercial');
CREATE TABLE reserve_movements(period VARCHAR, period_end DATE, basis VARCHAR, step BIGINT, movement VARCHAR, amount_idr BIGINT);
INSERT INTO reserve_movements VALUES
('2022Q4', '2022-12-31', 'best_estimate', 1, 'opening', 0),
('2022Q4', '2022-12-31', 'best_estimate', 2, 'entries', 2142812822),
('2022Q4', '2022-12-31', 'best_estimate', 3, 'exits', 0),
('2022Q4', '2022-12-31', 'best_estimate', 4, 'exposure', 0),
('2022Q4', '2022-12-31', 'best_estimate', 5, 'grade_moves', 0),
('2022Q4', '2022-12-31', 'best_estimate', 6, 'pd_changes', 0),
('2022Q4', '2022-12-31', 'best_estimate', 7, 'closing', 2142812822),
('2022Q4', '2022-12-31', 'conservative', 1, 'opening', 0),
('2022Q4', '2022-12-31', 'conservative', 2, 'entries', 37644395140),
('2022Q4', '2022-12-31', 'conservative', 3, 'exits', 0),
('2022Q4', '2022-12-31', 'conservative', 4, 'exposure', 0),
('2022Q4', '2022-12-31', 'conservative', 5, 'grade_moves', 0),
('2022Q4', '2022-12-31', 'conservative', 6, 'pd_changes', 0),
('2022Q4', '2022-12-31', 'conservative', 7, 'closing', 37644395140),
('2022Q4', '2022-12-31', 'market', 1, 'opening', 0),
('2022Q4', '2022-12-31', 'market', 2, 'entries', 2142812822),
('2022Q4', '2022-12-31', 'market', 3, 'exits', 0),
('2022Q4', '2022-12-31', 'market', 4, 'exposure', 0),
('2022Q4', '2022-12-31', 'market', 5, 'grade_moves', 0),
('2022Q4', '2022-12-31', 'market', 6, 'pd_changes', 0),
('2022Q4', '2022-12-31', 'market', 7, 'closing', 2142812822);
CREATE TABLE risk_bands(period VARCHAR, period_end DATE, dimension VARCHAR, "group" VARCHAR, "quarter" VARCHAR, band VARCHAR, banks BIGINT, "share" DOUBLE, mean_score DOUBLE);
CREATE TABLE risk_contributions(period VARCHAR, period_end DATE, basis VARCHAR, bank_id VARCHAR, confidence DOUBLE, expected_loss_idr BIGINT, standalone_unexpected_loss_idr BIGINT, unexpected_loss_contribution_idr BIGINT, shortfall_contribution_idr BIGINT, economic_capital_idr BIGINT);
INSERT INTO risk_contributions VALUES
('2022Q4', '2022-12-31', 'best_estimate', '901', 0.999, 2142812822, 27627494839, 27627494839, 358346800000, 356203987178),
('2022Q4', '2022-12-31', 'conservative', '901', 0.999, 37644395140, 198960233970, 198960233970, 1089200000000, 1051555604860),
('2022Q4', '2022-12-31', 'market', '901', 0.999, 2142812822, 27627494839, 27627494839, 358346800000, 356203987178);
CREATE TABLE runs(period VARCHAR NOT NULL, layers VARCHAR NOT NULL, settings VARCHAR NOT NULL, code VARCHAR NOT NULL, arrival BIGINT NOT NULL);
INSERT INTO runs VALUES
('2022Q4', '[{"billing": {"scheme": "flat"}, "simulation": {"scenarios": 1000}}]', '{"premium":{"flat_annual_rate_pct":0.2,"max_gap_pct":0.5,"gap_tested_on":"annual","base_rate_pct":0.1,"scenario_base_rates_pct":[0.1,0.15,0.2,0.25,0.3],"ladder_rate_pct":0.1,"ladder_discount_pct":0.01,"fair_min_rate_pct":0.0,"fair_max_rate_pct":100.0},"billing":{"scheme":"flat","statutory_schemes":["flat"],"max_rate_change_pct":null,"due_day":31,"fine_pct_per_day":0.5,"fine_max_months":12,"fine_max_pct":150.0,"round_half_up":true,"prorate_by_days":true,"successor_takes_over":true,"issuer":"Penjamin simpanan / Deposit insurer"},"indicators":{"carry_quarters":4,"use_estimates":true,"risk_weight":0.72,"allowance_cover":0.63,"earning_share":0.9,"size_scheme":"KBMI","size_bounds_idr":[6000000000000.0,14000000000000.0,70000000000000.0]},"score":{"thresholds":"published","weights":"published","mean_quarters":4,"min_weight":0.6,"min_observations":30,"groups":{"capital":0.3253,"asset_quality":0.2663,"profitability":0.2096,"liquidity":0.1988},"ratios":{"car_pct":{"group":"capital","weight":1.0,"higher_is_safer":true,"thresholds":[21.49,17.74,15.69,13.34],"percentiles":[60.0,40.0,25.0,10.0]},"npl_pct":{"group":"asset_quality","weight":1.0,"higher_is_safer":false,"thresholds":[1.0,2.1,3.7,6.0],"percentiles":null},"roa_pct":{"group":"profitability","weight":0.6208,"higher_is_safer":true,"thresholds":[3.27,2.31,1.58,0.79],"percentiles":[80.0,60.0,40.0,20.0]},"roe_pct":{"group":"profitability","weight":0.1984,"higher_is_safer":true,"thresholds":[21.5,13.78,8.47,4.13],"percentiles":[80.0,60.0,40.0,20.0]},"nim_pct":{"group":"profitability","weight":0.1187,"higher_is_safer":true,"thresholds":[7.27,5.8,4.96,4.05],"percentiles":[80.0,60.0,40.0,20.0]},"bopo_pct":{"group":"profitability","weight":0.062,"higher_is_safer":false,"thresholds":[70.76,79.6,86.09,93.39],"percentiles":[20.0,40.0,60.0,80.0]},"ldr_pct":{"group":"liquidity","weight":1.0,"higher_is_safer":false,"thresholds":[72.4,82.73,89.76,98.76],"percentiles":[20.0,40.0,60.0,80.0]}}},"grades":{"cuts":[1.2,1.9,2.75,3.3,3.65,4.0,4.35,4.55,4.85],"min_car_pct":8.0,"ungraded":7},"book_value":{"adr_above_pct":[9.57,11.31,13.92],"spread_above":[2.2,2.6,3.2],"npl_below_pct":[4.5,3.5,2.0],"product_above":[9.0,24.0,36.0],"value_from_pct":[111.0,131.0,161.0],"npl_adjustment":"probability","npl_factors":[1.0,0.8,0.5,0.1],"npl_deductions_pct":[0.0,1.0,1.5,1.67],"min_adr_pct":8.7,"max_npl_pct":5.0,"guaranteed_rate_pct":3.75},"migration":{"estimator":"cohort","step":"auto","keep_unrated":false,"window_quarters":8,"prior_weight":50.0,"monotone":true,"pd_floor":0.0003,"worst_grade_failure_floor":0.5,"bootstrap_draws":400,"interval":0.95,"seed":1},"exposure":{"fallback_growth_pct":8.92,"window_years":5,"jump_pct":35.0,"insured_share_commercial":0.47,"insured_share_rural":1.0},"reserve":{"headline_basis":"conservative","car_npl_slope":-2.493288,"fit_min_quarters":12,"lgd":{"conservative":1.0,"best_estimate":0.7,"market":0.7},"scenarios":{"normal":{"weight":0.6,"npl_shock_pct":0.0,"bond_yield_shock_pct":0.0,"market_index_shock_pct":0.0},"stress":{"weight":0.4,"npl_shock_pct":1.06,"bond_yield_shock_pct":0.0,"market_index_shock_pct":0.0}}},"market":{"returns":"daily","market_premium_pct":5.0,"risk_free_pct":5.0,"pd_floor":0.0003,"min_trading_days":200,"min_traded_share":0.8,"min_moved_share":0.4,"max_days_since_trade":14,"floor_price":50.0,"max_floor_share":0.2},"simulation":{"scenarios":1000,"seed":1,"sampling":"importance","copula":"gaussian","degrees_of_freedom":5.0,"correlation":0.3,"shrinkage":0.25,"confidences":[0.99,0.995,0.999,0.9995],"capital_confidence":0.999},"fund":{"target_pct":2.5},"ingest":{"max_file_mb":200,"max_unpacked_mb":500,"max_zip_depth":3,"max_rows":1000000,"max_cells":12000000,"index_names":["IHSG","JKSE","Jakarta Stock Exchange Composite","IDX Composite"],"files":{}},"operations":{"schedule":"0 6 20 1,4,7,10 *","timezone":"Asia/Jakarta","retries":3,"retry_seconds":300,"cache_mb":1000,"threads":0}}', 'b01bd008b36f3ff8fbb21ac6f9b59af25c3588f4d4d4c1dffab4e89e5bc09587', 1);
CREATE TABLE scheme_agreement(period VARCHAR, period_end DATE, scheme VARCHAR, other_scheme VARCHAR, banks BIGINT, rank_correlation DOUBLE);
INSERT INTO scheme_agreement VALUES
('2022Q4', '2022-12-31', 'asnawi_group', 'bank_value', 0, NULL),
('2022Q4', '2022-12-31', 'asnawi_group', 'composite', 0, NULL),
('2022Q4', '2022-12-31', 'asnawi_group', 'composite_neutral', 0, NULL);
CREATE TABLE scheme_comparison(period VARCHAR, period_end DATE, revenue_idr BIGINT, difference_from_flat_idr BIGINT, min_rate_pct DOUBLE, max_rate_pct DOUBLE, gap_pct DOUBLE, is_within_legal_gap BOOLEAN, banks_paying_less BIGINT, banks_paying_more BIGINT, scheme VARCHAR, banks_at_flat BIGINT, base_rate_pct DOUBLE, subsidy_idr BIGINT);
INSERT INTO scheme_comparison VALUES
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 'asnawi_group', 1, NULL, 0),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 'bank_value', 1, NULL, 0),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 'composite', 1, 0.1, 0),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 'composite_neutral', 1, NULL, 0),
('2022Q4', '2022-12-31', 19953012181, 17953012181, 1.9953, 1.9953, 0, True, 0, 1, 'fair', 0, NULL, 0),
('2022Q4', '2022-12-31', 2000000000, 0, 0.2, 0.2, 0, True, 0, 0, 'flat', 0, NULL, 0);
CREATE TABLE scorecard(period VARCHAR, period_end DATE, indicator VARCHAR, "group" VARCHAR, weight DOUBLE, higher_is_safer BOOLEAN, threshold_1 DOUBLE, threshold_2 DOUBLE, threshold_3 DOUBLE, threshold_4 DOUBLE, thresholds_source VARCHAR, weight_source VARCHAR);
INSERT INTO scorecard VALUES
('2022Q4', '2022-12-31', 'bopo_pct', 'profitability', 0.0129952, False, 70.76, 79.6, 86.09, 93.39, 'published', 'published'),
('2022Q4', '2022-12-31', 'car_pct', 'capital', 0.3253, True, 21.49, 17.74, 15.69, 13.34, 'published', 'published'),
('2022Q4', '2022-12-31', 'ldr_pct', 'liquidity', 0.1988, False, 72.4, 82.73, 89.76, 98.76, 'published', 'published'),
('2022Q4', '2022-12-31', 'nim_pct', 'profitability', 0.0248795, True, 7.27, 5.8, 4.96, 4.05, 'published', 'published'),
('2022Q4', '2022-12-31', 'npl_pct', 'asset_quality', 0.2663, False, 1, 2.1, 3.7, 6, 'published', 'published'),
('2022Q4', '2022-12-31', 'roa_pct', 'profitability', 0.13012, True, 3.27, 2.31, 1.58, 0.79, 'published', 'published'),
('2022Q4', '2022-12-31', 'roe_pct', 'profitability', 0.0415846, True, 21.5, 13.78, 8.47, 4.13, 'published', 'published');
CREATE TABLE scores(period VARCHAR, period_end DATE, bank_id VARCHAR, car_score BIGINT, npl_score BIGINT, npl_net_score BIGINT, roa_score BIGINT, roe_score BIGINT, nim_score BIGINT, bopo_score BIGINT, ldr_score BIGINT, adr_score BIGINT, lending_rate_score BIGINT, borrowing_rate_score BIGINT, spread_ratio_score BIGINT, impairment_score BIGINT, composite_score DOUBLE, quarter_score DOUBLE, scored_weight DOUBLE, estimated_weight DOUBLE, uses_group_figures BOOLEAN, grade BIGINT, grade_source VARCHAR, is_grade_carried BOOLEAN, adr_group BIGINT, spread_group BIGINT, npl_group BIGINT, asnawi_group BIGINT, bank_value_pct DOUBLE, bank_value_group BIGINT, misses_entry_conditions BOOLEAN);
INSERT INTO scores VALUES
('2022Q4', '2022-12-31', '901', NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, 0, False, 7, 'default', False, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE TABLE sightings(path VARCHAR NOT NULL, file_id VARCHAR NOT NULL);
INSERT INTO sightings VALUES
('inbox/deposits.csv', 'a754c08b39fc661df3ab5a7166929a08395f07a15fa46c18a4c9f16d1fa978a8:deposits.csv');
CREATE TABLE statement_sources(period VARCHAR, period_end DATE, bank_id VARCHAR, statement_date DATE, "scope" VARCHAR, checksum VARCHAR, file VARCHAR, place VARCHAR, fields VARCHAR);
INSERT INTO statement_sources VALUES
('2022Q4', '2022-12-31', '901', '2022-12-31', 'individual', 'a754c08b39fc661df3ab5a7166929a08395f07a15fa46c18a4c9f16d1fa978a8', 'deposits.csv', 'line 2', 'customer_deposits_idr');
CREATE TABLE statements(period VARCHAR, period_end DATE, bank_id VARCHAR, total_assets_idr BIGINT, total_liabilities_idr BIGINT, syirkah_funds_idr BIGINT, total_equity_idr BIGINT, core_capital_idr BIGINT, regulatory_capital_idr BIGINT, risk_weighted_assets_idr BIGINT, customer_deposits_idr BIGINT, interbank_deposits_idr BIGINT, insured_deposits_idr BIGINT, gross_loans_idr BIGINT, non_performing_loans_idr BIGINT, loan_allowance_idr BIGINT, total_allowance_idr BIGINT, earning_assets_idr BIGINT, long_term_debt_idr BIGINT, interest_income_idr BIGINT, interest_expense_idr BIGINT, operating_income_idr BIGINT, operating_expense_idr BIGINT, profit_before_tax_idr BIGINT, net_profit_idr BIGINT, statement_date DATE, deposits_date DATE, is_carried BOOLEAN, "scope" VARCHAR, is_interbank_wide BOOLEAN, source_files VARCHAR);
INSERT INTO statements VALUES
('2022Q4', '2022-12-31', '901', NULL, NULL, NULL, NULL, NULL, NULL, NULL, 1000000000000, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '2022-12-31', '2022-12-31', False, 'individual', False, 'deposits.csv');
CREATE TABLE statistical_tests(period VARCHAR, period_end DATE, test VARCHAR, term VARCHAR, observations BIGINT, estimate DOUBLE, standard_error DOUBLE, statistic DOUBLE, p_value DOUBLE, r_squared DOUBLE);
CREATE TABLE stress_models(period VARCHAR, period_end DATE, driver VARCHAR, slope DOUBLE, "source" VARCHAR, standard_error DOUBLE, "quarters" BIGINT);
INSERT INTO stress_models VALUES
('2022Q4', '2022-12-31', 'npl_net_pct', -2.49329, 'published', NULL, 0);

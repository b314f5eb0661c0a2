format: 1
name: Basel III PD validation
version: "1"
description: The default. Basel III capital; findings must be both significant and material.

capital: {regime: basel3, under_estimation_cost: 5, min_defaults: 10, pd_pools: 20, ead_bands: [0.5, 0.75, 0.9]}
assume: {asset_class: other_retail, lgd: 0.45, ead: 1, maturity: 2.5}
challengers: [logistic, xgboost, hacs, gbst, crph]
challenge: {cutoff: default_rate, missed_default_cost: 5, folds: 5, max_training_rows: 100000}

# All rules together share one budget of false alarms. So the portfolio test is amber at the customary 5%
# and red at 0.5%, and the many narrower tests use about a tenth of that.
# Page one lists findings of one colour in this order.
rules:
  - id: pd-understated
    title: PDs are below the observed default rate
    topic: Calibration and capital
    required: true
    red: {calibration.jeffreys_p: {below: 0.005}, capital.total_shortfall: {at_least: 0.10}}
    amber: {calibration.jeffreys_p: {below: 0.05}, capital.total_shortfall: {at_least: 0.05}}
    inconclusive: {capital.total_shortfall_upper: {at_least: 0.10}}
    finding: >-
      {calibration.defaults} defaults in {sample.loans} loans ({sample.default_rate}) against a mean PD of
      {calibration.mean_pd} (Jeffreys {calibration.jeffreys_p}; allowing for one bad year,
      {calibration.correlated_binomial_p}).
    action: Recalibrate, and hold the shortfall as an add-on until then.
    basis: "Test: ECB validation reporting instructions 2.5.3.1. Thresholds: this policy's choice."

  - id: capital-shortfall
    title: Capital falls short at observed default rates
    topic: Calibration and capital
    required: true
    red: {capital.judged_shortfall: {at_least: 0.10}, capital.judged_shortfall_p: {below: 0.0005}}
    amber: {capital.judged_shortfall: {at_least: 0.05}, capital.judged_shortfall_p: {below: 0.01}}
    inconclusive: {capital.judged_shortfall_upper: {at_least: 0.10}}
    finding: >-
      Capital plus expected loss is short by {capital.judged_shortfall_amount} ({capital.judged_shortfall};
      interval {capital.judged_shortfall_lower} to {capital.judged_shortfall_upper}).
    action: Hold this amount as an add-on until the model is recalibrated.
    basis: "Thresholds: this policy's choice, after the 5% and 10% RWA effects of the ECB instructions, 2.4.2."

  - id: grade-understated
    title: A grade's PD is below its default rate
    topic: Calibration and capital
    for_each: calibration.grades
    red: {jeffreys_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 2}, defaults: {at_least: 10}}
    amber: {jeffreys_p_adjusted: {below: 0.005}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Grade {grade}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} (Jeffreys
      {jeffreys_p}[; allowing for one bad year, {correlated_binomial_p}]).[ Its shortfall is {shortfall_amount}.]
    action: Re-estimate the PD of each grade named.
    basis: "Test: ECB instructions 2.5.3.1, Holm-adjusted. Thresholds: this policy's choice."

  - id: ead-band-understated
    title: PDs are too low for exposures of one size
    topic: Calibration and capital
    required: true
    for_each: calibration.ead_bands
    red: {jeffreys_p_adjusted: {below: 0.0005}, total_shortfall: {at_least: 0.10}}
    # A larger part of the budget: the band where understating pays holds only a tenth of the defaults.
    amber: {jeffreys_p_adjusted: {below: 0.02}, total_shortfall: {at_least: 0.05}}
    finding: >-
      Exposures by size, {band}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} (Jeffreys
      {jeffreys_p}), a shortfall of {shortfall_amount} ({total_shortfall}).
    action: Recalibrate with exposure size in view; grade averages can hide this.
    basis: "Test: Jeffreys by band of EAD, Holm-adjusted. Thresholds: this policy's choice."

  - id: capital-under-estimated
    title: Part of the book holds too little capital
    topic: Calibration and capital
    red: {capital.error.under_share_excess: {at_least: 0.10}}
    amber: {capital.error.under_share_excess: {above: 0}, capital.error.under_share: {at_least: 0.05}}
    finding: >-
      Where capital is too low, it is so by {capital.error.under_amount}, or {capital.error.under_share} of
      the total; chance alone reaches {capital.error.under_share_noise} once in 1,000 samples.
    action: Do not net this against grades that hold too much; mend the grades concerned.
    basis: "Measure: after Xia et al., Eq. 27. Thresholds: this policy's choice."

  - id: latest-period
    title: PDs are too low in the latest window
    topic: Calibration and capital
    for_each: periods.latest_window
    red: {jeffreys_p: {below: 0.0005}, observed_to_predicted: {at_least: 1.25}}
    amber: {jeffreys_p: {below: 0.005}, observed_to_predicted: {at_least: 1.10}}
    finding: >-
      Window {period}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} (Jeffreys
      {jeffreys_p}[; allowing for one bad year, {correlated_binomial_p}]).
    action: Establish whether this is the cycle or a lasting change; do not rely on the pooled result.
    basis: "Test: ECB instructions 2.5.3.1. Thresholds: this policy's choice."

  - id: long-run-understated
    title: PDs are below the long-run average default rate
    topic: Calibration and capital
    amber: {periods.student_p: {below: 0.005}, periods.long_run_ratio: {at_least: 1.10}}
    finding: >-
      Over {periods.years} years the default rate averages {periods.long_run_default_rate} against a PD of
      {periods.long_run_pd} ({periods.student_p}).
    action: Recalibrate to the long-run average.
    basis: "Test: BCBS Working Paper 14, normal test, read on Student's t. Thresholds: this policy's choice."

  - id: segment-understated
    title: A segment's PDs are below its default rate
    topic: Calibration and capital
    for_each: segments.results
    red: {jeffreys_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 2}, defaults: {at_least: 10}}
    amber: {jeffreys_p_adjusted: {below: 0.005}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Segment {variable} = {segment}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of
      {pd} (Jeffreys {jeffreys_p})[; its shortfall is {total_shortfall}].
    action: Calibrate each segment named on its own, or add what drives it to the model.
    basis: "Test: Jeffreys, Holm-adjusted over all segments. Thresholds: this policy's choice."

  - id: grade-order
    title: A worse grade has a lower PD
    topic: Rating scale and ranking
    for_each: calibration.grade_order
    amber: {pd_step: {below: 0}}
    finding: >-
      Grade {next_grade} has a lower PD ({next_pd}) than the better grade {grade} ({pd}); their default rates
      are {next_default_rate} and {default_rate}.
    action: Make the PDs rise along the scale, or merge the grades.
    basis: "Threshold: this policy's choice."

  - id: challenger-better
    title: A challenger ranks materially better
    topic: Challengers
    for_each: challengers.comparison
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.01}}
    finding: >-
      {model} reaches an AUC of {auc} against the submitted {challengers.submitted.auc} (DeLong
      {better_p_adjusted}).[ Its capital error a loan is {capital_mae} against
      {challengers.submitted.capital_mae}, and RWA would change by {rwa_change}.]
    action: Review the model's risk drivers against the features that carry missed risk.
    basis: "Test: paired DeLong, Holm-adjusted over the challengers. Thresholds: this policy's choice."

  - id: calibration-slope
    title: PDs are spread wider than the risk
    topic: Calibration and capital
    amber: {calibration.slope: {below: 0.85}, calibration.slope_p: {below: 0.005}}
    finding: >-
      The calibration slope is {calibration.slope}, not 1 ({calibration.slope_p}): the PDs differ more
      from loan to loan than the default rates do.
    action: Look for overfitting or noise in the PDs; Platt scaling corrects the slope.
    basis: "Test: Wald test of the slope. Thresholds: this policy's choice."

  - id: extreme-pds
    title: Loans defaulted at a PD of zero
    topic: Calibration and capital
    amber: {sample.defaults_at_zero_pd: {above: 0}}
    finding: "Defaults among loans that were given a PD of exactly 0: {sample.defaults_at_zero_pd}."
    action: Submit unrounded PDs; no loan is free of risk.
    basis: "Threshold: this policy's choice."

  - id: pd-conservative
    title: PDs are conservative
    topic: Calibration and capital
    remark: {calibration.jeffreys_p: {above: 0.99}, calibration.observed_to_predicted: {below: 0.8}}
    finding: "PDs are conservative: a mean of {calibration.mean_pd} against a default rate of {sample.default_rate}."
    basis: "A remark only. Thresholds: this policy's choice."

  - id: discrimination
    title: The PDs rank borrowers poorly
    topic: Rating scale and ranking
    required: true
    red: {discrimination.auc_upper: {below: 0.55}}
    amber: {discrimination.auc_upper: {below: 0.60}}
    inconclusive: {discrimination.auc: {below: 0.60}}
    finding: "The AUC is {discrimination.auc} (interval {discrimination.auc_lower} to {discrimination.auc_upper}); chance gives 0.5."
    action: Redevelop the model's risk differentiation.
    basis: "No text sets a minimum AUC. Thresholds: this policy's choice."

  - id: score-inverted
    title: The score is inverted
    topic: Rating scale and ranking
    red: {discrimination.auc_upper: {below: 0.5}}
    finding: "Higher PDs go with fewer defaults (AUC {discrimination.auc}): the score is inverted."
    action: Check whether a score or a survival probability was sent as the PD, or the flag is reversed.
    basis: "Threshold: this policy's choice."

  - id: auc-implausible
    title: The ranking is too good to be out of sample
    topic: Rating scale and ranking
    red: {discrimination.auc_lower: {at_least: 0.99}, sample.defaults: {at_least: 20}}
    amber: {discrimination.auc: {at_least: 0.95}, sample.defaults: {at_least: 10}}
    finding: "An AUC of {discrimination.auc} suggests PDs that were set with knowledge of the outcomes."
    action: Obtain the PDs as they were stored at the start of the window.
    basis: "Thresholds: this policy's choice."

  - id: auc-below-declared
    title: The AUC is below the declared one
    topic: Rating scale and ranking
    red: {discrimination.auc_drop: {at_least: 0.10}, discrimination.declared_auc_p: {below: 0.0005}}
    amber: {discrimination.auc_drop: {at_least: 0.02}, discrimination.declared_auc_p: {below: 0.005}}
    finding: "The AUC is {discrimination.auc} against the declared {discrimination.declared_auc} ({discrimination.declared_auc_p})."
    action: Explain the fall, or correct the declared figure.
    basis: "Test: after ECB instructions 2.5.4.1. Thresholds: this policy's choice."

  - id: grade-inversion
    title: A worse grade defaults less often
    topic: Rating scale and ranking
    for_each: calibration.grade_order
    amber: {inverted_p_adjusted: {below: 0.01}}
    finding: "Grade {next_grade} defaults at {next_default_rate}, less than the better grade {grade} at {default_rate} ({inverted_p})."
    action: Review how borrowers are assigned to these grades.
    basis: "Test: Fisher's exact test, Holm-adjusted. Threshold: this policy's choice."

  - id: segment-ranking
    title: The PDs rank poorly within a segment
    topic: Rating scale and ranking
    for_each: segments.results
    amber: {auc_p_adjusted: {below: 0.001}, auc_drop: {at_least: 0.10}}
    finding: "Segment {variable} = {segment}: the AUC is {auc} where its PDs imply {implied_auc} ({auc_p})."
    action: Check whether the model suits this segment.
    basis: "Test: DeLong, Holm-adjusted. Thresholds: this policy's choice."

  - id: concentration
    title: One grade holds most of the book
    topic: Rating scale and ranking
    amber: {rating_system.largest_grade_share: {above: 0.60}}
    finding: "The largest grade holds {rating_system.largest_grade_share} of obligors (Herfindahl index {rating_system.herfindahl})."
    action: Split the grade, or show that its obligors share one risk.
    basis: "CRR Art. 170(1)(d) bars undue concentration but sets no figure. Threshold: this policy's choice."

  - id: data-quality
    title: Invalid rows were left out
    topic: Data and reconciliation
    required: true
    red: {sample.excluded_share: {at_least: 0.05}}
    amber: {sample.excluded_share: {at_least: 0.01}}
    finding: >-
      {sample.excluded_rows} invalid rows were left out: {sample.excluded_loan_share} of loans[,
      {sample.excluded_exposure_share} of exposure] and {sample.excluded_default_share} of defaults.
    action: Correct the rows and submit again.
    basis: "Thresholds: this policy's choice."

  - id: unknown-outcomes
    title: Unreadable outcomes could hide defaults
    topic: Data and reconciliation
    red: {sample.unknown_outcome_share: {at_least: 0.25}}
    amber: {sample.unknown_outcome_share: {at_least: 0.05}}
    finding: "If the rows with no readable outcome all defaulted, they are {sample.unknown_outcome_share} of all defaults."
    action: Establish the outcome of each such loan.
    basis: "Thresholds: this policy's choice."

  - id: conflicting-outcomes
    title: Default flags contradict the events
    topic: Data and reconciliation
    amber: {lifetime.conflicting_outcomes: {above: 0}}
    finding: "Loans whose default flag disagrees with their time and event: {lifetime.conflicting_outcomes}."
    action: Establish which is right; the one-year tests follow the flag.
    basis: "Threshold: this policy's choice."

  - id: informative-censoring
    title: The loans lost from view were the riskier ones
    topic: Data and reconciliation
    amber: {sample.censored_auc_p: {below: 0.001}, sample.censored_auc: {at_least: 0.55}}
    finding: >-
      The loans that left view before the horizon with no event had the higher PDs
      (AUC {sample.censored_auc}, {sample.censored_auc_p}). Defaults may be missing.
    action: Establish what became of those loans.
    basis: "Test: DeLong. Thresholds: this policy's choice."

  - id: defaults-outside-cohorts
    title: Many defaults are in no cohort
    topic: Data and reconciliation
    amber: {sample.uncovered_default_share: {at_least: 0.25}}
    finding: "{sample.uncovered_default_share} of the panel's defaults are of loans with no row at their window's start, so no one-year test sees them."
    action: Check for missing snapshots; if these are new loans, rely on the lifetime section for them.
    basis: "Threshold: this policy's choice."

  - id: window-incomplete
    title: A window has almost no defaults
    topic: Data and reconciliation
    for_each: periods.windows
    amber: {observed_to_predicted: {below: 0.1}, jeffreys_p: {above: 0.999999}}
    finding: "Window {period}: {defaults} defaults in {loans} loans at a PD of {pd}. If it has not ended, it dilutes every pooled test."
    action: Leave out windows whose outcomes are not yet known.
    basis: "Thresholds: this policy's choice."

  - id: in-default-share
    title: Many loans are marked as already in default
    topic: Data and reconciliation
    amber: {sample.in_default_share: {at_least: 0.01}}
    finding: "{sample.in_default_share} of loans are marked as in default at the start, and so escape the back-test."
    action: Confirm their default dates against the default register.
    basis: "Threshold: this policy's choice."

  - id: in-default-with-pd
    title: Loans marked as in default carry a performing PD
    topic: Data and reconciliation
    amber: {sample.in_default_with_pd_ratio: {at_least: 0.10}}
    finding: >-
      {sample.in_default_with_pd} loans marked as in default have a PD under 100%, against {sample.defaults}
      defaults in the back-test. They may have defaulted during the window.
    action: Confirm their default dates against the default register.
    basis: "A defaulted exposure has a PD of 100% (CRE32.3). Threshold: this policy's choice."

  - id: performing-at-pd-one
    title: Performing loans have a PD of 100%
    topic: Data and reconciliation
    amber: {sample.performing_at_pd_one: {above: 0}}
    finding: "Loans with a PD of 100% that are not marked as in default, and so carry no capital: {sample.performing_at_pd_one}."
    action: Mark them with `in_default`, or correct their PDs.
    basis: "Threshold: this policy's choice."

  - id: lgd-under-floor
    title: LGDs lie under the unsecured floor with no collateral given
    topic: Data and reconciliation
    amber: {capital.unfloored_lgd_share: {at_least: 0.01}}
    finding: >-
      {capital.unfloored_lgd_share} of exposure has an LGD under the unsecured floor and no collateral type.
      If it is unsecured, RWA rise by {capital.unfloored_lgd_rwa}.
    action: Submit the `collateral` column.
    basis: "Floors: CRE32.16 and 32.58. Threshold: this policy's choice."

  - id: rwa-reconciliation
    title: The bank's RWA do not reconcile
    topic: Data and reconciliation
    red: {reconciliation.gross_gap: {at_least: 0.05}}
    amber: {reconciliation.gross_gap: {at_least: 0.01}}
    finding: >-
      The bank reports RWA of {reconciliation.reported_rwa} against {capital.rwa} recomputed
      ({reconciliation.rwa_gap}); {reconciliation.breaks} rows differ, by {reconciliation.gross_gap} in all.
    action: Trace the largest breaks through the bank's capital engine.
    basis: "Thresholds: this policy's choice."

  - id: declared-totals
    title: The data do not add up to the declared totals
    topic: Data and reconciliation
    for_each: reconciliation.declared
    red: {absolute_gap: {at_least: 0.05}}
    amber: {absolute_gap: {at_least: 0.01}}
    finding: "{item}: the bank declared {declared}, and the data give {found} ({gap})."
    action: Obtain the whole portfolio, or an explanation of the difference.
    basis: "Thresholds: this policy's choice."

  - id: model-reproduces-pds
    title: The model does not reproduce the submitted PDs
    topic: Data and reconciliation
    red: {model_file.differing_share: {at_least: 0.01}, model_file.max_abs_diff: {at_least: 0.001}}
    amber: {model_file.differing_rows: {above: 0}}
    finding: >-
      The model file does not give the submitted PD on {model_file.differing_rows} rows; the largest difference
      is {model_file.max_abs_diff}. {model_file.grade_changes} would change grade[, and RWA would move by
      {model_file.rwa_difference} ({model_file.rwa_effect})].
    action: Establish which version is in use, and document any step after the model.
    basis: "Thresholds: this policy's choice."

  - id: population-shift
    title: The book has moved away from the development sample
    topic: Data and reconciliation
    for_each: stability.variables
    amber: {psi: {at_least: 0.25}, psi_p_adjusted: {below: 0.01}}
    finding: "{variable} has shifted since development (PSI {psi})."
    action: Show that the development data still represent the book.
    basis: "A PSI of 0.25 is a convention. Thresholds: this policy's choice."

  - id: lgd-understated
    title: Realised losses exceed the LGD
    topic: Calibration and capital
    red: {lgd.t_test_p: {below: 0.0005}, lgd.realised_to_estimated: {at_least: 1.10}}
    amber: {lgd.t_test_p: {below: 0.005}, lgd.realised_to_estimated: {at_least: 1.05}}
    finding: >-
      On {lgd.facilities} closed defaults the realised LGD is {lgd.realised} against an estimate of
      {lgd.estimated} ({lgd.t_test_p}). Capital is proportional to the LGD, and the shortfall does not include this.
    action: Re-estimate the LGD.
    basis: "Test: ECB instructions 2.6.2.1. Thresholds: this policy's choice."

  - id: leaking-features
    title: A declared feature gives the outcome away
    topic: Challengers
    amber: {challengers.leaking_features: {above: 0}}
    finding: "Declared features that reveal the outcome, and were kept from the challengers: {challengers.leaking_features}."
    action: Confirm that the bank's model does not use them.
    basis: "Threshold: this policy's choice."

  - id: development-overlap
    title: Development loans recur in the validation sample
    topic: Challengers
    amber: {challengers.recurring_share: {at_least: 0.05}}
    finding: "{challengers.recurring_loans} development rows recur in the validation sample, so the back-test is not independent of the model's fit."
    action: Report the results on the loans that the model never saw.
    basis: "Threshold: this policy's choice."

  - id: selection-bias
    title: Training on approved loans alone weakens the ranking
    topic: Challengers
    # The loss says that this population is sensitive to selection. It is a finding only if the submitted
    # model shows the symptom too, by ranking worse than a model trained on all loans.
    amber: {selection.auc_loss: {at_least: 0.02}, selection.auc_loss_p: {below: 0.01}, challengers.auc_gap: {at_least: 0.02}}
    remark: {selection.auc_loss: {at_least: 0.02}, selection.auc_loss_p: {below: 0.01}}
    finding: >-
      Trained without the worst grades, the best challenger loses {selection.auc_loss} of AUC on all loans
      ({selection.auc_loss_p}).
    action: Consider reject inference before the model judges applicants unlike those accepted.
    basis: "Experiment: Wang et al., Table 9. Thresholds: this policy's choice."

  - id: selection-reweighted
    title: Results on accepted loans do not carry over to all applicants
    topic: Challengers
    amber: {selection.acceptance_p: {below: 0.01}, selection.acceptance_auc: {at_least: 0.55}, selection.reweighting_effect: {at_least: 0.10}}
    finding: >-
      Reweighted to all applicants, the default rate is {selection.default_rate_reweighted}, not
      {sample.default_rate}, and the AUC {selection.auc_reweighted}, not {discrimination.auc}.
    action: Validate again before acceptance criteria are loosened.
    basis: "Assumes selection on the declared features. Thresholds: this policy's choice."

  - id: selection-overlap
    title: Many declined applicants resemble no accepted loan
    topic: Challengers
    amber: {selection.unsupported_share: {at_least: 0.25}, selection.acceptance_auc: {at_least: 0.55}}
    finding: >-
      {selection.unsupported_share} of declined applicants had almost no chance of acceptance. For all applicants the
      default rate can only be bounded, from {selection.default_rate_lower} to {selection.default_rate_upper}.
    action: Do not use the model on such applicants without new evidence.
    basis: "Thresholds: this policy's choice."

  - id: dynamic-better
    title: A model that follows behaviour ranks materially better
    topic: Challengers
    for_each: dynamic.comparison
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.005}}
    finding: >-
      Over {dynamic.landmarks} landmark ages, {model} reaches a mean AUC of {mean_auc} against the submitted
      {dynamic.submitted.mean_auc} ({better_p_adjusted}).
    action: Let the PD follow the marker as it changes over the loan's life.
    basis: "Test: paired, by loan, Holm-adjusted over the models. Thresholds: this policy's choice."

  - id: lifetime-understated
    title: The default curve is below the observed one
    topic: Lifetime
    for_each: lifetime.horizons
    red: {binomial_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 1.25}}
    amber: {binomial_p_adjusted: {below: 0.005}, observed_to_predicted: {at_least: 1.10}}
    inconclusive: {lifetime.observed_to_predicted_upper: {at_least: 1.25}}
    finding: >-
      Months {span}: {defaults} defaults give a rate of {default_rate} against a predicted {predicted} (binomial
      {binomial_p}; allowing for a common shock, {correlated_binomial_p}).
    action: Re-estimate the term structure, and review the lifetime provisions that rest on it.
    basis: "Test: binomial, allowing for censoring, Holm-adjusted over the horizons. Thresholds: this policy's choice."

  - id: lifetime-grade-understated
    title: A grade's default curve is below the observed one
    topic: Lifetime
    for_each: lifetime.grades
    red: {binomial_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 2}, defaults: {at_least: 10}}
    amber: {binomial_p_adjusted: {below: 0.005}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Grade {grade}: {defaults} defaults in {loans} loans give a rate of {default_rate} by month {month} against a
      predicted {predicted} (binomial {binomial_p}).
    action: Re-estimate the curve of each grade named.
    basis: "Test: binomial, allowing for censoring, Holm-adjusted over the grades. Thresholds: this policy's choice."

  - id: curve-invalid
    title: Default curves fall or are out of range
    topic: Lifetime
    red: {lifetime.invalid_share: {at_least: 0.05}}
    amber: {lifetime.invalid_share: {above: 0}}
    finding: >-
      {lifetime.invalid_share} of the {lifetime.curves} curves cannot be cumulative PDs. Curves that fall:
      {lifetime.falling}. Curves outside 0 to 100%: {lifetime.out_of_range}.
    action: Check the curve's `kind` and units, then correct the curves; a cumulative PD cannot fall.
    basis: "Thresholds: this policy's choice."

  - id: curve-disagrees-with-pd
    title: Default curves disagree with the PD
    topic: Lifetime
    amber: {lifetime.disagreeing: {above: 0}}
    finding: >-
      On {lifetime.disagreeing} of {lifetime.curves} loans the curve does not pass through the submitted PD. The
      largest gap is {lifetime.largest_disagreement} of probability.
    action: Reconcile the two, or document why capital and provisions use different PDs.
    basis: "Threshold: this policy's choice."

  - id: lifetime-challenger-better
    title: A survival model ranks materially better over the lifetime
    topic: Lifetime
    for_each: lifetime.models
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.005}}
    finding: >-
      Up to month {lifetime.last_month}, {model} reaches a mean AUC of {mean_auc} against the submitted curve's
      {lifetime.submitted.mean_auc} ({better_p_adjusted}).
    action: Review the curve's risk drivers, and whether their effects change with the loan's age.
    basis: "Test: paired, weighted for censoring, Holm-adjusted over the challengers. Thresholds: this policy's choice."

  - id: curve-untested
    title: Part of the curve could not be tested
    topic: Lifetime
    remark: {lifetime.tested_share: {below: 1}}
    finding: "The curve runs to month {lifetime.curve_end}, but could be tested only to month {lifetime.last_month}."
    basis: "A remark only."

  - id: grade-loses-money
    title: A grade lost money over its whole term
    topic: Lifetime
    for_each: profit.grades
    remark: {loss_p_adjusted: {below: 0.01}, realised: {at_most: -0.01}}
    finding: "Grade {grade} returned {realised} of the amount lent on {loans} loans, before costs ({loss_p})."
    basis: "A remark only: it concerns pricing, not the PD model. Thresholds: this policy's choice."

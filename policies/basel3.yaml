format: 1
name: Basel III PD validation
version: "3"
description: The default. Basel III capital; findings must be both significant and material.

capital: {regime: basel3, under_estimation_cost: 5, min_defaults: 10, pd_pools: 20, ead_bands: [0.5, 0.75, 0.9]}
assume: {asset_class: other_retail, lgd: 0.45, ead: 1, maturity: 2.5}
challengers: [logistic, xgboost, hacs, gbst, crph]
challenge: {cutoff: default_rate, missed_default_cost: 5, folds: 5, max_training_rows: 100000}

# All rules together share one budget of false alarms, so the many narrow tests use small p-values.
# The level of the PDs is red only if the cycle cannot explain it. Faults of place, LGD and EAD show within a year.
# `cycle_p` tests a group against each year's own level, so that it does not inherit a bad year.
# A rule is a symptom of those under `part_of`, unless its `retest` holds once they are put right.
rules:
  - id: pd-understated
    title: PDs against observed defaults
    headline: The PDs are too low
    sound: The PDs are adequate overall
    area: Calibration
    topic: Calibration and capital
    required: true
    cause: level
    part_of: [pds-lowered, segment-understated, pocket-understated, grade-understated]
    retest: {calibration.rest_ratio: {at_least: 1.10}, calibration.rest_p: {below: 0.05}}
    red: {calibration.level_cycle_p: {below: 0.025}, calibration.level_ratio: {at_least: 1.25}}
    # Under five years, and with no market series, `level_p` is the test for the years observed.
    amber: {calibration.level_p: {below: 0.15}, calibration.level_observed_p: {below: 0.05}, calibration.level_ratio: {at_least: 1.10}}
    finding: >-
      There were {calibration.defaults} defaults in {sample.loans} loans ({sample.default_rate}). The long-run default rate is put at
      {calibration.level_ratio} times today's PDs (allowing for the cycle, {calibration.level_cycle_p}; in the years observed alone,
      {calibration.level_observed_p}).
    action: Recalibrate the PDs to the long-run default rate, and hold the amount as an add-on until then.
    basis: >-
      Test: each year's defaults against those expected; for the years observed, Jeffreys (ECB validation reporting
      instructions 2.5.3.1). Thresholds: this policy's choice.

  - id: pds-lowered
    title: Today's PDs against those last tested
    headline: The PDs have been lowered since the last tested date
    area: Calibration
    topic: Calibration and capital
    cause: lowered
    amber: {calibration.change_since: {at_most: -0.10}, calibration.level_ratio: {at_least: 1.10}}
    finding: >-
      Since the last date whose outcomes are known, the PDs have changed by {calibration.change_since}: by
      {calibration.recalibration_since} through new PDs for the grades, and by {calibration.upgrade_since} through upgrades
      beyond those of earlier years. No default data support this yet.
    action: Show the evidence for the lower PDs, and hold the capital that they released until outcomes bear them out.
    basis: "Test and thresholds: this policy's choice."

  - id: scale-changed
    title: Today's grades against those last tested
    headline: Grades of the same name now carry lower PDs
    area: Calibration
    topic: Calibration and capital
    part_of: [pds-lowered, pd-understated]
    amber: {calibration.grade_change_since: {at_most: -0.10}, calibration.ratio_if_same_scale: {at_least: 1.10}}
    finding: >-
      Since the last tested date, the PDs of the grades have changed by {calibration.grade_change_since}. If the grades mean what
      they did, defaults will be {calibration.ratio_if_same_scale} times today's PDs[, and the cut has released {shortfall.if_same_scale}].
    action: Show that this is a new scale, by sending the earlier years on it. Otherwise restore the PDs.
    basis: "Thresholds: this policy's choice."

  - id: pds-fell
    title: Today's mean PD against that last tested
    headline: The PDs have fallen since the last tested date
    part_of: [pds-lowered, scale-changed, pd-understated, grade-long-run]
    area: Calibration
    topic: Calibration and capital
    amber: {calibration.unexplained_since: {at_most: -0.10}, calibration.ratio_if_upgraded: {at_least: 1.10}}
    finding: >-
      Weighted by exposure, the PDs have changed by {calibration.unexplained_since} more than is usual. Too few obligors can be followed
      to tell upgrades from better new business.[ If they are upgrades, they released {shortfall.if_upgraded}.]
    action: Send each obligor's id at both dates, or explain the fall.
    basis: "Thresholds: this policy's choice."

  - id: market-excuses
    title: The defaults seen against the market's excuse
    headline: Only the market series explains the high defaults
    area: Calibration
    topic: Calibration and capital
    part_of: [pd-understated, segment-understated, pocket-understated]
    amber: {calibration.level_observed_ratio: {at_least: 1.5}, calibration.level_observed_p: {below: 0.05}, calibration.market_ratio: {above: 1}}
    finding: >-
      Defaults were {calibration.level_observed_ratio} times those expected. The market's rate in these years was
      {calibration.market_ratio} times its long-run mean.
    action: Confirm the source of the market series, and that it suits this book.
    basis: "Thresholds: this policy's choice."

  - id: latest-year-open
    title: The level without a latest year that may not have ended
    headline: The PDs are too low unless the latest year is complete
    area: Data
    topic: Data and reconciliation
    part_of: [pd-understated, window-incomplete]
    amber: {calibration.p_without_latest: {below: 0.15}, calibration.ratio_without_latest: {at_least: 1.10}}
    finding: >-
      The latest year has the lowest default rate, and no date says that it has ended. Without it, defaults are
      {calibration.ratio_without_latest} times those expected, and with it {calibration.level_ratio} times.
    action: Give `observed_until`, the day up to which defaults are known.
    basis: "Thresholds: this policy's choice."

  - id: latest-of-few-years-open
    title: A short history without a latest year that may not have ended
    headline: The PDs are too low unless the latest year is complete
    area: Data
    topic: Data and reconciliation
    part_of: [latest-year-open, pd-understated, window-incomplete]
    amber: {calibration.observed_p_without_latest: {below: 0.05}, calibration.ratio_without_latest: {at_least: 1.10},
            calibration.short_history: {above: 0}, periods.latest.better_p: {below: 0.05}}
    finding: >-
      The latest year has far fewer defaults than the others, and no date says that it has ended. Without it, defaults are
      {calibration.ratio_without_latest} times those expected ({calibration.observed_p_without_latest}).
    action: Give `observed_until`, the day up to which defaults are known.
    basis: "Thresholds: this policy's choice."

  - id: enough-defaults
    title: Number of defaults
    area: Calibration
    topic: Calibration and capital
    required: true
    inconclusive: {sample.defaults: {below: 20}}
    undecided: "{sample.defaults} defaults are too few to test the PDs, which takes 20. The policy `low-default` is made for such books"
    basis: "Threshold: this policy's choice."

  - id: capital-shortfall
    title: Capital held against capital needed
    headline: Capital falls short
    area: Capital
    part_of: [lgd-understated, lgd-weighted, ccf-understated, ccf-weighted,
              ead-understated, ead-reconciliation, obligor-grades, segment-understated, pocket-understated, calibration-slope, slope-steep,
              grade-understated, grade-long-run, ead-band-understated, weighted-defaults]
    topic: Calibration and capital
    required: true
    red: {shortfall.beyond_level: {at_least: 0.10}, shortfall.beyond_level_p: {below: 0.01}}
    amber: {shortfall.beyond_level: {at_least: 0.05}, shortfall.beyond_level_p: {below: 0.02}}
    unproven: {shortfall.total: {at_least: 0.05}}
    undecided: "the shortfall is put at {shortfall.total}, but chance or the cycle could explain it"
    finding: >-
      Capital plus expected loss is short by {shortfall.amount} ({shortfall.total}). A bad year cannot explain
      {shortfall.beyond_level} ({shortfall.beyond_level_p}).
    action: Hold this amount as an add-on until the model is recalibrated.
    basis: "Thresholds: this policy's choice, after the 5% and 10% RWA effects of the ECB instructions, 2.4.2."

  - id: weighted-defaults
    title: Defaults weighted by capital
    headline: Defaults fall where the capital is
    area: Capital
    part_of: [segment-understated, pocket-understated, calibration-slope, slope-steep, grade-understated, ead-band-understated]
    cause: pd_by_lgd
    topic: Calibration and capital
    red: {calibration.weighted_p: {below: 0.0001}, calibration.weighted_ratio: {at_least: 1.25}}
    amber: {calibration.weighted_p: {below: 0.01}, calibration.weighted_ratio: {at_least: 1.10}}
    finding: >-
      Weighted by the capital at stake, defaults are {calibration.weighted_ratio} times those expected
      ({calibration.weighted_p}).
    action: Review the PDs of the large and the high-LGD exposures; averages by count hide this.
    basis: "Test and thresholds: this policy's choice."

  - id: grade-understated
    title: Each grade's PD against its defaults
    headline: "The PD of grade {grade} is too low"
    area: Calibration
    part_of: [pd-understated, calibration-slope, slope-steep, segment-understated, pocket-understated, score-inverted]
    cause: grade
    subject: "{grade}"
    retest: {retest_p: {below: 0.05}}
    topic: Calibration and capital
    for_each: calibration.grades
    red: {cycle_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 2}, defaults: {at_least: 10}}
    amber: {cycle_p_adjusted: {below: 0.005}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Grade {grade}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd}
      ({cycle_p}).
    action: Re-estimate the PD of this grade.
    basis: "Test: ECB instructions 2.5.3.1, Holm-adjusted. Thresholds: this policy's choice."

  - id: ead-band-understated
    title: PDs by size of exposure
    headline: "The PDs are too low in the band of exposures from {from_ead}"
    area: Calibration
    part_of: [pd-understated, calibration-slope, slope-steep, segment-understated, pocket-understated, grade-understated]
    cause: size
    retest: {retest_p: {below: 0.05}}
    topic: Calibration and capital
    required: true
    for_each: calibration.ead_bands
    red: {cycle_p_adjusted: {below: 0.0005}, total_shortfall: {at_least: 0.10}}
    # A larger part of the budget: the band where understating pays holds only a tenth of the defaults.
    amber: {cycle_p_adjusted: {below: 0.02}, total_shortfall: {at_least: 0.05}}
    unproven: {cycle_p: {below: 0.05}, total_shortfall: {at_least: 0.25}}
    undecided: >-
      exposures from {from_ead} default at {default_rate} against a PD of {pd}, but they are too few to be sure. Review
      their ratings one by one
    finding: >-
      Exposures by size, {band}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd}
      ({cycle_p}).
    action: Recalibrate with exposure size in view; grade averages can hide this.
    basis: "Test: Jeffreys by band of EAD, Holm-adjusted. Thresholds: this policy's choice."

  - id: capital-under-estimated
    title: Capital by grade, without netting
    headline: Part of the book holds too little capital
    area: Capital
    part_of: [pd-understated, grade-understated, capital-shortfall]
    topic: Calibration and capital
    # Its allowance for chance leaves out the cycle, so it is only a remark, and only where the level is not to blame.
    remark: {capital.error.under_share_excess: {above: 0}, capital.error.under_share: {at_least: 0.05}, calibration.short_history: {above: 0},
             calibration.observed_to_predicted: {below: 1.05}}
    finding: >-
      Where capital is too low, it is so by {capital.error.under_amount}, or {capital.error.under_share} of
      the total; chance alone reaches {capital.error.under_share_noise} once in 1,000 samples.
    action: Do not net this against grades that hold too much; mend the grades concerned.
    basis: "Measure: after Xia et al., Eq. 27. Thresholds: this policy's choice."

  - id: latest-period
    title: The latest window against its PDs
    headline: The PDs are too low in the latest window
    area: Calibration
    part_of: [pd-understated, long-run-understated, segment-understated, pocket-understated]
    topic: Calibration and capital
    for_each: periods.latest_window
    red: {cycle_p: {below: 0.0005}, observed_to_predicted: {at_least: 1.25}}
    amber: {cycle_p: {below: 0.005}, observed_to_predicted: {at_least: 1.10}}
    finding: "Window {period}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({cycle_p})."
    action: Establish whether this is the cycle or a lasting change; do not rely on the pooled result.
    basis: "Test: Jeffreys, and against the level and the swings of the earlier years. Thresholds: this policy's choice."

  - id: bad-year
    title: The latest year against the cycle
    area: Over time
    topic: Calibration and capital
    remark:
      periods.latest.jeffreys_p: {below: 0.005}
      periods.latest.observed_to_predicted: {at_least: 1.10}
      periods.latest.worse_p: {at_least: 0.005}
    finding: >-
      The latest year defaulted at {periods.latest.default_rate} against a PD of {periods.latest.pd}, which is within
      the spread of the earlier years.
    basis: "A remark only. Thresholds: this policy's choice."

  - id: long-run-understated
    title: PDs against the long-run default rate
    headline: The PDs are below the long-run default rate
    area: Over time
    part_of: [pd-understated, pds-lowered, segment-understated, pocket-understated]
    cause: level
    topic: Calibration and capital
    # The years, not the loans, are the evidence here, and a few of them cannot reach the other rules' levels.
    red: {long_run.cycle_p: {below: 0.02}, long_run.cycle_ratio: {at_least: 1.25}}
    amber: {long_run.cycle_p: {below: 0.05}, long_run.cycle_ratio: {at_least: 1.12}}
    finding: >-
      Over {long_run.years} years the default rate averages {long_run.default_rate}. The long-run rate is put at
      {long_run.cycle_ratio} times today's PDs ({long_run.cycle_p}, allowing for the cycle).
    action: Recalibrate to the long-run average.
    basis: "CRR Art. 180(1)(a) asks for PDs from long-run averages, and sets no test. Test and thresholds: this policy's choice."

  - id: grade-long-run
    title: Each grade's PD against its long-run default rate
    headline: "The PD of grade {grade} is below its long-run default rate"
    area: Over time
    part_of: [grade-understated, pd-understated, long-run-understated, calibration-slope, slope-steep, segment-understated, pocket-understated]
    cause: grade
    subject: "{grade}"
    topic: Calibration and capital
    for_each: long_run.grades
    amber: {cycle_p_adjusted: {below: 0.002}, ratio: {above: 1.25}}
    finding: "Grade {grade} has defaulted at {default_rate} over {dates} dates, against today's PD of {current_pd} ({cycle_p})."
    action: Re-estimate the PD of each grade named.
    basis: "Test: Jeffreys on the effective obligors, Holm-adjusted. Thresholds: this policy's choice."

  - id: margin-too-small
    title: Margin of conservatism against estimation error
    headline: The margin of conservatism does not cover estimation error
    area: Over time
    topic: Calibration and capital
    amber: {long_run.margin_cover: {below: 1}}
    finding: "The PDs hold a margin of {long_run.margin_held}; estimation error alone calls for {long_run.margin_needed}."
    action: Raise the margin, or show the confidence level at which it was set.
    basis: "EBA/GL/2017/16 asks for such a margin and sets no level. Formula and confidence: this policy's choice."

  - id: best-estimate-understated
    title: PDs before the margin against defaults
    headline: The margin is covering for a best estimate that is too low
    area: Over time
    part_of: [pd-understated, long-run-understated, pds-lowered]
    topic: Calibration and capital
    amber: {long_run.best_estimate_p: {below: 0.01}, long_run.best_estimate_ratio: {at_least: 1.10}}
    finding: "The default rate is {long_run.best_estimate_ratio} times the PD before its margin ({long_run.best_estimate_p})."
    action: Recalibrate the best estimate, then add the margin.
    basis: "EBA/GL/2017/16, 89: calibration comes before the margin. Thresholds: this policy's choice."

  - id: segment-understated
    title: PDs by segment
    headline: "The PDs are too low where {variable} is {segment}"
    area: Calibration
    part_of: [pocket-understated, calibration-slope, slope-steep, grade-understated, pd-understated]
    cause: segment
    subject: "{variable} = {segment}"
    retest: {retest_p: {below: 0.05}}
    topic: Calibration and capital
    for_each: segments.results
    red: {cycle_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 2}, defaults: {at_least: 10}}
    amber: {cycle_p_adjusted: {below: 0.005}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Segment {variable} = {segment}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of
      {pd} ({cycle_p}).
    action: Calibrate this segment on its own, or add what drives it to the model.
    basis: "Test: Jeffreys, Holm-adjusted over all segments. Thresholds: this policy's choice."

  - id: pocket-understated
    title: Pockets of risk in the features
    headline: "The PDs are too low for loans with {pocket}"
    area: Calibration
    part_of: [segment-understated, calibration-slope, slope-steep]
    cause: pocket
    subject: "{pocket}"
    retest: {retest_p: {below: 0.05}}
    topic: Calibration and capital
    for_each: pockets.results
    amber: {search_p: {below: 0.01}, observed_to_predicted: {above: 1.25}}
    finding: >-
      Loans with {pocket}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({search_p},
      allowing for the search).
    action: Add what sets these loans apart to the model, or calibrate them on their own.
    basis: "Test: a scan of the features, Bonferroni-adjusted. Thresholds: this policy's choice."

  - id: grade-homogeneity
    title: Homogeneity within grades
    headline: "Grade {grade} mixes loans of unlike risk"
    area: Ranking
    part_of: [pocket-understated, segment-understated, challenger-better]
    topic: Rating scale and ranking
    for_each: pockets.homogeneity
    amber: {p_adjusted: {below: 0.005}, gap: {at_least: 2}}
    finding: "In grade {grade}, loans with {part} default at {default_rate} and the others at {other_default_rate} ({p})."
    action: Split the grade by this driver, or add the driver to the model.
    basis: "ECB Guide to internal models (July 2025), credit risk, 210, sets no test. Test: Fisher's, Bonferroni-adjusted. Thresholds: this policy's choice."

  - id: grade-order
    title: Order of the grades' PDs
    headline: "Grade {next_grade} has a lower PD than the better grade {grade}"
    area: Ranking
    topic: Rating scale and ranking
    for_each: calibration.grade_order
    amber: {latest_step: {below: -0.001}}
    finding: >-
      Grade {next_grade} has a lower PD ({next_latest_pd}) than the better grade {grade} ({latest_pd}); their default rates
      are {next_default_rate} and {default_rate}.
    action: Make the PDs rise along the scale, or merge the grades.
    basis: "Threshold: this policy's choice."

  - id: challenger-better
    title: Ranking against the challengers
    headline: A challenger ranks materially better
    area: Challengers
    topic: Challengers
    for_each: challengers.comparison
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.01}}
    unproven: {challengers.best_auc_lower: {below: 0.55}}
    undecided: "no challenger ranks clearly better than a coin, so finding no better model proves nothing"
    finding: >-
      {model} reaches an AUC of {auc} against the submitted {challengers.submitted.auc} (DeLong
      {better_p_adjusted}).[ On its PDs, RWA would change by {rwa_change}.]
    action: Review the model's risk drivers against the features that carry missed risk.
    basis: "Test: paired DeLong, Holm-adjusted over the challengers. Thresholds: this policy's choice."

  - id: calibration-slope
    title: Spread of the PDs against the spread of risk
    headline: PDs are spread wider than the risk
    area: Calibration
    part_of: [segment-understated, pocket-understated, grade-understated]
    cause: slope
    retest: {calibration.slope_retest_p: {below: 0.05}}
    topic: Calibration and capital
    # A slope under zero is a reversed ranking, which `slope-reversed` reports.
    amber: {calibration.slope: {at_least: 0, below: 0.85}, calibration.slope_cycle_p: {below: 0.005}}
    finding: >-
      The calibration slope is {calibration.slope}, not 1 ({calibration.slope_cycle_p}): the PDs differ more
      from loan to loan than the default rates do.
    action: Look for overfitting or noise in the PDs, and apply any recalibration that this report recommends.
    basis: "Test: Wald test of the slope, allowing for the cycle. Thresholds: this policy's choice."

  - id: slope-steep
    title: Spread of the risk against the spread of the PDs
    headline: Default rates rise more steeply than the PDs do
    area: Calibration
    topic: Calibration and capital
    cause: slope
    part_of: [segment-understated, pocket-understated, grade-understated]
    retest: {calibration.slope_retest_p: {below: 0.05}}
    amber: {calibration.slope: {above: 1.25}, calibration.slope_cycle_p: {below: 0.005}}
    finding: >-
      The calibration slope is {calibration.slope}, not 1 ({calibration.slope_cycle_p}): the PDs are too low for the riskier loans,
      relative to the safer ones.
    action: Recalibrate the PDs along the whole scale.
    basis: "Test: Wald test of the slope, allowing for the cycle. Thresholds: this policy's choice."

  - id: slope-reversed
    title: Sign of the calibration slope
    headline: The ranking is reversed
    area: Ranking
    part_of: [score-inverted, discrimination]
    topic: Rating scale and ranking
    amber: {calibration.slope: {below: 0}, calibration.slope_p: {below: 0.005}}
    finding: "The calibration slope is {calibration.slope}: the ranking is reversed, with higher PDs on the loans that default less."
    action: Check whether a score or a survival probability was sent as the PD, or the flag is reversed.
    basis: "Test: Wald test of the slope. Thresholds: this policy's choice."

  - id: extreme-pds
    title: Defaults at a PD of zero
    headline: Loans defaulted at a PD of zero
    area: Calibration
    topic: Calibration and capital
    amber: {sample.defaults_at_zero_pd: {above: 0}}
    finding: "Defaults among loans that were given a PD of exactly 0: {sample.defaults_at_zero_pd}."
    action: Submit unrounded PDs; no loan is free of risk.
    basis: "Threshold: this policy's choice."

  - id: pd-conservative
    title: Prudence of the PDs
    area: Calibration
    topic: Calibration and capital
    remark: {calibration.jeffreys_p: {above: 0.99}, calibration.observed_to_predicted: {below: 0.8}}
    finding: "PDs are conservative: a mean of {calibration.mean_pd} against a default rate of {sample.default_rate}."
    basis: "A remark only. Thresholds: this policy's choice."

  - id: discrimination
    title: Ranking power (AUC)
    headline: The PDs rank borrowers poorly
    area: Ranking
    part_of: [score-inverted]
    topic: Rating scale and ranking
    required: true
    red: {discrimination.auc_upper: {below: 0.55}}
    amber: {discrimination.auc_upper: {below: 0.60}}
    unproven: {discrimination.auc: {below: 0.60}}
    undecided: "the AUC is only {discrimination.auc}, but there are too few defaults to be sure of that"
    finding: "The AUC is {discrimination.auc} (interval {discrimination.auc_lower} to {discrimination.auc_upper}); chance gives 0.5."
    action: Redevelop the model's risk differentiation.
    basis: "No text sets a minimum AUC. Thresholds: this policy's choice."

  - id: score-inverted
    title: Direction of the score
    headline: The score is inverted
    area: Ranking
    topic: Rating scale and ranking
    red: {discrimination.auc_upper: {below: 0.5}}
    finding: "Higher PDs go with fewer defaults (AUC {discrimination.auc}): the score is inverted."
    action: Check whether a score or a survival probability was sent as the PD, or the flag is reversed.
    basis: "Threshold: this policy's choice."

  - id: auc-implausible
    title: Plausibility of the AUC
    headline: The ranking is too good to be out of sample
    area: Ranking
    topic: Rating scale and ranking
    red: {discrimination.auc_lower: {at_least: 0.99}, sample.defaults: {at_least: 20}}
    # Banks' real rating scales reach 0.95.
    amber: {discrimination.auc_lower: {at_least: 0.97}, sample.defaults: {at_least: 10}}
    finding: "An AUC of {discrimination.auc} suggests PDs that were set with knowledge of the outcomes."
    action: Obtain the PDs as they were stored at the start of the window.
    basis: "Thresholds: this policy's choice."

  - id: auc-below-declared
    title: AUC against the declared one
    headline: The AUC is below the declared one
    area: Ranking
    part_of: [score-inverted, discrimination, auc-decayed, auc-fallen]
    topic: Rating scale and ranking
    red: {discrimination.auc_drop: {at_least: 0.10}, discrimination.declared_auc_p: {below: 0.0005}}
    amber: {discrimination.auc_drop: {at_least: 0.02}, discrimination.declared_auc_p: {below: 0.005}}
    finding: "The AUC is {discrimination.latest_auc} against the declared {discrimination.declared_auc} ({discrimination.declared_auc_p})."
    action: Explain the fall, or correct the declared figure.
    basis: "Test: after ECB instructions 2.5.4.1. Thresholds: this policy's choice."

  - id: auc-decayed
    title: The AUC of later years against earlier ones
    headline: The ranking has weakened over the years
    area: Over time
    topic: Rating scale and ranking
    cause: ranking_decay
    red: {discrimination.decay: {at_least: 0.10}, discrimination.decay_p: {below: 0.0001}, discrimination.auc_since: {below: 0.65}}
    amber: {discrimination.decay: {at_least: 0.04}, discrimination.decay_p: {below: 0.003}}
    finding: >-
      The AUC was {discrimination.auc_before} in the earlier years, and has been {discrimination.auc_since} in the last
      {discrimination.years_since} ({discrimination.decay_p}).
    action: Find which risk drivers have weakened or gone stale.
    basis: "Test: DeLong's variances at the clearest break, Bonferroni-adjusted and allowing for the cycle. Thresholds: this policy's choice."

  - id: auc-fallen
    title: The latest AUC against earlier years
    headline: The ranking has weakened in the latest year
    area: Over time
    part_of: [auc-decayed]
    topic: Rating scale and ranking
    red: {discrimination.latest_drop: {at_least: 0.10}, discrimination.latest_drop_p: {below: 0.0001}}
    amber: {discrimination.latest_drop: {at_least: 0.04}, discrimination.latest_drop_p: {below: 0.003}}
    finding: "The AUC is now {discrimination.latest_auc}, against {discrimination.earlier_auc} before ({discrimination.latest_drop_p})."
    action: Find which risk drivers have weakened.
    basis: "Test: DeLong's variances, allowing for the cycle. Thresholds: this policy's choice."

  - id: grade-inversion
    title: Order of the grades' default rates
    headline: "Grade {next_grade} defaults less often than the better grade {grade}"
    area: Ranking
    part_of: [score-inverted]
    topic: Rating scale and ranking
    for_each: calibration.grade_order
    amber: {inverted_p_adjusted: {below: 0.01}}
    finding: "Grade {next_grade} defaults at {next_default_rate}, less than the better grade {grade} at {default_rate} ({inverted_p})."
    action: Review how borrowers are assigned to these grades.
    basis: "Test: Fisher's exact test, Holm-adjusted. Threshold: this policy's choice."

  - id: segment-ranking
    title: Ranking within segments
    headline: "The PDs rank poorly where {variable} is {segment}"
    area: Ranking
    part_of: [score-inverted, discrimination, calibration-slope, slope-steep]
    topic: Rating scale and ranking
    for_each: segments.results
    amber: {auc_p_adjusted: {below: 0.001}, auc_drop: {at_least: 0.10}}
    finding: "Segment {variable} = {segment}: the AUC is {auc} where its PDs imply {implied_auc} ({auc_p})."
    action: Check whether the model suits this segment.
    basis: "Test: DeLong, Holm-adjusted. Thresholds: this policy's choice."

  - id: concentration
    title: Concentration in one grade
    headline: One grade holds most of the book
    area: Ranking
    topic: Rating scale and ranking
    amber: {rating_system.largest_grade_share: {above: 0.60}}
    finding: "The largest grade holds {rating_system.largest_grade_share} of obligors (Herfindahl index {rating_system.herfindahl})."
    action: Split the grade, or show that its obligors share one risk.
    basis: "CRR Art. 170(1)(d) bars undue concentration but sets no figure. Threshold: this policy's choice."

  - id: data-quality
    title: Validity of the rows
    headline: Invalid rows were left out
    area: Data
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
    title: Readability of the outcomes
    headline: Unreadable outcomes could hide defaults
    area: Data
    part_of: [data-quality]
    topic: Data and reconciliation
    red: {sample.unknown_outcome_share: {at_least: 0.25}}
    amber: {sample.unknown_outcome_share: {at_least: 0.05}}
    finding: "If the rows with no readable outcome all defaulted, they are {sample.unknown_outcome_share} of all defaults."
    action: Establish the outcome of each such loan.
    basis: "Thresholds: this policy's choice."

  - id: conflicting-outcomes
    title: Default flags against events
    headline: Default flags contradict the events
    area: Data
    topic: Data and reconciliation
    amber: {lifetime.conflicting_outcomes: {above: 0}}
    finding: "Loans whose default flag disagrees with their time and event: {lifetime.conflicting_outcomes}."
    action: Establish which is right; the one-year tests follow the flag.
    basis: "Threshold: this policy's choice."

  - id: informative-censoring
    title: Loans lost from view
    headline: The loans lost from view were the riskier ones
    area: Data
    topic: Data and reconciliation
    amber: {plausibility.lost_auc_p: {below: 0.001}, plausibility.lost_auc: {at_least: 0.60}}
    finding: >-
      The {plausibility.lost_loans} loans that left view early with no event had the higher PDs
      (AUC {plausibility.lost_auc}, {plausibility.lost_auc_p}). Defaults may be missing.
    action: Establish what became of those loans; if they are merely young, `origination` will show it.
    basis: "Test: DeLong. Thresholds: this policy's choice."

  - id: defaults-outside-cohorts
    title: Defaults covered by the cohorts
    headline: Many defaults are in no cohort
    area: Data
    topic: Data and reconciliation
    amber: {sample.uncovered_default_share: {at_least: 0.25}}
    finding: "{sample.uncovered_default_share} of the defaults are of loans with no row at their window's start, so no one-year test sees them."
    action: Check for missing snapshots; if these are new loans, rely on the lifetime section for them.
    basis: "Threshold: this policy's choice."

  - id: window-incomplete
    title: Completeness of the latest window
    headline: The latest window has almost no defaults
    area: Data
    topic: Data and reconciliation
    for_each: periods.latest_window
    amber: {observed_to_predicted: {below: 0.1}, jeffreys_p: {above: 0.999999}, good_year_p: {below: 0.02}}
    finding: "Window {period}: {defaults} defaults in {loans} loans at a PD of {pd}. If it has not ended, it dilutes every pooled test."
    action: Give `observed_until`, so that windows that have not ended are left out.
    basis: "Test: correlated binomial, so that a good year is no finding. Thresholds: this policy's choice."

  - id: window-without-defaults
    title: Completeness of every window
    headline: A window has fewer defaults than a good year explains
    area: Data
    part_of: [window-incomplete]
    topic: Data and reconciliation
    for_each: periods.windows
    amber: {observed_to_predicted: {below: 0.1}, jeffreys_p: {above: 0.999999}, good_year_p: {below: 0.001}}
    finding: "Window {period}: {defaults} defaults in {loans} loans at a PD of {pd}."
    action: Check that this window's defaults were joined to its loans.
    basis: "Test: correlated binomial. Thresholds: this policy's choice."

  - id: in-default-share
    title: Loans marked as already in default
    area: Data
    topic: Data and reconciliation
    # A seasoned book's stock is often several years' defaults, so its size shows nothing.
    remark: {sample.in_default_share: {above: 0}}
    finding: >-
      {sample.in_default_share} of loans are marked as in default at the start, and so escape the back-test. Only their
      default dates can confirm that they were.
    basis: "A remark only."

  - id: in-default-with-pd
    title: PDs of loans marked as in default
    headline: Loans marked as in default carry a performing PD
    area: Data
    topic: Data and reconciliation
    amber: {sample.in_default_with_pd_ratio: {at_least: 0.10}}
    finding: >-
      {sample.in_default_with_pd} loans marked as in default have a PD under 100%, against {sample.defaults}
      defaults in the back-test. They may have defaulted during the window.
    action: Confirm their default dates against the default register.
    basis: "A defaulted exposure has a PD of 100% (CRE32.3). Threshold: this policy's choice."

  - id: register-unmatched
    title: The register against the snapshots
    headline: Defaults in the register match no snapshot
    area: Data
    topic: Data and reconciliation
    red: {sample.unmatched_default_share: {at_least: 0.25}, sample.unmatched_defaults: {at_least: 5}}
    amber: {sample.unmatched_default_share: {at_least: 0.05}, sample.unmatched_defaults: {at_least: 2}}
    finding: >-
      {sample.unmatched_defaults} defaults in the register ({sample.unmatched_default_share} of those that the
      snapshots span) are of ids that no snapshot holds, so no test sees them.
    action: Establish whether these obligors belong to the model, and if so why no snapshot has them.
    basis: "Thresholds: this policy's choice."

  - id: register-span
    title: The default dates against the period tested
    headline: The default dates do not cover the period tested
    area: Data
    topic: Data and reconciliation
    for_each: sample.silence
    # A good year may bring a quarter of the usual defaults, so a few that were due show nothing.
    red: {defaults_due: {at_least: 20}, months: {at_least: 4}, share: {at_least: 0.25}}
    amber: {defaults_due: {at_least: 20}, months: {at_least: 1.5}}
    finding: "No default is dated from {start} to {end}, where about {defaults_due} were due. If they are missing, the default rate is too low."
    action: Obtain the whole register, or test only the period that it covers.
    basis: "Thresholds: this policy's choice."

  - id: marked-before-default
    title: Marks of default against default dates
    headline: Loans are marked as in default before their default date
    area: Data
    topic: Data and reconciliation
    red: {sample.marked_early_share: {at_least: 0.25}, sample.marked_early: {at_least: 5}}
    amber: {sample.marked_early_share: {at_least: 0.05}, sample.marked_early: {at_least: 2}}
    finding: >-
      {sample.marked_early} obligors are marked as in default at a date before their default. They escape the
      back-test, where they would be up to {sample.marked_early_share} of the defaults.
    action: Obtain the snapshots as they stood on their dates, or correct the default dates.
    basis: "Thresholds: this policy's choice."

  - id: in-default-unconfirmed
    title: Default dates of loans marked as in default
    headline: No default date confirms loans that are marked as in default
    area: Data
    topic: Data and reconciliation
    amber: {sample.in_default_unconfirmed_share: {at_least: 0.005}, sample.in_default_unconfirmed: {at_least: 2}}
    finding: >-
      {sample.in_default_unconfirmed} loans ({sample.in_default_unconfirmed_share}) are marked as in default, or
      are past due, with no default on record by then. Defaults may be missing.
    action: Complete the default register, or correct the marks.
    basis: "Thresholds: this policy's choice."

  - id: pd-outside-band
    title: PDs against the bands that name their grades
    area: Data
    topic: Data and reconciliation
    for_each: plausibility.bands
    remark: {pd: {at_least: 0}}
    finding: "The band {grade} has a mean PD of {pd}, which lies outside it."
    basis: "A remark only."

  - id: pd-off-master-scale
    title: PDs against the master scale
    headline: PDs disagree with the master scale
    area: Data
    topic: Data and reconciliation
    red: {sample.off_scale_pd_share: {at_least: 0.10}, sample.off_scale_pds_below: {above: 0}}
    amber: {sample.off_scale_pd_share: {at_least: 0.01}}
    finding: >-
      {sample.off_scale_pds} loans ({sample.off_scale_pd_share} of loans or of exposure) carry a PD that is not their
      grade's in the master scale; for {sample.off_scale_pds_below} it is lower.
    action: Establish which version of the scale applies, and correct the PDs.
    basis: "Thresholds: this policy's choice."

  - id: grade-off-master-scale
    title: Grades against the score bands
    headline: Grades disagree with the master scale's score bands
    area: Data
    topic: Data and reconciliation
    red: {sample.off_scale_grade_share: {at_least: 0.10}, sample.off_scale_grades_better: {above: 0}}
    amber: {sample.off_scale_grade_share: {at_least: 0.01}}
    finding: >-
      {sample.off_scale_grades} loans ({sample.off_scale_grade_share} of loans or of exposure) are not in the grade
      of their score; {sample.off_scale_grades_better} are in a better one.
    action: Mark overrides with `overridden`, and correct the other grades.
    basis: "Thresholds: this policy's choice."

  - id: performing-at-pd-one
    title: PDs of 100% on performing loans
    headline: Performing loans have a PD of 100%
    area: Data
    topic: Data and reconciliation
    amber: {sample.performing_at_pd_one: {above: 0}}
    finding: "Loans with a PD of 100% that are not marked as in default, and so carry no capital: {sample.performing_at_pd_one}."
    action: Mark them with `in_default`, or correct their PDs.
    basis: "Threshold: this policy's choice."

  - id: class-limits
    title: Exposures against their class's limits
    headline: Exposures are too large for their retail class
    area: Data
    topic: Data and reconciliation
    for_each: plausibility.limits
    red: {shortfall: {at_least: 0.10}, binding: {above: 0}}
    amber: {ead_share: {at_least: 0.02}}
    remark: {loans: {above: 0}}
    finding: "{limit}: {loans} exposures, {ead_share} of the EAD. Reclassified, they would add {shortfall_amount} ({shortfall})."
    action: Move them to the class that they belong in, or show that they are within the limit.
    basis: "Limits: CRE30.20(3) and 30.24(3). Thresholds: this policy's choice."

  - id: obligor-grades
    title: One grade for each non-retail obligor
    headline: Non-retail obligors carry several grades
    area: Data
    cause: obligor
    topic: Data and reconciliation
    red: {plausibility.split_effect: {at_least: 0.10}}
    amber: {plausibility.split_obligors: {above: 0}}
    finding: >-
      Obligors with more than one grade: {plausibility.split_obligors} ({plausibility.split_share}).[ At the PD of each
      one's largest exposure, capital plus expected loss changes by {plausibility.split_effect}.]
    action: Give each obligor one grade, or show that transfer risk or a guarantee explains the difference.
    basis: "CRE36.12 and CRR Art. 172(1)(e). Thresholds: this policy's choice."

  - id: own-lgd-barred
    title: Use of own LGDs
    headline: Own LGDs are used where the foundation approach is required
    area: Data
    topic: Data and reconciliation
    amber: {plausibility.barred_own_lgd: {above: 0}}
    finding: "Exposures to financials, public-sector entities or very large corporates that are declared as advanced: {plausibility.barred_own_lgd}."
    action: Use the supervisory LGD, unless they are specialised lending.
    basis: "CRE30.18 and 30.34. Threshold: this policy's choice."

  - id: foundation-lgd
    title: Foundation LGDs against the supervisory values
    headline: Foundation LGDs lie under the supervisory values
    area: Data
    topic: Data and reconciliation
    amber: {plausibility.foundation_lgd_low: {above: 0}}
    finding: "Unsecured exposures that may not use an own LGD, yet have one under the supervisory 40%, or 45% for sovereigns and financials: {plausibility.foundation_lgd_low}."
    action: Use the supervisory LGD, or correct the collateral.
    basis: "CRE32.6. Threshold: this policy's choice."

  - id: lgd-under-floor
    title: LGDs against the unsecured floor
    headline: LGDs lie under the unsecured floor with no collateral given
    area: Capital
    topic: Data and reconciliation
    amber: {capital.unfloored_lgd_share: {at_least: 0.01}}
    finding: >-
      {capital.unfloored_lgd_share} of exposure has an LGD under the unsecured floor and no collateral type.
      If it is unsecured, RWA rise by {capital.unfloored_lgd_rwa}.
    action: Submit the `collateral` column.
    basis: "Floors: CRE32.16 and 32.58. Threshold: this policy's choice."

  - id: rwa-reconciliation
    title: Reported RWA against recomputed
    headline: The bank's RWA do not reconcile
    area: Capital
    topic: Data and reconciliation
    red: {reconciliation.gross_gap: {at_least: 0.05}}
    amber: {reconciliation.gross_gap: {at_least: 0.01}}
    finding: >-
      The bank reports RWA of {reconciliation.reported_rwa} against {reconciliation.recomputed_rwa} recomputed
      ({reconciliation.rwa_gap}). Without netting, the differences come to {reconciliation.gross_gap}.
    action: Trace the largest breaks through the bank's capital engine.
    basis: "Thresholds: this policy's choice."

  - id: declared-totals
    title: Declared totals against the data
    headline: The data do not add up to the declared totals
    area: Data
    topic: Data and reconciliation
    for_each: reconciliation.declared
    red: {absolute_gap: {at_least: 0.05}}
    amber: {absolute_gap: {at_least: 0.01}}
    finding: "{item}: the bank declared {declared}, and the data give {found} ({gap})."
    action: Obtain the whole portfolio, or an explanation of the difference.
    basis: "Thresholds: this policy's choice."

  - id: model-reproduces-pds
    title: The model file against the submitted PDs
    headline: The model does not reproduce the submitted PDs
    area: Data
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
    title: The book against the development sample
    headline: The book has moved away from the development sample
    area: Stability
    topic: Data and reconciliation
    for_each: stability.variables
    amber: {psi: {at_least: 0.25}, psi_p_adjusted: {below: 0.01}}
    finding: "{variable} has shifted since development (PSI {psi})."
    action: Show that the development data still represent the book.
    basis: "A PSI of 0.25 is a convention. Thresholds: this policy's choice."

  - id: lgd-understated
    title: LGDs against realised losses
    headline: Realised losses exceed the LGD
    area: Loss rates
    cause: lgd
    topic: Calibration and capital
    red: {lgd.t_test_p: {below: 0.0005}, lgd.realised_to_estimated: {at_least: 1.10}}
    amber: {lgd.t_test_p: {below: 0.005}, lgd.realised_to_estimated: {at_least: 1.05}}
    finding: >-
      On {lgd.facilities} closed defaults the realised LGD is {lgd.realised} against an estimate of
      {lgd.estimated} ({lgd.t_test_p}).
    action: Re-estimate the LGD, and hold its part of the shortfall as an add-on until then.
    basis: "Test: ECB instructions 2.6.2.1. Thresholds: this policy's choice."

  - id: lgd-weighted
    title: LGDs against realised losses, by the money held
    headline: The LGD is too low where the money is
    area: Loss rates
    part_of: [lgd-understated]
    cause: lgd
    topic: Calibration and capital
    red: {lgd.weighted_p: {below: 0.0005}, lgd.shortfall: {at_least: 0.10}}
    amber: {lgd.weighted_p: {below: 0.005}, lgd.shortfall: {at_least: 0.05}}
    finding: "At the losses realised on loans of like size, capital plus expected loss would change by {lgd.shortfall} ({lgd.weighted_p})."
    action: Re-estimate the LGD with the size of exposure in view.
    basis: "Test and thresholds: this policy's choice."

  - id: lgd-class-understated
    title: Each LGD class against its realised losses
    headline: "The LGD class {grade} is too low"
    area: Loss rates
    part_of: [lgd-understated, lgd-weighted]
    topic: Calibration and capital
    for_each: lgd.grades
    amber: {t_test_p_adjusted: {below: 0.002}, gap: {at_least: 0.05}, facilities: {at_least: 20}}
    finding: "LGD class {grade}: {facilities} defaults lost {realised} against an estimate of {estimated} ({t_test_p})."
    action: Re-estimate each class named.
    basis: "Test: ECB instructions 2.6.2.1, Holm-adjusted. Thresholds: this policy's choice."

  - id: lgd-ranking
    title: The LGD's ranking against the initial validation
    headline: The LGD ranks losses worse than it did
    area: Loss rates
    topic: Rating scale and ranking
    amber: {lgd.gauc_drop: {at_least: 0.02}, lgd.gauc_p: {below: 0.005}}
    finding: "The generalised AUC is {lgd.gauc} against {lgd.initial_gauc} initially ({lgd.gauc_p})."
    action: Find which drivers of loss have weakened.
    basis: "Test: ECB instructions 2.6.3.1. Thresholds: this policy's choice."

  - id: elbe-biased
    title: ELBE against realised losses
    headline: The best estimate of loss on defaulted exposures is off
    area: Loss rates
    topic: Calibration and capital
    for_each: lgd.elbe
    amber: {t_test_p_adjusted: {below: 0.005}, absolute_gap: {at_least: 0.05}, facilities: {at_least: 20}}
    finding: "At {age} years in default ({grade}), {facilities} workouts lost {realised} against an ELBE of {estimated} ({t_test_p})."
    action: Re-estimate the ELBE at these ages.
    basis: "Test: ECB instructions 2.7.2.1, two-sided and Holm-adjusted. Thresholds: this policy's choice."

  - id: lgd-in-default-understated
    title: LGD in-default against realised losses
    headline: The LGD of defaulted exposures is too low
    area: Loss rates
    topic: Calibration and capital
    for_each: lgd.in_default
    amber: {t_test_p_adjusted: {below: 0.005}, gap: {at_least: 0.03}, facilities: {at_least: 20}}
    finding: "At {age} years in default ({grade}), {facilities} workouts lost {realised} against an estimate of {estimated} ({t_test_p})."
    action: Re-estimate the LGD in-default at these ages.
    basis: "Test: ECB instructions 2.8.2.1, Holm-adjusted. Thresholds: this policy's choice."

  - id: ccf-understated
    title: Conversion factors against drawings at default
    headline: Drawings before default exceed the CCF
    area: Loss rates
    cause: ccf
    topic: Calibration and capital
    red: {ccf.t_test_p: {below: 0.0005}, ccf.realised_to_estimated: {at_least: 1.25}}
    amber: {ccf.t_test_p: {below: 0.005}, ccf.realised_to_estimated: {at_least: 1.05}}
    finding: "On {ccf.facilities} defaults the realised CCF is {ccf.realised} against an estimate of {ccf.estimated} ({ccf.t_test_p})."
    action: Re-estimate the CCF, and hold its part of the shortfall as an add-on until then.
    basis: "Test: ECB instructions 2.9.3.1. Thresholds: this policy's choice."

  - id: ccf-weighted
    title: Conversion factors, by the money undrawn
    headline: The CCF is too low where the money is
    area: Loss rates
    part_of: [ccf-understated]
    cause: ccf
    topic: Calibration and capital
    red: {ccf.weighted_p: {below: 0.0005}, ccf.shortfall: {at_least: 0.10}}
    amber: {ccf.weighted_p: {below: 0.005}, ccf.shortfall: {at_least: 0.03}}
    finding: "At the drawings seen on lines of like size, capital plus expected loss would change by {ccf.shortfall} ({ccf.weighted_p})."
    action: Re-estimate the CCF with the size of the line in view.
    basis: "Test and thresholds: this policy's choice."

  - id: ccf-class-understated
    title: Each CCF class against its drawings
    headline: "The CCF class {grade} is too low"
    area: Loss rates
    part_of: [ccf-understated, ccf-weighted]
    topic: Calibration and capital
    for_each: ccf.grades
    amber: {t_test_p_adjusted: {below: 0.002}, gap: {at_least: 0.05}, facilities: {at_least: 20}}
    finding: "CCF class {grade}: {facilities} defaults drew {realised} against an estimate of {estimated} ({t_test_p})."
    action: Re-estimate each class named.
    basis: "Test: ECB instructions 2.9.3.1, Holm-adjusted. Thresholds: this policy's choice."

  - id: ccf-ranking
    title: The CCF's ranking against the initial validation
    headline: The CCF ranks drawings worse than it did
    area: Loss rates
    topic: Rating scale and ranking
    amber: {ccf.gauc_drop: {at_least: 0.02}, ccf.gauc_p: {below: 0.005}}
    finding: "The generalised AUC is {ccf.gauc} against {ccf.initial_gauc} initially ({ccf.gauc_p})."
    action: Find which drivers of drawings have weakened.
    basis: "Test: ECB instructions 2.9.4.1. Thresholds: this policy's choice."

  - id: ead-understated
    title: Direct EAD estimates against amounts at default
    headline: Amounts drawn at default exceed the EAD
    area: Loss rates
    cause: direct_ead
    topic: Calibration and capital
    red: {ccf.direct_p: {below: 0.0005}, ccf.direct_shortfall: {at_least: 0.10}}
    amber: {ccf.direct_p: {below: 0.005}, ccf.direct_shortfall: {at_least: 0.03}}
    finding: "On {ccf.direct_facilities} defaults the amount drawn differs from the estimate by {ccf.direct_shortfall} ({ccf.direct_p})."
    action: Re-estimate the EAD.
    basis: "Test: ECB instructions 2.9.3.2. Thresholds: this policy's choice."

  - id: ead-reconciliation
    title: Reported EAD against drawn and undrawn amounts
    headline: The EAD does not follow from the drawn and undrawn amounts
    area: Data
    cause: ead_recomputed
    topic: Data and reconciliation
    red: {ccf.ead_gap: {at_most: -0.05}}
    amber: {ccf.ead_gross_gap: {at_least: 0.01}}
    finding: >-
      The bank reports an EAD of {ccf.ead_reported} against {ccf.ead_recomputed} recomputed ({ccf.ead_gap}). Rows that
      differ: {ccf.ead_breaks}.
    action: Trace the largest breaks through the bank's systems.
    basis: "Thresholds: this policy's choice."

  - id: leaking-features
    title: Features that reveal the outcome
    headline: A declared feature gives the outcome away
    area: Data
    topic: Challengers
    amber: {challengers.leaking_features: {above: 0}}
    finding: "Declared features that reveal the outcome, and were kept from the challengers: {challengers.leaking_features}."
    action: Confirm that the bank's model does not use them.
    basis: "Threshold: this policy's choice."

  - id: development-overlap
    title: Overlap of development and validation
    headline: Development loans recur in the validation sample
    area: Data
    topic: Challengers
    amber: {challengers.recurring_share: {at_least: 0.05}}
    finding: "{challengers.recurring_loans} development rows recur in the validation sample, so the back-test is not independent of the model's fit."
    action: Report the results on the loans that the model never saw.
    basis: "Threshold: this policy's choice."

  - id: development-misleads
    title: The development sample as a teacher
    area: Challengers
    topic: Challengers
    remark: {challengers.development_loss: {above: 0}}
    finding: >-
      Challengers trained on the development sample lose {challengers.development_loss} of AUC, so they were trained on
      the validation sample instead. Check how that file was built.
    basis: "A remark only."

  - id: selection-bias
    title: Training on approved loans alone
    headline: Training on approved loans alone weakens the ranking
    area: Challengers
    part_of: [challenger-better]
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
    title: PDs on all applicants
    headline: The PDs are too low for loans like those declined
    area: Stability
    topic: Challengers
    # That the declined are riskier is the point of declining them. The fault is PDs that do not say so.
    amber: {selection.calibration_p: {below: 0.005}, selection.calibration_change: {at_least: 1.10}}
    finding: >-
      Reweighted to all applicants, the default rate is {selection.default_rate_reweighted} against a mean PD of
      {selection.mean_pd_reweighted} ({selection.calibration_p}).
    action: Validate again before acceptance criteria are loosened.
    basis: "Assumes selection on the declared features. Thresholds: this policy's choice."

  - id: selection-overlap
    title: Overlap of accepted and declined applicants
    headline: Many declined applicants resemble no accepted loan
    area: Stability
    topic: Challengers
    amber: {selection.unsupported_share: {at_least: 0.25}, selection.acceptance_auc: {at_least: 0.55}}
    finding: >-
      {selection.unsupported_share} of declined applicants had almost no chance of acceptance. For all applicants the
      default rate can only be bounded, from {selection.default_rate_lower} to {selection.default_rate_upper}.
    action: Do not use the model on such applicants without new evidence.
    basis: "Thresholds: this policy's choice."

  - id: dynamic-better
    title: Ranking against a behavioural model
    headline: A model that follows behaviour ranks materially better
    area: Challengers
    part_of: [challenger-better]
    topic: Challengers
    for_each: dynamic.comparison
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.005}}
    unproven: {dynamic.best_auc_lower: {below: 0.55}}
    undecided: "no challenger ranks clearly better than a coin, so finding no better model proves nothing"
    finding: >-
      Over {dynamic.landmarks} landmark ages, {model} reaches a mean AUC of {mean_auc} against the submitted
      {dynamic.submitted.mean_auc} ({better_p_adjusted}).
    action: Let the PD follow the marker as it changes over the loan's life.
    basis: "Test: paired, by loan, Holm-adjusted over the models. Thresholds: this policy's choice."

  - id: lifetime-understated
    title: Default curve against observed defaults
    headline: The default curve is below the observed one
    area: Lifetime
    topic: Lifetime
    for_each: lifetime.horizons
    red: {binomial_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 1.25}}
    amber: {binomial_p_adjusted: {below: 0.005}, observed_to_predicted: {at_least: 1.10}}
    unproven: {lifetime.observed_to_predicted_upper: {at_least: 1.25}}
    finding: >-
      Months {span}: {defaults} defaults give a rate of {default_rate} against a predicted {predicted} (binomial
      {binomial_p}; allowing for a common shock, {correlated_binomial_p}).
    action: Re-estimate the term structure, and review the lifetime provisions that rest on it.
    basis: "Test: binomial, allowing for censoring, Holm-adjusted over the horizons. Thresholds: this policy's choice."

  - id: lifetime-interval-understated
    title: Each stretch of each curve against its defaults
    headline: "The default curve is too low in months {span}"
    area: Lifetime
    part_of: [lifetime-understated]
    topic: Lifetime
    for_each: lifetime.intervals
    red: {binomial_p_adjusted: {below: 0.0001}, observed_to_predicted: {at_least: 1.25}, excess: {at_least: 0.20}}
    amber: {binomial_p_adjusted: {below: 0.005}, observed_to_predicted: {at_least: 1.25}, excess: {at_least: 0.03}}
    finding: "{curves}, months {span}: {defaults} defaults give a rate of {default_rate} against a predicted {predicted} ({binomial_p})."
    action: Re-estimate the term structure for these months.
    basis: "Test: binomial, allowing for censoring, Holm-adjusted over all stretches. Thresholds: this policy's choice."

  - id: lifetime-grade-understated
    title: Each grade's curve against its defaults
    headline: "The default curve of grade {grade} is too low"
    area: Lifetime
    part_of: [lifetime-understated, grade-understated]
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
    title: Form of the default curves
    headline: Default curves fall or are out of range
    area: Lifetime
    topic: Lifetime
    red: {lifetime.invalid_share: {at_least: 0.05}}
    amber: {lifetime.invalid_share: {above: 0}}
    finding: >-
      {lifetime.invalid_share} of the {lifetime.curves} curves cannot be cumulative PDs. Curves that fall:
      {lifetime.falling}. Curves outside 0 to 100%: {lifetime.out_of_range}.
    action: Check the curve's `kind` and units, then correct the curves; a cumulative PD cannot fall.
    basis: "Thresholds: this policy's choice."

  - id: curve-disagrees-with-pd
    title: Default curves against the PD
    headline: Default curves disagree with the PD
    area: Lifetime
    topic: Lifetime
    amber: {lifetime.disagreeing: {above: 0}}
    finding: >-
      On {lifetime.disagreeing} of {lifetime.curves} loans the curve does not pass through the submitted PD. The
      largest gap is {lifetime.largest_disagreement} of probability.
    action: Reconcile the two, or document why capital and provisions use different PDs.
    basis: "Threshold: this policy's choice."

  - id: lifetime-challenger-better
    title: Lifetime ranking against survival models
    headline: A survival model ranks materially better over the lifetime
    area: Lifetime
    part_of: [challenger-better]
    topic: Lifetime
    for_each: lifetime.models
    red: {auc_gap: {at_least: 0.10}, better_p_adjusted: {below: 0.001}}
    amber: {auc_gap: {at_least: 0.02}, better_p_adjusted: {below: 0.005}}
    unproven: {lifetime.best_auc_lower: {below: 0.55}}
    undecided: "no challenger ranks clearly better than a coin, so finding no better model proves nothing"
    finding: >-
      Up to month {lifetime.last_month}, {model} reaches a mean AUC of {mean_auc} against the submitted curve's
      {lifetime.submitted.mean_auc} ({better_p_adjusted}).
    action: Review the curve's risk drivers, and whether their effects change with the loan's age.
    basis: "Test: paired, weighted for censoring, Holm-adjusted over the challengers. Thresholds: this policy's choice."

  - id: prepayment-miscalibrated
    title: Prepayment curve against observed prepayment
    headline: The prepayment curve does not match the observed one
    area: Lifetime
    topic: Lifetime
    for_each: lifetime.prepayment_curve
    amber: {binomial_p_adjusted: {below: 0.005}, relative_error: {at_least: 0.20}}
    finding: >-
      By month {month}, {observed} of loans prepaid against a predicted {predicted} (binomial {binomial_p}).
    action: Re-estimate the prepayment curve, and review the exposures and provisions that rest on it.
    basis: "Test: two-sided binomial, allowing for censoring, Holm-adjusted over the horizons. Thresholds: this policy's choice."

  - id: prepayment-curve-invalid
    title: Form of the prepayment curves
    headline: Prepayment curves fall or are out of range
    area: Lifetime
    topic: Lifetime
    amber: {lifetime.prepayment.invalid_share: {above: 0}}
    finding: >-
      {lifetime.prepayment.invalid_share} of the prepayment curves fall, are negative, or pass 100% alone or
      with the default curve.
    action: Check the `kind`, `default` and units of the `prepayment_curve`, then correct the curves.
    basis: "Threshold: this policy's choice."

  - id: curve-untested
    title: Reach of the curve's tests
    area: Lifetime
    topic: Lifetime
    remark: {lifetime.tested_share: {below: 1}}
    finding: "The curve runs to month {lifetime.curve_end}, but could be tested only to month {lifetime.last_month}."
    basis: "A remark only."

  - id: grade-loses-money
    title: Realised profit by grade
    area: Lifetime
    topic: Lifetime
    for_each: profit.grades
    remark: {loss_p_adjusted: {below: 0.01}, realised: {at_most: -0.01}}
    finding: "Grade {grade} returned {realised} of the amount lent on {loans} loans, before costs ({loss_p})."
    basis: "A remark only: it concerns pricing, not the PD model. Thresholds: this policy's choice."

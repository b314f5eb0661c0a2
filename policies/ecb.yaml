format: 1
name: ECB annual PD validation
version: "3"
description: CRR3 capital, the ECB's PD tests and its 1 to 4 deficiency scale; no input is assumed.
extends: basel3

capital: {regime: crr3}
assume: {}
# Validation reporting instructions, 2.4.2: an RWA effect of 5% is major and 10% severe. They count it in either
# direction; this policy grades only a shortfall, and measures it on capital plus expected loss.
deficiency_scale:
  {metric: shortfall.total, interval: [shortfall.lower, shortfall.upper], major: 0.05, severe: 0.10, surplus_counts: false}
# Guide to internal models (July 2025), credit risk, 230: an obligor that leaves counts as one, with no adjustment.
calibration: {censoring: count}

rules:
  - {id: challenger-better, required: true}

  - id: capital-inputs
    title: The bank's own capital inputs
    area: Capital
    topic: Data and reconciliation
    required: true
    inconclusive: {sample.assumed_inputs: {above: 0}}
    basis: "EAD, LGD, asset class and maturity must come from the bank. This policy's choice."

  - id: pd-significantly-low
    title: Jeffreys test of the portfolio
    headline: The Jeffreys test rejects the portfolio's PD
    area: Calibration
    part_of: [pd-understated, long-run-understated, segment-understated, pocket-understated]
    topic: Calibration and capital
    amber: {calibration.jeffreys_p: {below: 0.01}, calibration.observed_to_predicted: {at_least: 1.10}, calibration.short_history: {above: 0}}
    finding: >-
      The default rate is {calibration.observed_to_predicted} times the mean PD (Jeffreys {calibration.jeffreys_p}).
    action: Investigate, as for any breach of a back-testing threshold.
    basis: "Test: ECB instructions 2.5.3.1, which name no significance level. Thresholds: this policy's choice."

  - id: history
    title: Length of the history
    area: Over time
    topic: Calibration and capital
    remark: {long_run.years: {below: 5}}
    finding: "The back-test is too short for a long-run average, which needs five years; it has {long_run.years}."
    basis: "Five years is the ECB's expectation (Guide to internal models, July 2025, credit risk, 236). A remark, by this policy's choice."

  - id: grades-lean
    title: Runs of grades against their long-run rates
    area: Over time
    topic: Calibration and capital
    remark: {long_run.run_too_low: {at_least: 4}, long_run.years: {at_least: 5}}
    finding: >-
      In {long_run.run_too_low} neighbouring grades the long-run default rate lies above today's PD.[ With each grade's
      long-run rate as its PD, RWA change by {long_run.rwa_gap}.]
    basis: "ECB Guide to internal models (July 2025), credit risk, 245. A remark, by this policy's choice."

  - id: number-of-grades
    title: Number of grades
    headline: The scale has fewer than seven grades
    area: Ranking
    topic: Rating scale and ranking
    prescribed: true
    red: {rating_system.grades: {below: 7}, rating_system.non_retail_share: {above: 0}}
    finding: "The scale has {rating_system.grades} grades for performing obligors; non-retail exposures need seven."
    action: Extend the scale, or submit all its grades under `grades`.
    basis: "CRR Art. 170(1)(b), for corporates, institutions and central governments."

  - id: auc-since-initial
    title: AUC against the initial validation
    headline: Discrimination has fallen since the initial validation
    area: Ranking
    part_of: [auc-decayed, auc-fallen, auc-below-declared]
    topic: Rating scale and ranking
    red: {rating_system.auc_drop: {at_least: 0.10}, rating_system.auc_p: {below: 0.001}}
    amber: {rating_system.auc_drop: {at_least: 0.02}, rating_system.auc_p: {below: 0.01}}
    finding: "The AUC on grades is {rating_system.auc} against {rating_system.initial_auc} initially ({rating_system.auc_p})."
    action: Find which risk drivers have weakened.
    basis: "Test: ECB instructions 2.5.4.1. Thresholds: this policy's choice."

  - id: concentration-rise
    title: Concentration against the initial validation
    headline: Concentration has risen since the initial validation
    area: Stability
    topic: Rating scale and ranking
    amber: {rating_system.concentration_p: {below: 0.05}}
    inconclusive: {rating_system.concentration_smallest_p: {at_least: 0.05}}
    finding: "The coefficient of variation is {rating_system.cv} against {rating_system.initial_cv} initially ({rating_system.concentration_p})."
    action: Review the grade boundaries.
    basis: "Test: ECB instructions 2.5.5.3; on many scales it cannot reject. Threshold: this policy's choice."

  - id: grades-alike
    title: Differences between neighbouring grades
    headline: Most neighbouring grades do not differ
    area: Ranking
    topic: Rating scale and ranking
    amber: {rating_system.indistinct_share: {above: 0.5}, sample.defaults: {at_least: 500}}
    inconclusive: {rating_system.indistinct_share: {above: 0.5}}
    finding: "In {rating_system.indistinct_pairs} pairs of neighbouring grades the worse is not shown to default more often."
    action: Merge grades, or show with more years of data that they differ.
    basis: "Test: Fisher's exact test at 5%. Thresholds: this policy's choice."

  - id: migration
    title: Shape of the migration matrix
    headline: Ratings jump past their neighbours
    area: Stability
    topic: Rating scale and ranking
    for_each: rating_system.migration
    amber: {z_p_adjusted: {below: 0.05}}
    finding: "{share} of grade {from_grade} moved to {to_grade}, more than to the grade before it ({z_p})."
    action: Find what triggers these moves.
    basis: "Test: ECB instructions 2.5.5.2. The Holm adjustment and the threshold are this policy's choice."

  - id: unflagged-defaults
    title: End grades against the default flag
    headline: End grades show defaults that the flag does not
    area: Data
    topic: Data and reconciliation
    amber: {rating_system.unflagged_defaults: {above: 0}}
    finding: "Obligors that end in default with no default flag, and so count as good in the tests: {rating_system.unflagged_defaults}."
    action: Reconcile the default flag with the rating history.
    basis: "Threshold: this policy's choice."

  - id: overrides
    title: Override rate
    headline: Many ratings are overridden
    area: Stability
    topic: Rating scale and ranking
    amber: {rating_system.override_rate: {above: 0.15}}
    finding: "{rating_system.override_rate} of ratings were overridden."
    action: Analyse the reasons; they may point to a missing risk driver.
    basis: "Measure: ECB instructions 2.5.2.2. The bank must set a limit; this one is this policy's choice."

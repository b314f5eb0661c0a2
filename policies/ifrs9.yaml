format: 1
name: IFRS 9 lifetime PD validation
version: "3"
description: For lifetime expected credit losses; a default curve is required, and must be tested beyond the first year.
extends: basel3

# IFRS 9 prescribes no test and no threshold. Every number here is this policy's choice.
cycle: {restate_pds: false}  # these PDs should follow the year, so each window is judged at its own
report:
  sections:
    [summary, opinion, previous, sample, plausibility, lifetime, calibration, discrimination, periods, segments, pockets, lgd, ccf,
     challengers, dynamic, recalibration, selection, profit,
     shortfall, capital, long_run, reconciliation, model_file, rating_system, stability, low_default,
     rules, methods, audit]

rules:
  - {id: curve-invalid, required: true}
  - {id: curve-disagrees-with-pd, required: true}
  - {id: lifetime-understated, required: true}

  - id: lifetime-evidence
    title: Evidence beyond the first year
    area: Lifetime
    topic: Lifetime
    required: true
    inconclusive: {lifetime.last_month: {at_most: 12}}
    basis: "A lifetime PD needs evidence from later years. This policy's choice."

  - id: lifetime-loss-understated
    title: Lifetime losses against the expected loss
    headline: Lifetime losses exceed the expected loss
    area: Lifetime
    part_of: [lifetime-understated, lifetime-interval-understated]
    topic: Lifetime
    red: {lifetime.loss_p: {below: 0.0001}, lifetime.loss_ratio: {at_least: 1.25}}
    amber: {lifetime.loss_p: {below: 0.0025}, lifetime.loss_ratio: {at_least: 1.10}}
    finding: >-
      By month {lifetime.last_month} defaults cost {lifetime.loss_observed} against a predicted
      {lifetime.loss_predicted}, at the same EADs and LGDs ({lifetime.loss_p}).
    action: Review lifetime provisions; undiscounted and on the reported EAD, the gap is {lifetime.loss_shortfall}.
    basis: "Test: normal, weighted by loss and for censoring. Thresholds: this policy's choice."

  - id: curve-too-short
    title: Length of the curve against the loans' lives
    headline: The curve ends before the loans do
    area: Lifetime
    topic: Lifetime
    amber: {lifetime.later_default_share: {at_least: 0.05}}
    finding: >-
      {lifetime.later_defaults} defaults ({lifetime.later_default_share} of all) came after month
      {lifetime.curve_end}, where the curve ends.
    action: Extend the curve to the longest term.
    basis: "Threshold: this policy's choice."

  - id: lifetime-conservative
    title: Prudence of the default curve
    area: Lifetime
    topic: Lifetime
    remark: {lifetime.observed_to_predicted_upper: {below: 0.9}}
    finding: >-
      The curve predicts {lifetime.predicted} by month {lifetime.last_month} against an observed
      {lifetime.default_rate}. An expected credit loss should be unbiased, not prudent.
    basis: "A remark only. Threshold: this policy's choice."

format: 1
name: Low-default portfolio validation
version: "3"
description: For books with few defaults; judges PDs against Pluto-Tasche bounds and says what the tests could detect.
extends: basel3

assume: {asset_class: corporate, lgd: 0.45, ead: 1, maturity: 2.5}
challengers: []
low_default: {confidence: 0.75, margin_confidence: 0.75, significance: 0.05, power: 0.8}

rules:
  # A handful of defaults cannot bound the shortfall or the AUC, so the prudent bound carries the verdict.
  - {id: enough-defaults, enabled: false}
  - {id: capital-shortfall, required: false}
  - {id: ead-band-understated, required: false}
  - {id: discrimination, required: false}

  - id: pd-understated
    red: {calibration.binomial_p: {below: 0.01}, calibration.observed_to_predicted: {at_least: 1.25}}
    amber: {calibration.binomial_p: {below: 0.05}, calibration.observed_to_predicted: {at_least: 1.10}}
    finding: >-
      {calibration.defaults} defaults in {sample.loans} loans ({sample.default_rate}) against a mean PD of
      {calibration.mean_pd} (binomial {calibration.binomial_p}; allowing for one bad year,
      {calibration.correlated_binomial_p}).
    basis: "Test: exact binomial, BCBS Working Paper 14. Thresholds: this policy's choice."

  - id: pd-below-prudent-bound
    title: PDs against the prudent bound
    headline: The data cannot support PDs this low
    area: Calibration
    topic: Calibration and capital
    required: true
    amber: {low_default.bound_to_pd: {above: 1.25}}
    finding: >-
      The data allow a portfolio PD of up to {low_default.portfolio_bound}, against a mean PD of
      {calibration.mean_pd}.[ A margin for estimation error would cost {low_default.margin_cost}
      ({low_default.margin_cost_share}).]
    action: Add a margin of conservatism, or support the PDs with external data.
    basis: "Bound: Pluto and Tasche. Its 75% confidence and the threshold are this policy's choice."

  - id: test-power
    title: Power of the portfolio test
    area: Calibration
    topic: Calibration and capital
    remark: {low_default.detectable_ratio: {above: 1.5}}
    finding: "The portfolio test would detect only a true PD of {low_default.detectable_ratio} times the submitted one, or more."
    basis: "A remark only. Threshold: this policy's choice."

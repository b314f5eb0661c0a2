format: 1
name: Basel III PD validation, allowing for a common shock
version: "3"
description: For through-the-cycle PDs tested on few years; calibration is judged by the correlated binomial test.
extends: basel3

# Null takes the book's mean Basel correlation. The price of allowing for a bad year is power: only a gross
# understatement can be told from one.
calibration: {correlation: null}

rules:
  - id: pd-understated
    red: {calibration.correlated_binomial_p: {below: 0.01}, shortfall.pd: {at_least: 0.10}}
    amber: {calibration.correlated_binomial_p: {below: 0.05}, shortfall.pd: {at_least: 0.05}}
    finding: >-
      {calibration.defaults} defaults in {sample.loans} loans ({sample.default_rate}) against a mean PD of
      {calibration.mean_pd}, more than one bad year explains ({calibration.correlated_binomial_p}).
    basis: &basis "Test: correlated binomial, BCBS Working Paper 14. Thresholds: this policy's choice."

  - id: capital-shortfall
    part_of: [pd-understated]
    red: {shortfall.total: {at_least: 0.10}, calibration.correlated_binomial_p: {below: 0.01}}
    amber: {shortfall.total: {at_least: 0.05}, calibration.correlated_binomial_p: {below: 0.05}}
    unproven: {shortfall.total: {at_least: 0.05}}
    finding: "Capital plus expected loss is short by {shortfall.amount} ({shortfall.total})."
    basis: *basis

  - id: grade-understated
    for_each: calibration.grades
    amber: &beyond-a-bad-year {correlated_binomial_p_adjusted: {below: 0.05}, observed_to_predicted: {above: 1.25}}
    finding: "Grade {grade}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({correlated_binomial_p})."
    basis: *basis

  - id: ead-band-understated
    for_each: calibration.ead_bands
    amber: *beyond-a-bad-year
    finding: "Exposures by size, {band}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({correlated_binomial_p})."
    basis: *basis

  - id: segment-understated
    for_each: segments.results
    amber: *beyond-a-bad-year
    finding: "Segment {variable} = {segment}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({correlated_binomial_p})."
    basis: *basis

  - id: latest-period
    for_each: periods.latest_window
    amber: {correlated_binomial_p: {below: 0.01}, observed_to_predicted: {at_least: 1.25}}
    finding: "Window {period}: {defaults} defaults in {loans} loans ({default_rate}) against a PD of {pd} ({correlated_binomial_p})."
    basis: *basis

  - id: lifetime-understated
    for_each: lifetime.horizons
    amber: *beyond-a-bad-year
    finding: "Months {span}: a default rate of {default_rate} against a predicted {predicted} ({correlated_binomial_p})."
    basis: *basis

  - id: lifetime-grade-understated
    for_each: lifetime.grades
    amber: *beyond-a-bad-year
    finding: "Grade {grade}: a default rate of {default_rate} by month {month} against a predicted {predicted} ({correlated_binomial_p})."
    basis: *basis

  - id: lifetime-interval-understated
    for_each: lifetime.intervals
    amber: {<<: *beyond-a-bad-year, excess: {at_least: 0.03}}
    finding: "{curves}, months {span}: a default rate of {default_rate} against a predicted {predicted} ({correlated_binomial_p})."
    basis: *basis

  - {id: capital-under-estimated, enabled: false}

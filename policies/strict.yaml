format: 1
name: Basel III PD validation, with the burden of proof on the bank
version: "3"
description: For supervisors who pass a model only once its data rule out a shortfall of 10%, and who let no bad year excuse a short history.
extends: basel3

rules:
  - id: shortfall-ruled-out
    title: Evidence against a large shortfall
    area: Capital
    topic: Calibration and capital
    required: true
    inconclusive: {shortfall.pd_upper: {at_least: 0.10}}
    undecided: "the shortfall from the PDs could be as large as {shortfall.pd_upper}, and this policy asks that 10% be ruled out"
    basis: "Threshold: this policy's choice."

  - id: ranking-shown
    title: Evidence of ranking power
    area: Ranking
    topic: Rating scale and ranking
    required: true
    inconclusive: {discrimination.auc: {below: 0.60}, discrimination.auc_upper: {at_least: 0.60}}
    undecided: "the AUC is only {discrimination.auc}, but there are too few defaults to be sure of that"
    basis: "Threshold: this policy's choice."

  - id: pd-low-as-observed
    title: PDs against the defaults of the years sent
    headline: The PDs are too low for the years sent
    area: Calibration
    topic: Calibration and capital
    cause: level
    part_of: [pd-understated, pds-lowered, segment-understated, pocket-understated]
    red: {calibration.level_p: {below: 0.005}, shortfall.pd: {at_least: 0.10}}
    amber: {calibration.level_p: {below: 0.05}, shortfall.pd: {at_least: 0.05}}
    finding: "The defaults are {calibration.level_ratio} times those expected ({calibration.level_p}), a shortfall of {shortfall.pd}."
    action: Recalibrate the PDs to the long-run default rate, and hold the amount as an add-on until then.
    basis: "Test: Jeffreys; from five years on, over the cycle. Thresholds: this policy's choice."

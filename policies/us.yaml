format: 1
name: US model risk management
version: "3"
description: Outcomes analysis, ongoing monitoring and benchmarking, after SR 26-2; capital on the Basel formulas.
extends: basel3

# SR 26-2 sets no thresholds and no capital formula. Every number here is this policy's choice.
assume: {}
report:
  sections:
    [summary, opinion, previous,
     shortfall, calibration, discrimination, segments, pockets, capital, lgd, ccf, low_default, lifetime, profit,  # outcomes analysis
     long_run, periods, stability, rating_system, sample, plausibility, reconciliation, model_file,  # ongoing monitoring
     challengers, recalibration, dynamic, selection,  # benchmarking
     rules, methods, audit]

rules:
  - id: capital-inputs
    title: The bank's own capital inputs
    area: Capital
    topic: Ongoing monitoring
    required: true
    inconclusive: {sample.assumed_inputs: {above: 0}}
    basis: "EAD, LGD, asset class and maturity must come from the bank. This policy's choice."

  - id: score-shift
    title: PDs against the development sample's
    headline: The distribution of PDs has shifted
    area: Stability
    part_of: [population-shift]
    topic: Ongoing monitoring
    amber: {stability.pd_psi: {at_least: 0.10}, stability.pd_psi_p: {below: 0.01}}
    finding: "The PSI of the PD since development is {stability.pd_psi}."
    action: Find which features moved, and whether the model still suits the book.
    basis: "A PSI of 0.10 is a convention. Thresholds: this policy's choice."

  - id: overrides
    title: Override rate
    headline: Many ratings are overridden
    area: Stability
    topic: Ongoing monitoring
    amber: {rating_system.override_rate: {above: 0.15}}
    finding: "{rating_system.override_rate} of ratings were overridden."
    action: Analyse the reasons; they may point to a missing risk driver.
    basis: "Threshold: this policy's choice."

  - {id: challenger-better, required: true}

topics:
  Calibration and capital: Outcomes analysis
  Rating scale and ranking: Outcomes analysis
  Lifetime: Outcomes analysis
  Data and reconciliation: Ongoing monitoring
  Challengers: Benchmarking

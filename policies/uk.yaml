format: 1
name: UK IRB validation
version: "3"
description: Capital under the PRA's Basel 3.1 rules (PS1/26), for reporting dates from 1 January 2027.
extends: basel3

# The PRA's rule text was not seen. These values each rest on one source, an open implementation that cites it,
# so confirm them against the Rulebook:
#   no scaling factor (Art. 153(1))                                       one source
#   PD floors: 0.05%, and 0.10% for mortgages and revolvers (160, 163)    one source
#   LGD floors as Basel's (161(5), 164(4))                                one source
#   SME adjustment for sales of GBP 4.4m to 44m (153(4))                  one source
#   large financial from GBP 79bn; large corporate from GBP 440m (147A)   one source
#   a floor of 10% on performing mortgages' risk weights (154(4A)(b))     one source
# The start date, and the end of the SME and infrastructure factors, are reported by several.
# Whether the 10% binds each loan or their average is open. It is applied to each, and the report gives both.
# Every mortgage is taken to be on UK property. Earlier dates need a scaling of 1.06 and a PD floor of 0.03%.
capital: {regime: uk}
assume: {}

rules:
  - id: capital-inputs
    title: The bank's own capital inputs
    area: Capital
    topic: Data and reconciliation
    required: true
    inconclusive: {sample.assumed_inputs: {above: 0}}
    basis: "EAD, LGD, asset class and maturity must come from the bank. This policy's choice."

  - id: sovereigns-standardised
    title: Sovereigns under the IRB approach
    area: Capital
    topic: Data and reconciliation
    remark: {plausibility.sovereigns: {above: 0}}
    finding: >-
      {plausibility.sovereigns} exposures are to sovereigns. In the UK these take the standardised approach, so their IRB
      capital here is only a comparison.
    basis: "Art. 147A of the PRA's rules, from one secondary source. A remark only."

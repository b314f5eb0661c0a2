format: 1
name: Collateral review
suites: [collateral]
collateral: {selling_costs: 0.05}
rules:
  - id: overvalued
    title: Valuations against sale prices
    headline: Collateral is overvalued
    area: Collateral
    required: true
    red: {collateral.excess_share: {at_least: 0.10}}
    finding: The valuations exceed the net proceeds by {collateral.excess} ({collateral.excess_share}).
    action: Lower the valuations, or raise the haircuts.

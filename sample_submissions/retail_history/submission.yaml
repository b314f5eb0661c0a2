# Simulated loans and a simulated market. Brokers' loans default at twice their PD, and the LGD is too low.
format: 1
institution: Simulated Bank
model: Retail instalment PD (simulated)
reference_date: 2025-12-31
observed_until: 2025-12-31
currency: EUR
data: loans.csv.gz
market_rates: market.csv
constants: {asset_class: other_retail, lgd: 0.45, collateral: unsecured}
grades: [A, B, C, D, E, F, G]
features: [utilisation, debt_to_income, years_as_customer, late_payments, housing]
segments: [channel, region]

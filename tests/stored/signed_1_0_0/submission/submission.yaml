constants:
  asset_class: other_retail
  lgd: 0.45
currency: EUR
data: data.csv
format: 1
institution: Simulated Bank
model: Simulated loans

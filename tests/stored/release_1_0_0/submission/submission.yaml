constants:
  asset_class: other_retail
  lgd: 0.45
currency: EUR
data: data.csv
features:
- utilisation
- late_payments
format: 1

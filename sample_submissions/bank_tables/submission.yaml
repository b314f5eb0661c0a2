# A simulated bank's tables, as its systems would export them. The grades' PDs are about right.
format: 1
institution: Simulated Bank
model: Small-company rating (simulated)
reference_date: 2025-12-31
currency: EUR
data: snapshots/*.csv.gz
defaults: register.csv
master_scale: scale.csv
observed_until: 2025-12-31
columns: {id: facility_id, obligor: customer_id, period: snapshot_date, grade: rating, ead: exposure}
constants: {asset_class: corporate, lgd: 0.40, maturity: 2.5}

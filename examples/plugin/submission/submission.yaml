# Made-up figures.
format: 1
institution: Simulated Bank
model: Property valuation (simulated)
currency: EUR
valuations: {path: sales.csv, columns: {sale_price: price}}

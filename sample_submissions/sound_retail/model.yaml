type: logistic
intercept: -4.3
variables:
  utilisation: {coefficient: 2.0}
  debt_to_income: {coefficient: 2.5}
  years_as_customer: {coefficient: -0.09}
  late_payments: {coefficient: 0.5}
  housing:
    bins:
    - values: [owner]
      coefficient: -0.9
    - values: [family]
      coefficient: -0.6
    - values: [renter]
      coefficient: -0.3

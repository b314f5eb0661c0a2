format: 1
extends: basel3
challengers:
- logistic
challenge:
  min_training_defaults: 5
rules:
- id: small
  title: The sample is small
  amber:
    sample.loans:
      below: 2000

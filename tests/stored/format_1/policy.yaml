format: 1
rules:
- id: small
  title: The sample is small
  amber:
    sample.loans:
      below: 100

"""Builds the sample from checked rows: outcomes, windows, cohorts and the grade scale."""

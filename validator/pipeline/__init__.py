"""Joins intake, checks, policy, report and audit into the product's jobs."""

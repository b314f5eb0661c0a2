"""Reads a bank's submission and yields one checked `Submission`."""

"""Seeded simulators of loans whose true risk is known."""

"""Simulated books with a known shortfall, shaped like banks' own."""

"""Gives the columns of a table their roles and types, and checks its rows."""

"""Turns a `Record` into HTML, PDF and a workbook. It reads nothing but the record and templates."""

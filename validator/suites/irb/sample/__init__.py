from validator.suites.irb.sample.check import CHECK, column_sources

__all__ = ["CHECK", "column_sources"]

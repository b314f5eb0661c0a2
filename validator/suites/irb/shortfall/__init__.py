from validator.suites.irb.shortfall.check import CHECK

__all__ = ["CHECK"]

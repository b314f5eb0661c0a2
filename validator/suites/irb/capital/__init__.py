from validator.suites.irb.capital.check import CHECK

__all__ = ["CHECK"]

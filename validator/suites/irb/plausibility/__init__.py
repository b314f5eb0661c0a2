from validator.suites.irb.plausibility.check import CHECK

__all__ = ["CHECK"]

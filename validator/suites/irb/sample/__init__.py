from validator.suites.irb.sample.check import CHECK

__all__ = ["CHECK"]

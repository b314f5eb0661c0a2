from validator.suites.irb.long_run.check import CHECK

__all__ = ["CHECK"]

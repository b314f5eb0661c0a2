from validator.suites.irb.lgd.check import CHECK

__all__ = ["CHECK"]

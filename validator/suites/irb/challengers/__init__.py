from validator.suites.irb.challengers.check import CHECK

__all__ = ["CHECK"]

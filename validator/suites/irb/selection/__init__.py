from validator.suites.irb.selection.check import CHECK

__all__ = ["CHECK"]

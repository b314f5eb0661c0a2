from validator.suites.irb.rating_system.check import CHECK

__all__ = ["CHECK"]

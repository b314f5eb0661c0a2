from validator.suites.lifetime.curves.check import CHECK

__all__ = ["CHECK"]

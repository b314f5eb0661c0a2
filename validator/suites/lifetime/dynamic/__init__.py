from validator.suites.lifetime.dynamic.check import CHECK

__all__ = ["CHECK"]

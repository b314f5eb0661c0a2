from validator.checks.dynamic.check import CHECK

__all__ = ["CHECK"]

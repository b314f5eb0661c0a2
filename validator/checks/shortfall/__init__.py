from validator.checks.shortfall.check import CHECK

__all__ = ["CHECK"]

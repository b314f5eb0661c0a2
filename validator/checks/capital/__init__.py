from validator.checks.capital.check import CHECK

__all__ = ["CHECK"]

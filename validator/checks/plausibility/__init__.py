from validator.checks.plausibility.check import CHECK

__all__ = ["CHECK"]

from validator.checks.lgd.check import CHECK

__all__ = ["CHECK"]

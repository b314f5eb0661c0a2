from validator.checks.challengers.check import CHECK

__all__ = ["CHECK"]

from validator.checks.lifetime.check import CHECK

__all__ = ["CHECK"]

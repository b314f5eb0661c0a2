from validator.checks.rating_system.check import CHECK

__all__ = ["CHECK"]

from validator.checks.long_run.check import CHECK

__all__ = ["CHECK"]

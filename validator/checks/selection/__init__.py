from validator.checks.selection.check import CHECK

__all__ = ["CHECK"]

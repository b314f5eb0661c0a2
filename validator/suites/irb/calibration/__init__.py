from validator.suites.irb.calibration.check import CHECK

__all__ = ["CHECK"]

"""How much of a difference in PD a bank's own rounding accounts for."""

import numpy as np

from validator.common.arrays import FloatArray


def rounding_error(pd: FloatArray) -> float:
    """Half a unit of the last decimal to which the bank rounded its PDs, if it kept four or more."""
    for decimals in range(4, 9):
        if np.mean(np.abs(np.round(pd, decimals) - pd) < 1e-13) > 0.9:
            return 0.5 * 10.0**-decimals
    return 0.0

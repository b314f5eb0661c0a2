"""A simulated graded corporate book, watched over several years, whose grade PDs are true."""

import numpy as np
import pandas as pd

SCALE = {"1": 0.0003, "2": 0.001, "3": 0.003, "4": 0.008, "5": 0.018, "6": 0.04, "7": 0.08, "8": 0.16}
_SHARES = (0.04, 0.09, 0.17, 0.24, 0.21, 0.13, 0.08, 0.04)
_LGD = {"unsecured": 0.45, "real_estate": 0.25, "receivables": 0.35}


def simulate_corporate(obligors: int, years: range, seed: int = 0) -> pd.DataFrame:
    """One row an obligor and year. Whoever defaults or leaves is replaced by a new obligor."""
    generator, names = np.random.default_rng(seed), np.array(list(SCALE))
    number, grade = np.arange(obligors), generator.choice(len(SCALE), obligors, p=_SHARES)
    turnover = generator.lognormal(3.5, 1.2, obligors).round(1)
    ead, collateral = (
        generator.lognormal(13.5, 0.9, obligors).round(-3),
        generator.choice(list(_LGD), obligors),
    )
    lgd, windows = pd.Series(collateral).map(_LGD).to_numpy(), []
    for year in years:
        pd_ = np.array(list(SCALE.values()))[grade]
        default, leaves = generator.random(obligors) < pd_, generator.random(obligors) < 0.08
        move = generator.choice([-2, -1, 0, 1, 2], obligors, p=[0.02, 0.1, 0.75, 0.11, 0.02])
        end = np.clip(grade + move, 0, len(SCALE) - 1)
        window = {
            "id": [f"C{each:05d}" for each in number],
            "period": year,
            "grade": names[grade],
            "pd": pd_,
            "default": default.astype(int),
            "end_grade": np.where(default, "default", np.where(leaves, "exit", names[end])),
            "overridden": (generator.random(obligors) < 0.06).astype(int),
            "ead": ead,
            "lgd": lgd,
            "collateral": collateral,
            "maturity": generator.uniform(0.5, 6, obligors).round(1),
            "turnover": turnover,
            "realised_lgd": np.where(default, generator.beta(2 * lgd, 2 * (1 - lgd)).round(3), np.nan),
        }
        windows.append(pd.DataFrame(window))
        gone = default | leaves
        number = np.where(gone, number.max() + np.cumsum(gone), number)
        grade = np.where(gone, generator.choice(len(SCALE), obligors, p=_SHARES), end)
    return pd.concat(windows, ignore_index=True)

import numpy as np
import pandas as pd
import pytest

from validator.evaluation.survival_groups import survival_groups
from validator.stats.survival import HorizonOutcomes


@pytest.mark.parametrize(("loans", "digits"), [(7, 9), (53, 1), (997, 2), (997, 9)])
def test_loans_that_span_groups_are_shared_as_if_each_were_cut_in_twenty(loans, digits):
    generator = np.random.default_rng(loans)
    chance, weight = generator.random(loans).round(digits), generator.uniform(1, 2, loans)
    defaulted = generator.random(loans) < chance
    frame = pd.DataFrame({"pd": chance, "weight": weight, "defaults": weight * defaulted})
    alike = frame.assign(**frame.groupby("pd").transform("mean")).sort_values("pd", ascending=False)
    groups = alike.loc[alike.index.repeat(20)].groupby(np.arange(20 * loans) // loans).mean()

    found = pd.DataFrame(survival_groups(chance, HorizonOutcomes(12, defaulted, weight)))

    np.testing.assert_allclose(found["mean_pd"], groups["pd"], atol=1e-12)
    np.testing.assert_allclose(found["default_rate"], groups["defaults"] / groups["weight"], atol=1e-12)

from functools import cache

import numpy as np
import pytest

from validator.challengers.joint import Histories, JointModel
from validator.simulation.joint import JointTruth, simulate_joint


@pytest.fixture(scope="session")
def histories_of():
    def build(panel, features=("z1", "z2")):
        return Histories.build(
            panel["loan"], panel["age"], panel["marker"], panel["event"], panel[list(features)]
        )

    return build


@pytest.fixture(scope="session")
def rough_panel():
    """Late entry, gaps, missing markers, prepayment and awkward scales, with many defaults."""
    panel = simulate_joint(300, 12, seed=1, truth=JointTruth(baseline_level=-5.5, slope_sd=0.15)).panel
    generator = np.random.default_rng(2)
    panel["marker"] = (70 + 12 * panel["marker"]).mask(generator.random(len(panel)) < 0.08)
    panel["z1"] = 650 + 40 * panel["z1"]
    entered = panel["age"] >= generator.integers(0, 4, 300)[panel["loan"]]
    return panel[entered & (generator.random(len(panel)) > 0.05)].reset_index(drop=True)


@pytest.fixture(scope="session")
def rough(rough_panel, histories_of):
    return histories_of(rough_panel)


@pytest.fixture(scope="session")
def fitted(rough):
    @cache
    def fit(specification, ar_order=1, nodes=5):
        return JointModel(specification, ar_order, nodes).fit(rough)

    return fit


class PlainModel:
    """The paper's equations loan by loan, from the reported coefficients on the data's own scale."""

    def __init__(self, model, training):
        table = model.coefficients_
        self.name, self.value = model.specification, dict(zip(table["term"], table["estimate"], strict=True))
        splines = table.query("part == 'baseline'")["estimate"].to_numpy()
        self.baseline = model.design_.baseline.basis(np.arange(12)) @ splines
        self.limits = {plan.source: (plan.low, plan.high) for plan in model.design_.features.encoder.plans_}
        self.phi = [estimate for term, estimate in self.value.items() if term.startswith("autoregression")]
        size = 2 if "slope SD" in self.value else 1
        spread = np.array([self.value["intercept SD"], self.value.get("slope SD", 0)])
        correlation = self.value.get("intercept-slope correlation", 0)
        covariance = np.outer(spread, spread) * [[1, correlation], [correlation, 1]]
        self.shift = np.array(
            [self.value.get(f"{effect} on opening value", 0) for effect in ("intercept", "slope")]
        )
        self.mean_opening = 0.0
        if self.phi:
            opening = training.dropna().groupby("loan").head(len(self.phi)).groupby("loan")["marker"].mean()
            self.mean_opening = opening.mean()
            covariance -= opening.var(ddof=0) * np.outer(self.shift, self.shift)
        axis = np.linspace(-6, 6, 49)
        normals = np.array(np.meshgrid(*[axis] * size)).reshape(size, -1)
        self.prior = np.prod(np.exp(-(normals**2) / 2) / np.sqrt(2 * np.pi) * (axis[1] - axis[0]), axis=0)
        self.effects = np.zeros((2, normals.shape[1]))
        variances, axes = np.linalg.eigh(covariance[:size, :size])  # it may be singular
        self.effects[:size] = axes * np.sqrt(abs(variances)) @ normals

    def trend(self, effects, age):
        return self.value["marker intercept"] + effects[0] + effects[1] * age

    def hazard(self, row, age, effects, lags):
        link = effects[0] if self.name in ("m1", "m2") else self.trend(effects, age)
        if self.name == "m5":
            link = link + sum(phi * lag for phi, lag in zip(self.phi, lags, strict=True))
        offset = sum(
            self.value[name] * np.clip(getattr(row, name), *ends) for name, ends in self.limits.items()
        )
        log_odds = self.baseline[age] + offset + self.value["association"] * link
        return 1 / (1 + np.exp(-log_odds))

    def integrand(self, loan, events_before=np.inf):
        """The effects on a dense grid, and at each the density of effects and history together."""
        order, noise, seen = len(self.phi), self.value["noise SD"], {}
        first = loan["marker"].dropna().to_numpy()[:order]
        effects = self.effects + self.shift[:, None] * (first.mean() - self.mean_opening if first.size else 0)
        density = self.prior.copy()
        for row in loan.itertuples():
            lags = [seen.get(row.age - lag, np.nan) for lag in range(1, order + 1)]
            at_risk = np.isfinite(lags).all() if self.name == "m5" else len(seen) >= order
            if at_risk and row.age < events_before:
                hazard = self.hazard(row, row.age, effects, lags)
                density *= hazard if row.event == 1 else 1 - hazard
            mean, variance = self.trend(effects, row.age) + np.dot(self.phi, lags), noise**2
            if order == 1 and seen:
                mean, variance = seen[max(seen)], 0.0
                for age in range(max(seen) + 1, row.age + 1):
                    mean = self.trend(effects, age) + self.phi[0] * mean
                    variance = noise**2 + self.phi[0] ** 2 * variance
            if np.isfinite(row.marker):
                if np.isfinite(mean).all():
                    density *= np.exp(-((row.marker - mean) ** 2) / variance / 2) / np.sqrt(
                        2 * np.pi * variance
                    )
                seen[row.age] = row.marker
        return effects, density


@pytest.fixture(scope="session")
def plain(rough_panel):
    return lambda model: PlainModel(model, rough_panel)

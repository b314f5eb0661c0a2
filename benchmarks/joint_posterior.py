"""The joint model's posterior: its time against the fit's, and its figures against a long Metropolis run.

python -m benchmarks.joint_posterior            processor time on 10,000 loans over 36 periods
python -m benchmarks.joint_posterior --chain    against the chain, on 500 loans over 12 periods
"""

import time

import click
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from validator.challengers.joint import Histories, JointModel
from validator.challengers.joint.draw_likelihood import DrawLikelihood
from validator.challengers.joint.hazard import Quadrature
from validator.challengers.joint.optimiser import central_differences
from validator.challengers.joint.summaries import own_scale_draws
from validator.common.arrays import FloatArray
from validator.simulation.joint import JointTruth, simulate_joint

TIMES_ALLOWED = 3
SMALL_BOOK = JointTruth(baseline_level=-7, slope_sd=0.15)  # enough defaults in twelve periods
_BATCHES = 30


class PaperPosterior:
    """The posterior in the paper's own parameters, so that it needs none of the product's Jacobians.

    A state is the fit's vector with the variances, the correlation and the noise SD in place of the root and
    the log, and with the log of the splines' spread at its end.
    """

    def __init__(self, model: JointModel, histories: Histories) -> None:
        design, fit = model.design_, model.fit_
        assert fit.marker is not None
        rows, self.effects, self.splines = (
            design.hazard_rows(histories),
            fit.marker.effects,
            design.baseline.size,
        )
        self.likelihood = DrawLikelihood(rows, fit.marker, Quadrature.build(5, self.effects))
        self.first = rows.size + 1 + fit.marker.openings
        self.noise = len(fit.vector) - fit.marker.order - 1
        self.to_mean_age = np.array([[1, design.age_centre / design.age_scale], [0, 1]])

    def state(self, vector: FloatArray) -> FloatArray:
        root = np.zeros((2, 2))
        root[np.tril_indices(self.effects)] = vector[self.first : self.noise]
        root = np.linalg.solve(self.to_mean_age, root)
        (first, both), (_, second) = root @ root.T
        spreads = [first] if self.effects == 1 else [first, second, both / np.sqrt(first * second)]
        rest = [
            np.exp(vector[self.noise]),
            *vector[self.noise + 1 :],
            np.log(np.abs(vector[: self.splines]).mean()),
        ]
        return np.r_[vector[: self.first], spreads, rest]

    def vector(self, state: FloatArray) -> FloatArray:
        vector = state[:-1].copy()
        vector[self.noise] = np.log(state[self.noise])
        if self.effects == 1:
            vector[self.first] = np.sqrt(state[self.first])
            return vector
        first, second, correlation = state[self.first : self.noise]
        both = correlation * np.sqrt(first * second)
        root = np.linalg.cholesky(self.to_mean_age @ [[first, both], [both, second]] @ self.to_mean_age.T)
        vector[self.first : self.noise] = root[0, 0], root[1, 0], root[1, 1]
        return vector

    def log_density(self, state: FloatArray) -> float:
        correlation = state[self.noise - 1] if self.effects == 2 else 0.0
        if min(*state[self.first : self.first + self.effects], state[self.noise], 1 - correlation**2) <= 0:
            return -np.inf
        spread, splines = np.exp(state[-1]), state[: self.splines]
        normal = -len(splines) * np.log(spread) - splines @ splines / (2 * spread**2)
        half_cauchy = np.log(spread) - np.log1p((spread / 25) ** 2)
        return self.likelihood.value(self.vector(state)) + normal + half_cauchy + np.log(1 - correlation**2)


def metropolis(model: JointModel, histories: Histories, steps: int, seed: int) -> pd.DataFrame:
    """Every tenth state of a random walk, on the data's own scales, after a tenth of the steps to settle."""
    target, fit, random = PaperPosterior(model, histories), model.fit_, np.random.default_rng(seed)
    jacobian = central_differences(target.state, fit.vector, np.full(len(fit.vector), 1e-6))
    covariance = jacobian @ fit.covariance @ jacobian.T
    covariance[-1, -1] += 1 / (2 * target.splines)
    stride = 2.38 / np.sqrt(len(covariance)) * np.linalg.cholesky(covariance)
    state = target.state(fit.vector)
    density, kept = target.log_density(state), []
    for step in range(steps):
        proposed = state + stride @ random.standard_normal(len(state))
        if (new := target.log_density(proposed)) - density > -random.exponential():
            state, density = proposed, new
        if step % 10 == 0 and step >= steps / 10:
            kept.append(target.vector(state))
    return own_scale_draws(model.design_, fit, np.array(kept), seed).droplevel("part", axis=1)


def against_chain(summary: pd.DataFrame, chain: pd.DataFrame) -> pd.DataFrame:
    """Gaps are in the chain's standard deviations, as is the error of its own mean, from batch means."""
    ours, spread = summary.set_index("term"), chain.std()
    batches = chain.groupby(np.arange(len(chain)) * _BATCHES // len(chain)).mean()
    return pd.DataFrame(
        {
            "chain_mean": chain.mean(),
            "chain_error": batches.std() / np.sqrt(_BATCHES) / spread,
            "mean_gap": (ours["mean"] - chain.mean()) / spread,
            "sd_ratio": ours["sd"] / spread,
            "lower_gap": (ours["lower"] - chain.quantile(0.05)) / spread,
            "upper_gap": (ours["upper"] - chain.quantile(0.95)) / spread,
        }
    )


def timed(loans: int, seed: int) -> bool:
    histories = simulate_joint(loans, 36, seed).histories()
    start = time.process_time()
    model = JointModel("m5").fit(histories)
    fitting = time.process_time() - start
    posterior = model.sample_posterior(histories, seed=seed)
    both = time.process_time() - start
    print(
        f"{loans:,} loans: fit {fitting:.1f} s, with the posterior {both:.1f} s, {both / fitting:.2f} times"
    )
    print(f"Pareto k {posterior.pareto_k:.2f}, {posterior.effective_draws:.0f} effective draws")
    return both <= TIMES_ALLOWED * fitting and posterior.is_reliable


def compared(steps: int, seed: int) -> None:
    histories = simulate_joint(500, 12, seed, SMALL_BOOK).histories()
    model = JointModel("m5").fit(histories)
    posterior, chain = model.sample_posterior(histories, seed=seed), metropolis(model, histories, steps, seed)
    table = against_chain(posterior.summary, chain)
    table["fit_gap"] = (model.coefficients_.set_index("term")["estimate"] - chain.mean()) / chain.std()
    print(f"{model.convergence_.defaults_used} defaults, {steps:,} steps\n{table.round(3).to_string()}")
    print(f"Pareto k {posterior.pareto_k:.2f}, {posterior.effective_draws:.0f} effective draws")


@click.command(help=__doc__)
@click.option("--chain", is_flag=True, help="Compare with a Metropolis run.")
@click.option("--steps", default=100_000, show_default=True, type=click.IntRange(1000), help="With --chain.")
@click.option("--loans", default=10_000, show_default=True, type=click.IntRange(500), help="Without --chain.")
@click.option("--seed", default=0, show_default=True)
def main(chain: bool, steps: int, loans: int, seed: int) -> None:
    with threadpool_limits(1):
        if chain:
            compared(steps, seed)
        elif not timed(loans, seed):
            raise SystemExit(1)


if __name__ == "__main__":
    main()

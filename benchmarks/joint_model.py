"""The joint model on the simulation of Medina-Olivares et al. (2022): time, recovery and coverage.

python -m benchmarks.joint_model               M5 and M0 on 10,000 loans over 36 periods
python -m benchmarks.joint_model --coverage    how often the 95% intervals hold the truth
"""

import time

import click
import numpy as np
import pandas as pd
from scipy.stats import binom
from threadpoolctl import threadpool_limits

from validator.challengers.joint import JointModel
from validator.errors import FitError
from validator.simulation.joint import PAPER, simulate_joint

SECONDS_ALLOWED = 60
COVERAGE_LOANS = 1000  # the paper's smallest sample
LANDMARK = 12


def against_truth(model: JointModel) -> pd.DataFrame:
    truth = pd.Series(PAPER.by_term(), name="true")
    table = pd.concat(
        [truth, model.coefficients_.set_index("term").drop(columns="part")], axis=1, join="inner"
    )
    table["errors_off"] = (table["estimate"] - table["true"]) / table["standard_error"]
    return table


def recovery(seed: int) -> bool:
    sample = simulate_joint(10_000, 36, seed)
    histories = sample.histories()
    print(
        f"{histories.loans:,} loans, {len(sample.panel):,} rows, {sample.panel['event'].eq(1).sum()} defaults"
    )
    tables, seconds = {}, {}
    for name in ("m5", "m0"):
        start = time.perf_counter()
        model = JointModel(name).fit(histories)
        seconds[name], tables[name] = time.perf_counter() - start, against_truth(model)
        print(f"\n{name.upper()} in {seconds[name]:.1f} s\n{tables[name].round(4).to_string()}")
    claims = {
        f"M5 fits within {SECONDS_ALLOWED} s": seconds["m5"] < SECONDS_ALLOWED,
        "M5 is within three standard errors of every true value": tables["m5"]["errors_off"].abs().max() < 3,
        "M0 understates the association": tables["m0"]["errors_off"]["association"] < -3,
    }
    print("", *(f"{'yes' if held else 'NO'}: {claim}" for claim, held in claims.items()), sep="\n")
    return all(claims.values())


def forecast_coverage(model: JointModel, seed: int) -> float:
    """The share of unseen loans whose true hazard at the landmark lies in its interval."""
    unseen = simulate_joint(300, LANDMARK + 1, seed)
    forecast = model.predict_default(unseen.histories(), LANDMARK, window=1)
    truth = unseen.panel["hazard"].to_numpy()[forecast.source_row]
    return float(np.mean((forecast.lower <= truth) & (truth <= forecast.upper)))


def coverage(samples: int, seed: int) -> None:
    tables, forecasts = [], []
    for index in range(seed, seed + samples):
        try:
            model = JointModel("m5").fit(simulate_joint(COVERAGE_LOANS, 36, index).histories())
        except FitError as error:
            print(f"Seed {index} was not fitted: {error}")
            continue
        tables.append(against_truth(model))
        forecasts.append(forecast_coverage(model, index + samples))
    table = pd.concat(tables)
    table["covered"] = table["true"].between(table["lower"], table["upper"])
    summary = table.groupby(level=0, sort=False).agg(
        true=("true", "first"),
        mean=("estimate", "mean"),
        spread=("estimate", "std"),
        standard_error=("standard_error", "mean"),
        coverage=("covered", "mean"),
    )
    low, high = np.divide(binom.interval(0.95, len(tables), 0.95), len(tables))
    print(f"{len(tables)} of {samples} samples of {COVERAGE_LOANS:,} loans fitted")
    print(summary.round(4).to_string())
    print(f"Exact intervals would show {low:.3f} to {high:.3f} for 19 terms in 20.")
    print(f"Forecast intervals hold the true hazard of {np.mean(forecasts):.3f} of unseen loans.")


@click.command(help=__doc__)
@click.option("--coverage", "repeated", is_flag=True, help="Fit many smaller samples.")
@click.option("--samples", default=200, show_default=True, type=click.IntRange(2), help="With --coverage.")
@click.option("--seed", default=0, show_default=True)
def main(repeated: bool, samples: int, seed: int) -> None:
    with threadpool_limits(1):
        if repeated:
            coverage(samples, seed)
        elif not recovery(seed):
            raise SystemExit(1)


if __name__ == "__main__":
    main()

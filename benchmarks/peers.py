"""Times us beside other libraries in one run, and checks that the answers agree: make bench"""

import sys
from importlib.metadata import version

import numpy as np

from benchmarks.peers_survival import Comparison, compare_c_index, compare_cox, compare_gbst
from benchmarks.survival import timed
from validator.stats import irb_capital, paired_delong


def compare_capital(size: int = 1_000_000, sample: int = 50_000) -> Comparison:
    """The peer prices one exposure a call, so it is timed on a sample and scaled up."""
    from riskvalidation.regulatory.irb import capital_requirement

    generator = np.random.default_rng(0)
    pd, lgd = generator.beta(1, 40, size), generator.uniform(0.3, 0.8, size)
    ead, maturity = generator.lognormal(12, 1, size), generator.uniform(1, 5, size)
    turnover = generator.uniform(1, 100, size)
    rows = np.column_stack([pd, lgd, ead, maturity, turnover])[:sample].tolist()
    ours = timed(lambda: irb_capital(pd, lgd, ead, "corporate", maturity=maturity, turnover=turnover).rwa, 5)
    theirs = timed(
        lambda: [
            capital_requirement("corporate", p, g, ead=e, maturity=m, sales_eur_m=s).rwa
            for p, g, e, m, s in rows
        ],
        repeats=3,
    )
    gap = np.abs(ours.answer[:sample] / theirs.answer - 1).max()
    work, seconds = f"IRB capital, {size:,} exposures", theirs.seconds * size / sample
    return Comparison(
        work, "riskvalidation", ours.seconds, seconds, 50, bool(gap < 1e-9), f"RWA within {gap:.0e}"
    )


def compare_delong(size: int = 1_000_000) -> Comparison:
    from riskvalidation.validation.discrimination import disc_delong

    generator = np.random.default_rng(0)
    default = (generator.random(size) < 0.03).astype(int)
    first = generator.normal(default)
    second = first + generator.normal(0, 0.1, size)
    ours = timed(lambda: paired_delong(first, second, default), repeats=5)
    theirs = timed(lambda: disc_delong(first, second, default), repeats=5)
    gap = abs(ours.answer.difference / ours.answer.standard_error - theirs.answer.statistic)
    work = f"Paired DeLong, {size:,} loans"
    return Comparison(
        work, "riskvalidation", ours.seconds, theirs.seconds, 3, bool(gap < 1e-8), f"z within {gap:.0e}"
    )


def main() -> int:
    print(
        *(f"{name} {version(name)}" for name in ("riskvalidation", "lifelines", "scikit-survival")), sep=", "
    )
    agreed = True
    for compare in (compare_capital, compare_delong, compare_cox, compare_c_index, compare_gbst):
        row = compare()
        agreed &= row.agrees
        print(
            f"{row.work}: {row.our_seconds:.3f} s, {row.peer} {row.peer_seconds:.3f} s, "
            f"{row.speedup:.1f} times (target {row.target_speedup:g}); "
            f"{row.agreement}{'' if row.agrees else ', WHICH DISAGREES'}",
            flush=True,
        )
    return int(not agreed)


if __name__ == "__main__":
    sys.exit(main())

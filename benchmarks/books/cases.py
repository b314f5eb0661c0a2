"""The books like banks' own on which error rates are measured. Those with no fault come first."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.books import simulate as sim
from benchmarks.books.histories import bank
from benchmarks.books.running import validate_book
from benchmarks.books.truth import Book
from benchmarks.scenarios import Outcome, policy, verdict


@dataclass(frozen=True)
class Case:
    title: str
    make: Callable[[np.random.Generator], Book]
    policy: str = "basel3"
    challengers: tuple[str, ...] = ()
    cause: str = ""  # that should lead the findings

    def play(self, seed: int) -> Outcome:
        book = self.make(np.random.default_rng(seed))
        results = validate_book(book, policy(self.policy), self.challengers)
        found = verdict(results)
        if self.cause and results.findings:
            found |= {"leads": results.findings[0].cause == self.cause, "alone": len(results.findings) == 1}
        if book.shortfall is None:
            return found
        total, lower, upper = (results.metrics[f"shortfall.{name}"] for name in ("total", "lower", "upper"))
        figure = {"truth": book.shortfall, "error": total - book.shortfall}
        return found | figure | {"interval covers": lower <= book.shortfall <= upper}


_four_years = partial(sim.corporate, obligors=5000, years=4, median_pd=0.015)
_corporate_cycle = partial(sim.corporate, obligors=2000, years=8, cycle=True)
_retail_cycle = partial(sim.retail, loans=5000, ratios=[1] * 8, rho=0.03)
_six_years = partial(sim.retail, loans=8000, mean_pd=0.015)
SOUND = {
    "retail": Case("Retail, 20,000 loans", sim.retail),
    "corporate": Case("Corporate, 3,000 obligors", sim.corporate),
    "corporate-margin": Case("The same, PDs × 1.5", partial(sim.corporate, ratio=1.5)),
    "mortgages": Case("Mortgages, 50,000 at a PD of 0.3%", sim.mortgages),
    "mixed": Case("Several asset classes", sim.mixed),
    "defaulted-stock": Case("Retail with a stock of loans in default", sim.defaulted_stock),
    "facility-level": Case("Retail with default by facility", sim.facility_level),
    "declined": Case("Retail with a file of declined applicants", sim.declined),
    "true-lgd": Case("Retail with realised losses", partial(sim.losses, lgd=0.45, small=0.45, large=0.45)),
    "true-ccf": Case("Credit lines with realised CCFs", partial(sim.credit_lines, ccf=0.6, true_ccf=0.6)),
    "cycle-retail": Case("Retail over eight years of a cycle", _retail_cycle),
    "cycle-retail-margin": Case("The same, PDs × 1.5", partial(_retail_cycle, ratios=[1.5] * 8)),
    "cycle-retail-persistent": Case(
        "Retail over a cycle that persists at 0.5", partial(_retail_cycle, persistence=0.5)
    ),
    "cycle-corporate": Case("Corporate over eight years of a cycle", _corporate_cycle),
    "young-vintages": Case(
        "Curves, with riskier young vintages", partial(sim.curves, young_risk=0.5), "ifrs9"
    ),
    "shock-1y": Case("One year with a common shock", partial(sim.retail, loans=5000, rho=0.03)),
    "shock-3y": Case(
        "Three years with common shocks", partial(sim.retail, loans=5000, ratios=[1] * 3, rho=0.03)
    ),
    "margin-3y": Case(
        "Three such years, with a margin of 20%", partial(bank, sizes=[10000] * 3, margin=1.2, rho=0.02)
    ),
    "shock-3y-market": Case(
        "Three such years, with a market series", partial(bank, sizes=[8000] * 3, rho=0.03, market=True)
    ),
    "hybrid-ratings": Case(
        "Ratings that follow the cycle", partial(bank, sizes=[4000] * 8, hybrid=0.3, rho=0.005)
    ),
    "recalibrated": Case(
        "PDs put right after four years", partial(bank, sizes=[4000] * 8, pd_ratio=[0.65] * 4 + [1] * 4)
    ),
    "new-scale": Case(
        "A new rating scale in a book that improves",
        partial(
            bank,
            sizes=np.linspace(3000, 7000, 7).astype(int),
            risk=np.geomspace(1.5, 0.85, 7),
            new_scale_from=4,
        ),
    ),
    "sector-shocks": Case(
        "Corporate sectors with cycles of their own",
        partial(bank, sizes=[4000] * 6, asset_class="corporate", median_pd=0.01, rho=0.03, sector_rho=0.03),
    ),
    "open-year": Case("A latest date with no outcomes yet", partial(bank, sizes=[5000] * 7, open_last=True)),
}
FAULTY = {
    "corporate-low": Case("Corporate, PDs × 0.7", partial(sim.corporate, ratio=0.7)),
    "high-ltv": Case(
        "High-LGD mortgages default at twice their PD", partial(sim.mortgages, mean_pd=0.015, high_ltv=2)
    ),
    "brokers": Case("Broker loans default at 2.2 times their PD", sim.brokers),
    "split-obligors": Case(
        "An obligor's smaller facilities are graded better",
        partial(_four_years, size_spread=1, fault="split"),
    ),
    "large-names": Case(
        "The largest names are graded too well", partial(_four_years, size_spread=2.5, fault="large_names")
    ),
    "cycle-retail-low": Case(
        "Retail over a cycle, PDs × 0.6", partial(_retail_cycle, ratios=[0.6] * 8), cause="level"
    ),
    "cycle-corporate-low": Case("Corporate over a cycle, PDs × 0.5", partial(_corporate_cycle, ratio=0.5)),
    "pds-cut": Case("Five cautious years, then PDs × 0.6", partial(_six_years, ratios=[1.3] * 5 + [0.6])),
    "pds-cut-half-year": Case(
        "PDs × 0.6 in a last year that is half seen",
        partial(_six_years, ratios=[1] * 5 + [0.6], last_seen=0.5),
    ),
    "lgd-low": Case("An LGD of 35% for a true 45%", partial(sim.losses, lgd=0.35, small=0.45, large=0.45)),
    "lgd-low-on-large": Case(
        "An LGD that is too low on large loans only", partial(sim.losses, lgd=0.40, small=0.3375, large=0.65)
    ),
    "ccf-low": Case("A CCF of 40% for a true 60%", partial(sim.credit_lines, ccf=0.4, true_ccf=0.6)),
    "misdeclared-class": Case("Corporates declared as credit cards", sim.misdeclared_class),
    "misjoined-development": Case(
        "A driver left out, and scrambled in the development file",
        sim.misjoined_development,
        challengers=("logistic", "xgboost"),
    ),
    "curve-low-late": Case("Curves too low in later years", partial(sim.curves, fault="late"), "ifrs9"),
    "curve-flat": Case(
        "Curves with the right total and a flat hazard",
        partial(sim.curves, loans=10000, fault="flat", step=1),
        "ifrs9",
    ),
    "later-curves-low": Case("Curves cut after a loan's first snapshot", sim.later_curves, "ifrs9"),
    "uniform-low-3y": Case(
        "Three years, PDs × 0.65", partial(bank, sizes=[10000] * 3, pd_ratio=0.65), cause="level"
    ),
    "benign-years-market": Case(
        "PDs fitted to three benign years, with a market series",
        partial(bank, sizes=[10000] * 3, support=0.6, pd_ratio=0.65, rho=0.005, market=True),
        cause="level",
    ),
    "grade-inflation": Case(
        "Obligors drift to better grades", partial(bank, sizes=[5000] * 7, regrade=np.geomspace(1, 0.6, 7))
    ),
    "mass-upgrade": Case(
        "All obligors are upgraded after the last tested date",
        partial(bank, sizes=[5000] * 7, regrade=[1] * 6 + [0.35], open_last=True),
    ),
    "broker-growth": Case(
        "A growing broker channel defaults at twice its PD",
        partial(bank, sizes=[3000, 3000, 3000, 6000, 9000, 13000], fault="brokers"),
        cause="segment",
    ),
    "overfitted": Case(
        "An overfitted model", partial(bank, sizes=[15000] * 2, rho=0.003, fault="overfitted"), cause="slope"
    ),
}
CASES = SOUND | FAULTY

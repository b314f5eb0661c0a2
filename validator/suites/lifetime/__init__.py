"""The validation of default over time: lifetime PD curves, profit, and PDs that follow a loan's behaviour."""

from pathlib import Path

from validator.suites.base import Suite, running
from validator.suites.lifetime import curves, dynamic, profit
from validator.suites.lifetime.settings import DynamicSettings

SUITE = Suite(
    checks=(*running("beside", curves.CHECK, profit.CHECK), dynamic.CHECK),
    settings={"dynamic": DynamicSettings},
    templates=Path(__file__).with_name("templates"),
)

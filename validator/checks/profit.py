"""What the loans were expected to earn, and what they earned."""

from validator.checks.base import Check, Context, Output
from validator.errors import NotEvaluated


def run(context: Context) -> Output:
    raise NotEvaluated("this check is being built")


CHECK = Check("profit", "Profitability", run, {})

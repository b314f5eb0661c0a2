"""Would a model that follows each loan's behaviour do better?"""

from validator.checks.base import Check, Context, Output
from validator.errors import NotEvaluated


def run(context: Context) -> Output:
    raise NotEvaluated("this check is being built")


CHECK = Check("dynamic", "Dynamic challenger", run, {})

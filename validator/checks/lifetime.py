"""Do the default curves hold over the life of the loans?"""

from validator.checks.base import Check, Context, Output
from validator.errors import NotEvaluated


def run(context: Context) -> Output:
    raise NotEvaluated("this check is being built")


CHECK = Check("lifetime", "Lifetime default curves", run, {})

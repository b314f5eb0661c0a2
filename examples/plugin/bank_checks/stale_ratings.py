"""One more check of the PD sample, on a column of its own."""

from validator.plugins import Check, Context, Measure, Need, Output, Role, Suite, Unit


def run(context: Context) -> Output:
    limit = context.submission.keys.get("review_months", 12)
    return Output({"stale.share": (context.submission.sample["rating_age"] > limit).mean()})


CHECK = Check(
    "stale",
    "Stale ratings",
    run,
    {"stale.share": Measure("Ratings past their review date", Unit.SHARE)},
    needs=(
        Need("`rating_age` column", lambda submission: submission.sample.has("rating_age"), "stale ratings"),
    ),
)
SUITE = Suite(
    checks=(CHECK,),
    roles={"rating_age": Role("number", "months since the rating was reviewed")},
    keys={"review_months": int},
)

"""The metrics and tables of a comparison."""

from validator.common.catalogue import Catalogue, TableSpec, Unit, columns, metrics_from

# The columns that are a run's metrics as they stand.
FROM_METRICS = {
    "loans": "sample.loans",
    "defaults": "sample.defaults",
    "mean_pd": "sample.mean_pd",
    "default_rate": "sample.default_rate",
    "observed_to_predicted": "calibration.observed_to_predicted",
    "jeffreys_p": "calibration.jeffreys_p",
    "auc": "discrimination.auc",
    "auc_lower": "discrimination.auc_lower",
    "auc_upper": "discrimination.auc_upper",
    "rwa_density": "capital.rwa_density",
}
AMOUNTS = {"ead": "capital.ead", "rwa": "capital.rwa"}

_SUBMISSION = ("Submission", Unit.TEXT)
SUBMISSIONS = columns(
    number=("No.", Unit.COUNT),
    submission=_SUBMISSION,
    institution=("Institution", Unit.TEXT),
    model=("Model", Unit.TEXT),
    reference_date=("Reference date", Unit.TEXT),
    verdict=("Verdict", Unit.STATUS),
    red=("Red", Unit.COUNT),
    amber=("Amber", Unit.COUNT),
    red_findings=("Red findings", Unit.COUNT),
    amber_findings=("Amber findings", Unit.COUNT),
    main_finding=("Main finding", Unit.TEXT),
    horizon_months=("Horizon, months", Unit.COUNT),
    loans=("Loans", Unit.COUNT),
    defaults=("Defaults", Unit.COUNT),
    mean_pd=("Mean PD", Unit.RATE),
    default_rate=("Default rate", Unit.RATE),
    observed_to_predicted=("Observed / predicted", Unit.RATIO),
    jeffreys_p=("Jeffreys p", Unit.P_VALUE),
    auc=("AUC", Unit.SCORE),
    auc_lower=("AUC, lower end", Unit.SCORE),
    auc_upper=("AUC, upper end", Unit.SCORE),
    currency=("Currency", Unit.TEXT),
    ead=("EAD", Unit.MONEY),
    rwa=("RWA", Unit.MONEY),
    rwa_density=("RWA density", Unit.SHARE),
    shortfall=("Shortfall", Unit.CHANGE),
    shortfall_lower=("Shortfall, lower end", Unit.CHANGE),
    shortfall_upper=("Shortfall, upper end", Unit.CHANGE),
    shortfall_amount=("Shortfall amount", Unit.MONEY),
    run=("Run", Unit.TEXT),
)
_TABLES = {
    "batch.submissions": TableSpec("Submissions, worst first", SUBMISSIONS),
    "batch.errors": TableSpec(
        "Submissions that were not validated",
        columns(submission=_SUBMISSION, kind=("Cause", Unit.TEXT), error=("Error", Unit.TEXT)),
    ),
    "batch.totals": TableSpec(
        "Sums by currency",
        columns(
            currency=("Currency", Unit.TEXT),
            submissions=("Submissions", Unit.COUNT),
            ead=("EAD", Unit.MONEY),
            rwa=("RWA", Unit.MONEY),
            short=("With a shortfall", Unit.COUNT),
            shortfall_amount=("Their shortfall", Unit.MONEY),
            significant_amount=("Of those beyond sampling error", Unit.MONEY),
        ),
    ),
    "batch.headlines": TableSpec(
        "Each submission's headline figures",
        columns(
            submission=_SUBMISSION,
            kind=("Kind", Unit.TEXT),
            label=("Figure", Unit.TEXT),
            currency=("Currency", Unit.TEXT),
            amount=("Amount", Unit.MONEY),
            share=("Share", Unit.CHANGE),
        ),
    ),
    "batch.outliers": TableSpec(
        "Far from the other submissions",
        columns(
            submission=_SUBMISSION,
            id=("Id", Unit.TEXT),
            measure=("Measure", Unit.TEXT),
            unit=("Unit", Unit.TEXT),
            value=("Value", Unit.NUMBER),
            median=("Median", Unit.NUMBER),
            peers=("Compared", Unit.COUNT),
            score=("Modified z", Unit.RATIO),
        ),
    ),
    "batch.recurring": TableSpec(
        "Raised in more than one submission",
        columns(
            id=("Id", Unit.TEXT),
            title=("Finding", Unit.TEXT),
            red=("Red", Unit.COUNT),
            amber=("Amber", Unit.COUNT),
            evaluated=("Evaluated in", Unit.COUNT),
            share=("Share", Unit.SHARE),
            submissions=("Submissions", Unit.TEXT),
            leads=("Leads a finding", Unit.COUNT),
        ),
    ),
    "batch.findings": TableSpec(
        "Every finding",
        columns(
            submission=_SUBMISSION,
            status=("Status", Unit.STATUS),
            id=("Id", Unit.TEXT),
            title=("Rule", Unit.TEXT),
            finding=("Finding", Unit.TEXT),
        ),
    ),
    "batch.caveats": TableSpec(
        "What limits a submission's figures", columns(submission=_SUBMISSION, caveat=("Caveat", Unit.TEXT))
    ),
}
CATALOGUE = Catalogue(
    metrics=metrics_from(
        "",
        "batch",
        submissions=("Submissions", Unit.COUNT),
        red=("Red", Unit.COUNT),
        inconclusive=("Inconclusive", Unit.COUNT),
        amber=("Amber", Unit.COUNT),
        green=("Green", Unit.COUNT),
        errors=("Not validated", Unit.COUNT),
    ),
    tables=_TABLES,
)

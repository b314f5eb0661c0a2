"""How findings and measures moved since an earlier run."""

from validator.common.catalogue import Catalogue, TableSpec, Unit, columns
from validator.common.findings import carry_forward
from validator.common.output import Output, store
from validator.policy.verdict import mark_trends
from validator.record import Record

_MEASURES = (
    *("sample.loans", "sample.defaults", "sample.mean_pd", "sample.default_rate", "discrimination.auc"),
    *(
        "calibration.observed_to_predicted",
        "capital.rwa",
        "capital.rwa_density",
        "shortfall.total",
        "capital.total_shortfall",
    ),
    *("capital.error.under_share", "challengers.auc_gap"),
)
_TABLES = {
    "previous.findings": TableSpec(
        "Findings, then and now",
        columns(
            id=("Id", Unit.TEXT),
            title=("Rule", Unit.TEXT),
            before=("Before", Unit.STATUS),
            now=("Now", Unit.STATUS),
            trend=("Finding is", Unit.TEXT),
        ),
    ),
    "previous.measures": TableSpec(
        "How the main measures moved",
        columns(
            id=("Id", Unit.TEXT),
            measure=("Measure", Unit.TEXT),
            unit=("Unit", Unit.TEXT),
            before=("Before", Unit.NUMBER),
            now=("Now", Unit.NUMBER),
            change=("Change", Unit.NUMBER),
        ),
    ),
}


def compare_with_previous(record: Record, previous: Record) -> None:
    mark_trends(record, previous)
    carry_forward(record, previous)
    before, now = ({rule.id: rule for rule in each.rules} for each in (previous, record))
    findings = [
        {"id": rule.id, "title": rule.title, "now": rule.status, "trend": rule.trend.replace("_", " ")}
        | {"before": before[rule.id].status if rule.id in before else "not_evaluated"}
        for rule in record.rules
        if rule.trend
    ] + [
        {
            "id": rule.id,
            "title": rule.title,
            "before": rule.status,
            "now": "not_evaluated",
            "trend": "no longer in the policy",
        }
        for rule in previous.rules
        if rule.status in ("red", "amber") and rule.id not in now
    ]
    measures = []
    for name in _MEASURES:
        old, new = previous.metrics.get(name), record.metrics.get(name)
        if old is not None or new is not None:
            measure = record.metric_definitions.get(name) or previous.metric_definitions[name]
            change = None if old is None or new is None else new - old
            measures.append(
                {
                    "id": name,
                    "measure": measure.label,
                    "unit": measure.unit.value,
                    "before": old,
                    "now": new,
                    "change": change,
                }
            )
    store(
        Output(tables={"previous.findings": findings, "previous.measures": measures}),
        record,
        Catalogue(tables=_TABLES),
    )
    then, today = previous.subject, record.subject
    date = then.reference_date or previous.run.created[:10]
    record.previous_run = f"run {previous.run.id} of {date}, whose verdict was {previous.verdict}"
    if (then.institution, then.model) != (today.institution, today.model):
        record.previous_run += (
            f". It was of another institution or model: {' '.join([then.institution, then.model]).strip()}"
        )
    if previous.run.policy_sha256 != record.run.policy_sha256:
        record.previous_run += ". The policy has changed since"

"""Says how a submission was read and which checks it allows, as plain data."""

from typing import Any

from validator.common.formatting import counted, listed
from validator.common.output import finite
from validator.engine import entry_points
from validator.errors import InputError, did_you_mean
from validator.policy.loading import load_policy
from validator.portfolio import Submission
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides, Source
from validator.suites.registry import catalogue_for, roster, roster_of


def _sample(taken: Submission) -> dict[str, Any]:
    sample = taken.sample
    tested = (sample["window"] >= 0) & ~sample.flag("pending") & ~sample.flag("in_default")
    return {
        "file": sample.file,
        "rows": finite(taken.construction.rows[0].change),
        "loans": finite(sample["count"][tested].sum()),
        "defaults": finite(sample.loans["default"][tested].sum()),
    }


def _facts(taken: Submission) -> dict[str, str]:
    sample, curves = taken.sample, {"curve": taken.sample.curve, "prepayment": taken.sample.prepayment_curve}
    return {
        **taken.column_sources,
        "grades": listed(sample.loans["grade"].cat.categories) if sample.has("grade") else "",
        "windows": listed(sample.windows) if sample.has("month") else "",
        "features": listed(sample.features.columns, 40),
        **{name: f"months {listed(map(str, curve.months))}" for name, curve in curves.items() if curve},
        "macro": listed(taken.macro.columns) if taken.macro is not None else "",
        "repayments": counted(len(taken.repayments), "instalment") if taken.repayments is not None else "",
        "model": f"{taken.model.file} ({taken.model.kind})" if taken.model else "",
    }


def describe_submission(source: Source, policy: str | None, overrides: Overrides) -> dict[str, Any]:
    """Raises `InputError` with all the faults that were found."""
    named = roster_of(load_policy(policy, catalogue_for)) if policy else roster()
    try:
        taken = read_submission(source, overrides, named.manifest)
    except InputError as error:
        hint = " If it is a plug-in's key, name the policy that uses it with --policy."
        keys = {each.key for each in error.faults if each.key and "." not in each.key}
        of_plugins = {key for key in keys if not did_you_mean(key, named.manifest.model_fields, 0.8)}
        of_plugins = of_plugins if not policy and entry_points.installed("suite") else set()
        raise InputError(
            *(
                each.reworded(each + hint) if each.code == "unknown_key" and each.key in of_plugins else each
                for each in error.faults
            )
        ) from None
    has_sample, suites = taken.given_sample is not None, named.chosen_by(taken)
    facts = _facts(taken) if has_sample else {}
    facts |= {key: counted(len(table), "row") for key, table in taken.tables.items()}
    return {
        "files": [each.name for each in taken.inputs],
        "sample": _sample(taken) if has_sample else None,
        "columns": dict(taken.columns),
        "read": {name: fact for name, fact in facts.items() if fact},
        "notes": taken.interpretations,
        "left_out": [
            {name: finite(value) for name, value in fault.items()}
            for each in taken.exclusions
            for fault in each.faults
        ],
        "suites": list(suites),
        "checks": [
            {
                "id": check.id,
                "title": check.title,
                "can_run": not check.lacking(taken),
                "lacks": [{"what": need.what, "unlocks": need.unlocks} for need in check.unmet(taken)],
            }
            for check in named.checks_for(taken)
        ],
    }

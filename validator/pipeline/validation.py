"""The main job: from a submission to judged results."""

import os
import re
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from validator.audit.provenance import as_json, hash_data, provenance, sha256
from validator.book.context import Context
from validator.engine.cores import cores_allowed
from validator.engine.job import Listener, job, tell
from validator.errors import did_you_mean, refusal
from validator.events import StepBegun
from validator.pipeline.attachments import read_opinion, read_previous
from validator.pipeline.extras import require_extras
from validator.pipeline.previous import compare_with_previous
from validator.pipeline.responses import attach_responses, read_responses
from validator.pipeline.results import Results
from validator.pipeline.templates import Templates
from validator.policy.loading import load_policy
from validator.policy.schema import Policy
from validator.policy.verdict import judge
from validator.record import Fingerprint
from validator.report.assets import data_uri
from validator.submission.building.export import sample_frame
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides, Source
from validator.suites.base import SAMPLE
from validator.suites.registry import catalogue_for, roster, roster_of
from validator.suites.running import report_reading, run_suites

PathLike = str | os.PathLike[str]


def resolve_policy(policy: PathLike | Policy, challengers: Sequence[str] | None = None) -> Policy:
    resolved = policy if isinstance(policy, Policy) else load_policy(policy, catalogue_for)
    if challengers is None:
        return resolved
    if isinstance(challengers, str):
        challengers = [] if challengers == "none" else challengers.split(",")
    known = roster(resolved.suites, challengers).challengers
    for name in challengers:
        if name not in known:
            hint = did_you_mean(name, known) or f" Known are {', '.join(known)}."
            raise refusal("unknown_challenger", f"There is no challenger '{name}'.{hint}")
    return resolved.model_copy(update={"challengers": list(dict.fromkeys(challengers))})


def _estimator_inputs(estimators: Mapping[str, Any], taken: Sequence[str]) -> list[Fingerprint]:
    for name, estimator in estimators.items():
        if not re.fullmatch(r"\w+", name) or name in (*taken, "submitted", "observed"):
            raise refusal(
                "estimator_misnamed",
                f"Name the estimator '{name}' with letters, digits and _, unlike any built-in challenger.",
            )
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict_proba")):
            raise refusal(
                "estimator_unfit",
                f"The estimator '{name}' needs fit(features, default) and predict_proba(features).",
            )
    return [
        Fingerprint(role="estimator", name=name, sha256=sha256(repr(each).encode()))
        for name, each in estimators.items()
    ]


def reading_options(features: Sequence[str] | None = None, **mappings: Any) -> dict[str, Any]:
    """Those of `columns`, `constants`, `features` and `manifest` that were given."""
    given = {key: dict(value) for key, value in mappings.items() if value}
    return given | ({} if features is None else {"features": list(features)})


def options_input(reading: Mapping[str, Any]) -> list[Fingerprint]:
    """Reading options change the results, so they are part of what the run's id stands for."""
    digest = hash_data(as_json(reading))
    return [Fingerprint(role="options", name=", ".join(sorted(reading)), sha256=digest)] if reading else []


def new_results(policy: Policy, inputs: list[Fingerprint], seed: int, **fields: Any) -> Results:
    """Results with their policy, logo and provenance, ready for metrics."""
    if logo := policy.asset("logo"):
        content = logo.read_bytes()
        inputs = [
            *inputs,
            Fingerprint(role="logo", name=logo.name, sha256=sha256(content), size=len(content)),
        ]
        fields["logo"] = data_uri(content, logo.name)
    named, content_of_policy = roster_of(policy), policy.content()
    templates = Templates.of(policy, named.templates)
    run = provenance(inputs, content_of_policy, templates.sha256, seed, named.plugins)
    results = Results(policy=content_of_policy, run=run, **fields)
    results._templates = templates
    return results


def _keep_book(context: Context, results: Results) -> None:
    """For the loan-level files."""
    book, sample = context.book, context.submission.sample
    results._book, results.assumptions = book, list(book.inputs.assumed.values())
    results._added = context.exposures
    book.forget_workings()
    if context.submission.construction.is_built:
        results._built_sample = lambda: sample_frame(sample, book.backtest.outcome_by_row(len(sample)))


def validate(
    submission: Source,
    policy: PathLike | Policy = "basel3",
    *,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    features: Sequence[str] | None = None,
    manifest: Mapping[str, Any] | None = None,
    model: Any = None,
    challengers: Sequence[str] | None = None,
    estimators: Mapping[str, Any] | None = None,
    previous: PathLike | None = None,
    opinion: PathLike | None = None,
    trust_pickle: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
    responses: PathLike | None = None,
    cancel: threading.Event | None = None,
    on_event: Listener | None = None,
) -> Results:
    """Validates a submission: a folder, its submission.yaml, a table, or a DataFrame.

    `columns`, `constants` and `features` replace the manifest's, and `manifest` sets any other of its keys.
    `model` is a fitted estimator to treat as the bank's model. `challengers` replaces the policy's list, and
    `estimators` adds unfitted classifiers of your own to it. Bad input raises `InputError`. `on_event` is told
    of each step, and setting `cancel` stops the run with `Cancelled`.
    """
    with job(jobs, cancel, on_event, progress):
        resolved = resolve_policy(policy, challengers)
        named = roster_of(resolved)
        require_extras(resolved.challengers)
        if not 0 <= seed < 2**31:
            raise refusal("bad_setting", "The seed must be a whole number from 0 to 2,147,483,647.")
        reading = reading_options(features, columns=columns, constants=constants, manifest=manifest)
        inputs = _estimator_inputs(estimators or {}, named.challengers) + options_input(reading)
        earlier = read_previous(Path(previous), inputs) if previous else None
        text = read_opinion(Path(opinion), inputs) if opinion else ""

        answers = read_responses(Path(responses), inputs) if responses else []
        tell(StepBegun("Reading the submission"))
        read = read_submission(
            submission, Overrides(**reading, trust_pickle=trust_pickle, estimator=model), named.manifest
        )
        results = new_results(
            resolved,
            read.inputs + inputs,
            seed,
            subject=read.subject,
            interpretations=read.interpretations,
            opinion=text,
        )
        context = Context(read, resolved, seed, estimators or {})
        run_suites(context, results, named)
        if any(SAMPLE in suite.needs for suite in named.chosen_by(read).values()):
            _keep_book(context, results)
        elif read.given_sample is not None:
            results.omissions.append(f"{read.sample.file} (the policy names no suite that tests it).")
        judge(results, resolved, named.catalogue, report_reading(read, results))
        if earlier:
            compare_with_previous(results, earlier)
        attach_responses(results, answers)
        results._options = reading | {"trust_pickle": trust_pickle, "jobs": cores_allowed()}
        objects = {
            "a DataFrame": not isinstance(submission, str | os.PathLike),
            "a fitted model": model is not None,
            "estimators": bool(estimators),
        }
        if in_memory := [name for name, given in objects.items() if given]:
            results._options["in_memory"] = in_memory
    return results

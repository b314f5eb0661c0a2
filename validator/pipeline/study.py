"""The study: from a submission to a cross-validated comparison of many models."""

import os
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from validator.audit.provenance import hash_data
from validator.engine.cores import cores_allowed
from validator.engine.job import Listener, job, tell
from validator.errors import refusal
from validator.events import StepBegun
from validator.files.safe_yaml import parse_model
from validator.pipeline.extras import require_extras
from validator.pipeline.results import Results
from validator.pipeline.validation import (
    PathLike,
    new_results,
    options_input,
    reading_options,
    resolve_policy,
)
from validator.policy.schema import Policy
from validator.policy.study_settings import StudySettings
from validator.record import Provenance
from validator.study.design import check_model_names
from validator.study.runner import StudyContext
from validator.study.sections import run_sections
from validator.study.store import FitStore
from validator.study.tuning import load_optuna
from validator.submission.intake import read_submission
from validator.submission.locate import Overrides, Source
from validator.suites.registry import roster_of


def _with_options(policy: Policy, **options: Any) -> Policy:
    """Options go into the policy, so that its hash and its copy in the results cover them."""
    given = {key: value for key, value in options.items() if value is not None}
    settings = parse_model(StudySettings, policy.study.model_dump() | given, "The study's options")
    check_model_names(settings)
    require_extras(settings.sensitivity_models if settings.models is None else settings.models)
    if settings.tuning_trials:
        load_optuna()
    return policy.model_copy(update={"study": settings})


def _fits_key(run: Provenance) -> str:
    """The run's id without the templates, which change no fit."""
    return hash_data(
        [[(each.role, each.sha256) for each in run.inputs], run.policy_sha256, run.seed, run.versions]
    )


def run_study(
    submission: Source,
    policy: PathLike | Policy = "basel3",
    *,
    models: Sequence[str] | None = None,
    folds: int | None = None,
    repeats: int | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Any] | None = None,
    features: Sequence[str] | None = None,
    manifest: Mapping[str, Any] | None = None,
    trust_pickle: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    fits: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
    cancel: threading.Event | None = None,
    on_event: Listener | None = None,
) -> Results:
    """`models`, `folds` and `repeats` replace the policy's; the other options are those of `validate`.

    Finished fits are kept in the folder `fits`, if one is given, and a later call takes them up.
    """
    resolved = _with_options(resolve_policy(policy), models=models, folds=folds, repeats=repeats)
    reading = reading_options(features, columns=columns, constants=constants, manifest=manifest)
    with job(jobs, cancel, on_event, progress):
        tell(StepBegun("Reading the submission"))
        read = read_submission(
            submission,
            Overrides(**reading, trust_pickle=trust_pickle),
            roster_of(resolved).manifest,
            needs_pd=False,
        )
        if read.given_sample is None:
            raise refusal(
                "sample_not_named", "A study needs loans: name them under `data`, or a `panel`.", key="data"
            )
        results = new_results(
            resolved,
            read.inputs + options_input(reading),
            seed,
            kind="study",
            subject=read.subject,
            interpretations=read.interpretations,
        )
        with nullcontext(fits) if fits else tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
            store = FitStore(Path(folder), _fits_key(results.run))
            context = StudyContext(read, resolved, seed, store=store)
            run_sections(context, results)
        results._options = reading | {"trust_pickle": trust_pickle, "jobs": cores_allowed()}
    if not isinstance(submission, str | os.PathLike):
        results._options["in_memory"] = ["a DataFrame"]
    return results

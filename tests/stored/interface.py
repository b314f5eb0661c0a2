"""Lists every name that a user's program can depend on.

At a release, `python -m tests.stored.interface` adds them to released_names.txt.
"""

import importlib
import inspect
from pathlib import Path
from typing import get_args

import click
from pydantic import BaseModel

import validator
from tests.stored.template_names import template_names
from tests.test_fault_codes import documented_codes
from validator.cli import main
from validator.pipeline.batch import catalogue as batch
from validator.policy.challenger_settings import OPTIONS
from validator.policy.loading import load_policy, shipped_policies
from validator.policy.schema import Policy
from validator.record import Record
from validator.study.sections import CATALOGUE as STUDY
from validator.suites.registry import catalogue_for, roster

RELEASED = Path(__file__).with_name("released_names.txt")
PACKAGES = ["", ".stats", ".stats.survival", ".challengers", ".challengers.survival", ".challengers.joint"]
PACKAGES += [".events", ".plugins"]
TAUGHT_ELSEWHERE = {
    ".pipeline.study": "run_study",
    ".simulation.joint": "simulate_joint",
    ".simulation.lifetimes": "simulate_lifetimes SimulatedLoans",
    ".stats.comparison": "nadeau_bengio friedman rank_differences",
    ".stats.decisions": "decisions",
    ".stats.implicit_rate": "implicit_rate_gap",
    ".stats.influence": "effective_loans",
    ".stats.landmark": "default_weight landmark_auc expected_prediction_error prediction_error "
    "constant_hazard_curve cheapest_cutoff misclassification_cost cross_validated_cost",
    ".stats.multi_period": "normal_test traffic_lights",
    ".stats.profit": "expected_profit realised_profit penalty_schedule instalment forecast_errors sharpe_ratio "
    "expected_return_rate",
    ".stats.rating_system": "matrix_weighted_bandwidths migration_z concentration concentration_p_value lgd_t_test",
    ".stats.recalibration": "rescaling platt isotonic",
}


def _arguments(name, function):
    """With its place, where an argument can be given by position."""
    yield name
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{name}({each.name})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({place}: {each.name})"


def _object(name, value):
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield from _arguments(name, value)
    elif inspect.isclass(value):
        own = [kind for kind in value.__mro__ if kind.__module__.startswith("validator")]
        plain = issubclass(value, BaseModel | Exception | int | str)
        yield from [name] if plain else _arguments(name, value)
        for member in {key for kind in own for key in (*vars(kind), *getattr(kind, "__annotations__", ()))}:
            if not member.startswith(("_", "model_", "set_")):
                method = getattr(value, member, None)
                yield from _object(f"{name}.{member}", method if inspect.isroutine(method) else None)
    else:
        yield name


def python_objects():
    for suffix in (*PACKAGES, *TAUGHT_ELSEWHERE):
        module = importlib.import_module(validator.__name__ + suffix)
        for name in TAUGHT_ELSEWHERE.get(suffix, "").split() or module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def _python():
    for name, value in python_objects():
        yield from _object(f"python {name}", value)


def _commands(command, path):
    yield f"command {path}"
    yield from (
        f"command {path} {option}" for each in command.params for option in each.opts if option[0] == "-"
    )
    if isinstance(command, click.Group):
        for name in command.list_commands(click.Context(command)):
            yield from _commands(command.get_command(click.Context(command), name), f"{path} {name}")


def _keys(prefix, annotation):
    """Those of every model in this annotation, at any depth."""
    if inspect.isclass(annotation) and not get_args(annotation) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield f"{prefix}{key}"
            yield from _keys(f"{prefix}{key}.", field.annotation)
    for argument in get_args(annotation):
        yield from _keys(prefix, argument)


def names():
    checks, form = catalogue_for(), roster().manifest
    found = {*_python(), *_commands(main, "validator"), *(f"role {role}" for role in form.roles)}
    found |= {f"role {key}: {role}" for key, table in form.side_tables.items() for role in table.roles}
    found |= {*_keys("manifest ", form), *_keys("policy ", Policy), *_keys("results ", Record)}
    found |= {f"option {name}: {option}" for name, options in OPTIONS.items() for option in options}
    found |= {
        name
        for key, block in checks.settings.items()
        for name in (f"policy {key}", *_keys(f"policy {key}.", block))
    }
    found |= template_names() | {f"fault {code}" for code in documented_codes()}
    found |= {f"challenger {name}" for name in checks.challengers}
    for catalogue in (checks, STUDY, batch.CATALOGUE):
        found |= {f"metric {name}" for name in catalogue.metrics}
        found |= {
            f"column {name}: {key}" for name, table in catalogue.tables.items() for key in table.columns
        }
    # A user's policy may change an inherited rule by its id.
    return found | {
        f"rule {name}: {rule.id}"
        for name in shipped_policies()
        for rule in load_policy(name, catalogue_for).rules
    }


if __name__ == "__main__":
    every = names() | set(RELEASED.read_text(encoding="utf-8").splitlines())
    RELEASED.write_text("".join(f"{name}\n" for name in sorted(every)), encoding="utf-8")

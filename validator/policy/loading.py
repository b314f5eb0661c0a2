"""Reads a policy, merges it onto the one it extends, and checks every name in it."""

import os
from collections import ChainMap
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, create_model

from validator.common.catalogue import Catalogue, Unit
from validator.errors import Fault, InputError, did_you_mean, fault, refusal
from validator.files.bundled import bundled
from validator.files.safe_yaml import load_yaml, parse_model, read_limited
from validator.policy.schema import LEVELS, PLACEHOLDER, Policy, Rule

_MAX_CHAIN = 10


def shipped_policies() -> list[str]:
    return sorted(path.stem for path in bundled("policies").glob("*.yaml"))


class _Names(BaseModel):
    """What must be known of a policy before the rest of it can be checked."""

    extends: str | None = None
    suites: list[str] | None = None
    challengers: list[str] = []
    model_config = ConfigDict(coerce_numbers_to_str=True)


@cache
def _form(blocks: tuple[tuple[str, Any], ...]) -> type[Policy]:
    fields: dict[str, Any] = {key: (kind, Field({}, validate_default=True)) for key, kind in blocks}
    return create_model("Policy", __base__=Policy, __cls_kwargs__={"extra": "forbid"}, **fields)


def parse_policy(document: Any, name: str, catalogue: Catalogue) -> Policy:
    checked = parse_model(_form(tuple(catalogue.settings.items())), document, name)
    return Policy.model_construct(**dict(checked))  # unlike the form, this class can be pickled


def names_in(document: Any, name: str) -> tuple[list[str] | None, list[str]]:
    """The suites and the challengers."""
    names = parse_model(_Names, document, name)
    return names.suites, names.challengers


def load_policy(
    source: str | os.PathLike[str], catalogue_for: Callable[[list[str] | None, list[str]], Catalogue]
) -> Policy:
    """`source` is a shipped policy's name or a file. `catalogue_for` is given its suites and challengers."""
    path, assets, merged = _find(str(source), Path()), dict[str, Path](), dict[str, Any]()
    documents = _chain(path)
    catalogue = catalogue_for(*names_in(dict(ChainMap(*documents.values())), path.name))
    for file, document in reversed(documents.items()):
        own = parse_model(_form(tuple(catalogue.settings.items())), document, file.name)
        for key in ("templates", "logo", "reference_docx"):
            if relative := getattr(own.report, key):
                assets[key] = (file.parent / relative).resolve()
        rules = _merge_rules(merged.get("rules", []), own.rules, file.name)
        merged = _merge(merged, own.model_dump(exclude_unset=True)) | {"rules": rules}
        merged |= {"name": own.name or file.stem, "version": own.version, "description": own.description}
    policy = parse_policy(merged, path.name, catalogue)
    policy._assets.update({key: place for key, place in assets.items() if getattr(policy.report, key)})
    if faults := [
        each.reworded(f"{path.name}, {each}", file=path.name) for each in _name_faults(policy, catalogue)
    ]:
        raise InputError(*dict.fromkeys(faults))
    for place, rule in enumerate(policy.rules):
        if rule.section in catalogue.left_out:
            policy.rules[place] = rule.model_copy(update={"enabled": False})
    return policy


def _find(source: str, folder: Path) -> Path:
    if source in shipped_policies():
        return bundled("policies") / f"{source}.yaml"
    if (folder / source).is_file():
        return folder / source
    known = f"{', '.join(shipped_policies())}.{did_you_mean(source, shipped_policies())}"
    raise refusal("policy_missing", f"Policy '{source}' is neither a file nor one of {known}", file=source)


def _chain(path: Path) -> dict[Path, dict[str, Any]]:
    """The policy's document, and then each that it extends."""
    documents: dict[Path, dict[str, Any]] = {}
    while path.resolve() not in map(Path.resolve, documents) and len(documents) < _MAX_CHAIN:
        document = documents[path] = load_yaml(read_limited(path), path.name)
        if "assume" in document and not document["assume"]:
            document["assume"] = dict.fromkeys(Policy().assume.model_dump())
        if not (base := parse_model(_Names, document, path.name).extends):
            return documents
        path = _find(base, path.parent)
    message = f"{path.name}: `extends` leads in a circle, or through more than {_MAX_CHAIN} policies."
    raise refusal("policy_extends_itself", message, file=path.name, key="extends")


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merge(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }


def _merge_rules(inherited: list[dict[str, Any]], own: list[Rule], file: str) -> list[dict[str, Any]]:
    """An entry with conditions replaces the rule of that id; one without changes only the keys it gives."""
    rules, seen = {rule["id"]: rule for rule in inherited}, set()
    for rule in own:
        if rule.id in seen:
            raise refusal(
                "rule_repeated", f"{file}: rule '{rule.id}' is there twice.", file=file, key="rules"
            )
        seen.add(rule.id)
        given, old = rule.model_dump(exclude_unset=True), rules.get(rule.id, {})
        if any(getattr(rule, level) for level in LEVELS):
            # A changed threshold must not quietly make a required rule optional, or keep a stale basis.
            kept: dict[str, Any] = {
                key: old[key]
                for key in (
                    "title",
                    "headline",
                    "sound",
                    "required",
                    "action",
                    "topic",
                    "area",
                    "part_of",
                    "cause",
                )
                if key in old
            }
            if "title" in given or old.get("for_each") != rule.for_each:
                kept.pop("headline", None)
            if old.get("for_each") == rule.for_each:
                kept |= {key: old[key] for key in ("retest", "subject") if key in old}
            rules[rule.id] = {"title": rule.id} | kept | given
        elif old:
            rules[rule.id] = old | ({"headline": ""} if "title" in given else {}) | given
        else:
            message = f"{file}: rule '{rule.id}' has no conditions and changes no inherited rule."
            raise refusal(
                "rule_without_conditions", message + did_you_mean(rule.id, rules), file=file, key="rules"
            )
    return list(rules.values())


def _rule_faults(rule: Rule, catalogue: Catalogue) -> Iterator[Fault]:
    table = catalogue.tables.get(rule.for_each or "")
    if rule.for_each and table is None:
        near = did_you_mean(rule.for_each, catalogue.tables)
        yield fault("unknown_table", f"there is no table '{rule.for_each}'.{near}")
        return
    columns = table.columns if table else {}
    compared = [condition.measure for condition in rule.conditions((*LEVELS, "retest"))]
    for name in [
        *compared,
        *PLACEHOLDER.findall(
            rule.headline + rule.sound + rule.finding + rule.action + rule.subject + rule.undecided
        ),
    ]:
        measure = columns.get(name) or catalogue.metric(name)
        if measure is None:
            kind = f"column of {rule.for_each}" if table and "." not in name else "metric"
            near = did_you_mean(name, [*columns, *catalogue.metrics])
            yield fault("unknown_metric", f"'{name}' is not a {kind}.{near}")
        elif name in compared and measure.unit in (Unit.TEXT, Unit.STATUS):
            yield fault("rule_compares_text", f"'{name}' holds text and cannot be compared with a number.")
        elif near := _misspelt_model(name, catalogue):
            yield fault("unknown_challenger", f"'{name}' names no known model.{near}")
    if rule.for_each is None and not compared:
        yield fault("rule_without_conditions", "it has no conditions.")


def _misspelt_model(metric_id: str, catalogue: Catalogue) -> str:
    """Any word may name a user's own estimator, so only one very near a built-in name is refused."""
    parts, known = metric_id.split("."), (*catalogue.challengers, "submitted")
    if metric_id in catalogue.metrics or len(parts) < 3 or parts[1] in (*known, "observed"):
        return ""
    return did_you_mean(parts[1], known, likeness=0.85)


def _name_faults(policy: Policy, catalogue: Catalogue) -> Iterator[Fault]:
    ids = [each.id for each in policy.rules]
    for rule in policy.rules:
        found = [*_rule_faults(rule, catalogue)] + [
            fault("unknown_rule", f"part_of names no rule '{name}'.{did_you_mean(name, ids)}")
            for name in set(rule.part_of) - set(ids)
        ]
        yield from (each.reworded(f"rule '{rule.id}': {each}", key=f"rules.{rule.id}") for each in found)
    scale = (
        [policy.deficiency_scale.metric, *policy.deficiency_scale.interval] if policy.deficiency_scale else []
    )
    for key, names, valid in (
        ("challengers", policy.challengers, catalogue.challengers),
        ("study", [*(policy.study.models or []), *policy.study.sensitivity_models], catalogue.challengers),
        ("report.sections", policy.report.sections or [], catalogue.sections),
        ("deficiency_scale", scale, tuple(catalogue.metrics)),
    ):
        for name in names:
            if name not in valid:
                yield fault(
                    "unknown_name", f"{key}: '{name}' is not known.{did_you_mean(name, valid)}", key=key
                )
    for key, kind, suffixes in (
        ("templates", "folder", ()),
        ("reference_docx", "Word file", (".docx", ".dotx")),
        ("logo", "SVG, PNG or JPEG file", (".svg", ".png", ".jpg", ".jpeg")),
    ):
        path = policy._assets.get(key)
        if path and not (path.is_file() and path.suffix.lower() in suffixes if suffixes else path.is_dir()):
            message = f"report.{key}: there is no {kind} '{getattr(policy.report, key)}' beside the policy."
            yield fault("file_missing", message, key=f"report.{key}")

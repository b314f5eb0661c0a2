"""Reads a policy, merges it onto the one it extends, and checks every name in it."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from validator.common.catalogue import Catalogue, Unit
from validator.errors import InputError, did_you_mean
from validator.files.bundled import bundled
from validator.files.safe_yaml import load_yaml, parse_model, read_limited
from validator.policy.schema import LEVELS, PLACEHOLDER, Policy, Rule

_MAX_CHAIN = 10


def shipped_policies() -> list[str]:
    return sorted(path.stem for path in bundled("policies").glob("*.yaml"))


def load_policy(source: str | os.PathLike[str], catalogue: Catalogue) -> Policy:
    """`source` is a shipped policy's name or a file."""
    path, assets = _find(str(source), Path()), dict[str, Path]()
    policy = parse_model(Policy, _resolve(path, assets, ()), path.name)
    policy._assets.update({key: place for key, place in assets.items() if getattr(policy.report, key)})
    faults = [f"{path.name}, {fault}" for fault in _name_faults(policy, catalogue)]
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return policy


def _find(source: str, folder: Path) -> Path:
    if source in shipped_policies():
        return bundled("policies") / f"{source}.yaml"
    if (folder / source).is_file():
        return folder / source
    raise InputError(
        f"Policy '{source}' is neither a file nor one of {', '.join(shipped_policies())}."
        + did_you_mean(source, shipped_policies())
    )


def _resolve(path: Path, assets: dict[str, Path], chain: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in chain or len(chain) >= _MAX_CHAIN:
        raise InputError(
            f"{path.name}: `extends` leads in a circle, or through more than {_MAX_CHAIN} policies."
        )
    document = load_yaml(read_limited(path), path.name)
    if "assume" in document and not document["assume"]:
        document["assume"] = dict.fromkeys(Policy().assume.model_dump())
    own = parse_model(Policy, document, path.name)
    base = _resolve(_find(own.extends, path.parent), assets, (*chain, path.resolve())) if own.extends else {}
    for key in ("templates", "logo", "reference_docx"):
        if relative := getattr(own.report, key):
            assets[key] = (path.parent / relative).resolve()
    merged = _merge(base, own.model_dump(exclude_unset=True))
    identity = {"name": own.name or path.stem, "version": own.version, "description": own.description}
    return merged | identity | {"rules": _merge_rules(base.get("rules", []), own.rules, path.name)}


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
            raise InputError(f"{file}: rule '{rule.id}' is there twice.")
        seen.add(rule.id)
        given, old = rule.model_dump(exclude_unset=True), rules.get(rule.id, {})
        if any(getattr(rule, level) for level in LEVELS):
            # A changed threshold must not quietly make a required rule optional, or keep a stale basis.
            kept = {
                key: old[key]
                for key in ("title", "headline", "sound", "required", "action", "topic", "area", "part_of")
                if key in old
            }
            if "title" in given or old.get("for_each") != rule.for_each:
                kept.pop("headline", None)
            rules[rule.id] = {"title": rule.id} | kept | given
        elif old:
            rules[rule.id] = old | ({"headline": ""} if "title" in given else {}) | given
        else:
            raise InputError(
                f"{file}: rule '{rule.id}' has no conditions and changes no inherited rule."
                + did_you_mean(rule.id, rules)
            )
    return list(rules.values())


def _rule_faults(rule: Rule, catalogue: Catalogue) -> Iterator[str]:
    table = catalogue.tables.get(rule.for_each or "")
    if rule.for_each and table is None:
        yield f"there is no table '{rule.for_each}'.{did_you_mean(rule.for_each, catalogue.tables)}"
        return
    columns = table.columns if table else {}
    compared = [condition.measure for condition in rule.conditions()]
    for name in [*compared, *PLACEHOLDER.findall(rule.headline + rule.sound + rule.finding + rule.action)]:
        measure = columns.get(name) or catalogue.metric(name)
        if measure is None:
            kind = f"column of {rule.for_each}" if table and "." not in name else "metric"
            yield f"'{name}' is not a {kind}.{did_you_mean(name, [*columns, *catalogue.metrics])}"
        elif name in compared and measure.unit in (Unit.TEXT, Unit.STATUS):
            yield f"'{name}' holds text and cannot be compared with a number."
        elif near := _misspelt_model(name, catalogue):
            yield f"'{name}' names no known model.{near}"
    if rule.for_each is None and not compared:
        yield "it has no conditions."


def _misspelt_model(metric_id: str, catalogue: Catalogue) -> str:
    """Any word may name a user's own estimator, so only one very near a built-in name is refused."""
    parts, known = metric_id.split("."), (*catalogue.challengers, "submitted")
    if metric_id in catalogue.metrics or len(parts) < 3 or parts[1] in (*known, "observed"):
        return ""
    return did_you_mean(parts[1], known, likeness=0.85)


def _name_faults(policy: Policy, catalogue: Catalogue) -> Iterator[str]:
    for rule in policy.rules:
        yield from (f"rule '{rule.id}': {fault}" for fault in _rule_faults(rule, catalogue))
        ids = [each.id for each in policy.rules]
        for name in set(rule.part_of) - set(ids):
            yield f"rule '{rule.id}': part_of names no rule '{name}'.{did_you_mean(name, ids)}"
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
                yield f"{key}: '{name}' is not known.{did_you_mean(name, valid)}"
    templates, logo = policy.asset("templates"), policy.asset("logo")
    if templates and not templates.is_dir():
        yield f"report.templates: there is no folder '{policy.report.templates}' beside the policy."
    if (document := policy.asset("reference_docx")) and not (
        document.is_file() and document.suffix.lower() in (".docx", ".dotx")
    ):
        yield f"report.reference_docx: there is no Word file '{policy.report.reference_docx}' beside the policy."
    if logo and not (logo.is_file() and logo.suffix.lower() in (".svg", ".png", ".jpg", ".jpeg")):
        yield f"report.logo: there is no SVG, PNG or JPEG file '{policy.report.logo}' beside the policy."

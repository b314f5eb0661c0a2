"""validator policy: list, show and check."""

import click

from validator.cli.common import say


@click.group()
def policy() -> None:
    """List the shipped policies, show one resolved, or check your own."""


@policy.command("list")
def list_policies() -> None:
    """The shipped policies."""
    from validator.files.bundled import bundled
    from validator.files.safe_yaml import load_yaml
    from validator.policy.loading import shipped_policies

    for name in shipped_policies():
        document = load_yaml((bundled("policies") / f"{name}.yaml").read_bytes(), name)
        say(f"{name:14}{document['description']}")


@policy.command()
@click.argument("name_or_file", default="basel3")
def show(name_or_file: str) -> None:
    """A policy with all that it inherits, as YAML."""
    import yaml

    from validator.pipeline.validation import resolve_policy

    click.echo(yaml.safe_dump(resolve_policy(name_or_file).content(), sort_keys=False, width=110), nl=False)


@policy.command()
@click.argument("name_or_file")
def check(name_or_file: str) -> None:
    """Report every error in a policy."""
    from validator.pipeline.validation import resolve_policy

    resolved = resolve_policy(name_or_file)
    rules = [rule for rule in resolved.rules if rule.enabled]
    say(
        f"{resolved.name} is valid: {len(rules)} rules, {sum(rule.required for rule in rules)} of them required."
    )

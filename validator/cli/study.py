"""validator study."""

import click


@click.command()
def study() -> None:
    """Compare many models by repeated cross-validation."""
    raise click.UsageError("this command is not available yet")

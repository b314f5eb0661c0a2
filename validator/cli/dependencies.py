"""validator dependencies."""

import csv
import sys
from dataclasses import astuple

import click

from validator.cli.common import say


@click.command()
@click.option("--csv", "as_csv", is_flag=True, help="Print comma-separated values.")
def dependencies(as_csv: bool) -> None:
    """List the libraries that it needs, with their installed versions and licences."""
    from validator.audit import dependencies as libraries

    found = libraries.dependencies()
    if as_csv:
        header = ("name", "version", "licence", "needed_for", "direct")
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *map(astuple, found)])
        return
    rows = [("Library", "Version", "Needed for", "Licence")]
    for each in found:
        needed_for = each.needed_for + ("" if each.direct else " (indirect)")
        rows.append((each.name, each.version or "not installed", needed_for, each.licence))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip(), bold=row is rows[0])
    say("Licences are as each library states them. A wheel may bundle code under further ones.")

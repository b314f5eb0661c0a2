"""No metric id, table column, command option or public Python name of a release disappears."""

from pathlib import Path

from tests.stored.interface import names


def test_every_released_name_is_still_there():
    released = Path(__file__).with_name("released_names.txt").read_text(encoding="utf-8").splitlines()
    assert {line.split()[0] for line in released} >= {"metric", "column", "command", "python"}
    assert sorted(set(released) - names()) == []

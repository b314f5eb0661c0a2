from typing import Literal

import pytest
import yaml
from pydantic import BaseModel, ConfigDict, Field, field_validator

from validator.errors import InputError
from validator.files.safe_yaml import MAX_BYTES, load_yaml, parse_model, read_limited


def load(text):
    return load_yaml(text.encode(), "a.yaml")


def test_ordinary_yaml_reads_as_pyyaml_reads_it():
    text = """---
base: &base {a: 1, b: -2.5, c: [x, 'y', null, true, False]}
other: {<<: *base, a: 3}
12: |
  two
  lines
empty:
quoted: "1"
"""
    assert load(text) == yaml.safe_load(text)


@pytest.mark.parametrize(
    "word", ["NO", "Y", "on", "007", "010", "12:30", "2025-12-31", "0x1F", "1_000", ".nan", "1e999", "NULL"]
)
def test_text_that_yaml_would_convert_stays_text(word):
    assert load(f"{word}: {word}") == {word: word}


def test_plain_decimals_are_numbers():
    values = load("a: [1e-3, 0, -12, .5, 1.5E+2]")["a"]
    assert values == [0.001, 0, -12, 0.5, 150.0]
    assert [type(value) for value in values] == [float, int, int, float, float]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(encoding):
    assert load_yaml("bank: Crédit\r\n".encode(encoding), "a.yaml") == {"bank": "Crédit"}


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
ALIAS_TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a: 1\nb: 2\na: 3", "line 3: the key 'a' is repeated"),
        ("a: {12: x, '12': y}", "line 1: the key '12' is repeated"),
        ("a: 1\nb: !!python/name:len", "line 2: the tag"),
        ("a: 1\n\tb: 2", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "line 2: a second document"),
        ("a: {{ x }}", "line 1: a key must be text"),
        ("a: &a [*a]", "line 1: the alias"),
        ("a: {<<: 1}", "line 1: '<<'"),
        ("- a", "line 1: the top level is not a mapping"),
        ("# nothing", "line 1: the file is empty"),
        ("a: 1\nb: \x07", "line 2: this is not UTF-8"),
        ("a: 1\nb: Crédit", "line 2: this is not UTF-8"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "line 1: the nesting is deeper", id="nesting"),
        pytest.param(ALIAS_TOWER, "the nesting is deeper", id="nesting by aliases"),
        pytest.param(ALIAS_BOMB, "aliases expanded", id="expansion"),
        pytest.param("#" * (MAX_BYTES + 1), "larger than the limit", id="size"),
    ],
)
def test_refusals_name_the_file_and_line(content, message):
    with pytest.raises(InputError, match=f"^a.yaml.*{message}"):
        load_yaml(content.encode("cp1252"), "a.yaml")


def test_read_limited(tmp_path):
    path = tmp_path / "a.yaml"
    with pytest.raises(InputError, match="no such file"):
        read_limited(path)
    path.write_bytes(b"12345")
    assert read_limited(path, 5) == b"12345"
    with pytest.raises(InputError, match="5 bytes is larger than the limit of 4"):
        read_limited(path, 4)


class Closed(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Bound(Closed):
    below: float = Field(0, ge=0)


class Rule(Closed):
    title: str
    red: dict[str, Bound] = {}
    level: Literal["amber", "green"] = "green"

    @field_validator("title")
    @classmethod
    def not_blank(cls, title):
        if not title:
            raise ValueError("a title cannot be blank")
        return title


class Policy(Closed):
    rules: list[Rule] = []
    limit: str | Bound | None = None


def test_every_fault_gets_one_sentence():
    data = load("""
rules:
  - {title: 1, red: {auc: {belw: 1}, ks: {below: -1}}}
  - {level: ambre}
  - {title: ""}
limit: {bellow: 1}
zzz: 1
""")
    with pytest.raises(InputError) as caught:
        parse_model(Policy, data, "p.yaml")
    assert caught.value.faults == (
        "p.yaml, rules[1].title: should be text, but is 1. Put it in quotes.",
        "p.yaml, rules[1].red.auc.belw: unknown key. Did you mean 'below'?",
        "p.yaml, rules[1].red.ks.below: should be greater than or equal to 0, but is -1.",
        "p.yaml, rules[2].title: this key is required. Add it.",
        "p.yaml, rules[2].level: should be 'amber' or 'green', but is 'ambre'. Did you mean 'amber'?",
        "p.yaml, rules[3].title: a title cannot be blank.",
        "p.yaml, limit.bellow: unknown key. Did you mean 'below'?",
        "p.yaml, zzz: unknown key. Valid keys: rules, limit.",
    )


def test_valid_data_gives_the_model():
    assert parse_model(Policy, load("limit: {below: 1e-3}"), "p.yaml") == Policy(limit=Bound(below=0.001))

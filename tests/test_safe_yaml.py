from typing import Literal

import pytest
import yaml
from pydantic import BaseModel, ConfigDict, Field, field_validator

from tests.support import refused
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
    ("content", "code", "line"),
    [
        ("a: 1\nb: 2\na: 3", "key_repeated", 3),
        ("a: {12: x, '12': y}", "key_repeated", 1),
        ("a: 1\nb: !!python/name:len", "yaml_tag", 2),
        ("a: 1\n\tb: 2", "yaml_syntax", 2),
        ("a: 1\n---\nb: 2", "yaml_second_document", 2),
        ("a: {{ x }}", "yaml_key_not_text", 1),
        ("a: &a [*a]", "yaml_unknown_alias", 1),
        ("a: {<<: 1}", "yaml_bad_merge", 1),
        ("- a", "yaml_not_a_mapping", 1),
        ("# nothing", "yaml_not_a_mapping", 1),
        ("a: 1\nb: \x07", "yaml_not_utf8", 2),
        ("a: 1\nb: Crédit", "yaml_not_utf8", 2),
        pytest.param("a: " + "[" * 40 + "]" * 40, "yaml_too_deep", 1, id="nesting"),
        pytest.param(ALIAS_TOWER, "yaml_too_deep", 32, id="nesting by aliases"),
        pytest.param(ALIAS_BOMB, "yaml_too_many_values", 7, id="expansion"),
        pytest.param("#" * (MAX_BYTES + 1), "file_too_large", None, id="size"),
    ],
)
def test_refusals_name_the_file_and_line(content, code, line):
    with refused(code, file="a.yaml", rows=line and [line]):
        load_yaml(content.encode("cp1252"), "a.yaml")


def test_read_limited(tmp_path):
    path = tmp_path / "a.yaml"
    with refused("file_missing", file="a.yaml"):
        read_limited(path)
    path.write_bytes(b"12345")
    assert read_limited(path, 5) == b"12345"
    with refused("file_too_large") as faults:
        read_limited(path, 4)
    assert " 5 " in faults[0] and " 4" in faults[0]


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
    with refused("unknown_key", file="p.yaml") as faults:
        parse_model(Policy, data, "p.yaml")
    expected = [
        ("wrong_type", "rules[1].title", " 1."),
        ("unknown_key", "rules[1].red.auc.belw", "'below'"),
        ("value_out_of_range", "rules[1].red.ks.below", "-1"),
        ("key_missing", "rules[2].title", ""),
        ("unknown_choice", "rules[2].level", "'amber'?"),
        ("invalid_value", "rules[3].title", "a title cannot be blank"),
        ("unknown_key", "limit.bellow", "'below'"),
        ("unknown_key", "zzz", "rules, limit"),
    ]
    for fault, (code, key, quoted) in zip(faults, expected, strict=True):
        assert (fault.code, fault.file, fault.key) == (code, "p.yaml", key)
        assert key in fault and quoted in fault


def test_valid_data_gives_the_model():
    assert parse_model(Policy, load("limit: {below: 1e-3}"), "p.yaml") == Policy(limit=Bound(below=0.001))

import csv
import io
import os
import tomllib
import zipfile
from importlib import metadata

import numpy as np
import pytest
from packaging.requirements import Requirement

from scripts import check_wheels, oldest_pins
from tests.support import cli
from validator import errors
from validator.audit import dependencies


def test_the_command_lists_direct_and_indirect_libraries_and_no_test_tool():
    rows = {row["name"]: row for row in csv.DictReader(io.StringIO(cli("dependencies", "--csv").stdout))}
    assert (rows["numpy"]["version"], rows["numpy"]["needed_for"]) == (np.__version__, "core")
    assert "BSD" in rows["numpy"]["licence"] and "MIT" in rows["pyyaml"]["licence"]
    assert [rows["py4j"][key] for key in ("needed_for", "direct")] == ["pmml", "False"]
    assert rows["distributed"]["needed_for"] == "dask", "brought by an extra of dask"
    assert not {"pytest", "ruff", "credit-model-validator"} & set(rows)


def test_a_library_that_is_not_installed_is_listed_as_such(monkeypatch):
    monkeypatch.setattr(dependencies, "declared", lambda: {"core": [], "rare": [Requirement("Not_Here>=1")]})
    assert cli("dependencies").stdout.splitlines()[1].split() == ["not-here", "not", "installed", "rare"]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ("License-Expression: MIT OR Apache-2.0\nLicense: other", "MIT OR Apache-2.0"),
        ("License: Copyright\n  and more\nClassifier: License :: OSI Approved :: BSD License", "BSD License"),
        ("License: Apache 2.0\n  and the whole text", "Apache 2.0"),
        ("License-File: COPYING", "ISC License (first line of COPYING)"),
        ("License: UNKNOWN", "not stated"),
    ],
)
def test_a_licence_is_given_as_its_library_states_it(tmp_path, fields, expected):
    (tmp_path / "METADATA").write_text(f"Name: some\n{fields}\n", encoding="utf-8")
    (tmp_path / "COPYING").write_text("\nISC License\nPermission is granted", encoding="utf-8")
    assert dependencies.licence(metadata.PathDistribution(tmp_path)) == expected


def test_onnx_runtime_is_loaded_with_its_telemetry_off(monkeypatch):
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "0")
    with monkeypatch.context() as patch:
        patch.setattr(errors.importlib, "import_module", lambda name: os.environ["ORT_DISABLE_TELEMETRY"])
        seen_on_loading = errors.import_extra("onnxruntime", "onnx", "A test")
    assert seen_on_loading == "1"


def test_every_lower_bound_gives_a_pin_that_it_allows(pytestconfig):
    project = tomllib.loads((pytestconfig.rootpath / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = {each.name: str(each.specifier)[2:] for each in map(Requirement, oldest_pins.pins(project))}
    required = [each for group in dependencies.declared().values() for each in group]
    assert len(required) > 25 and all(pins[each.name] in each.specifier for each in required)
    assert "license" not in project and not any("License" in each for each in project["classifiers"])
    with pytest.raises(SystemExit, match="lower bound"):
        oldest_pins.pins(project | {"dependencies": ["numpy"]})


def test_the_wheel_check_follows_what_only_windows_needs(tmp_path, monkeypatch):
    needs = {
        "top": ["colours; sys_platform == 'win32'", "posix; os_name == 'posix'", "more; extra == 'x'"],
        "more": [],
    }

    def download(requirements, target, folder):
        if any(each.name not in needs for each in requirements):
            return "no wheel"
        for each in requirements:
            with zipfile.ZipFile(folder / f"{each.name}-1-py3-none-any.whl", "w") as wheel:
                lines = "".join(f"Requires-Dist: {line}\n" for line in needs[each.name])
                wheel.writestr(f"{each.name}-1.dist-info/METADATA", lines)
        return ""

    monkeypatch.setattr(check_wheels, "download", download)
    found = check_wheels.lacking([Requirement("top[x]")], check_wheels.TARGETS[0], tmp_path)
    assert found == (2, {"colours": "no wheel"})

"""Imports follow the direction that docs/architecture.md gives."""

import ast
import subprocess
import sys
from pathlib import Path

from validator.checks.registry import CHECKS

PACKAGE = Path(__file__).parents[1] / "validator"
SHARED = {"common", "files"}  # with the types at the top of the package
MODELLING = {"stats", "challengers", "policy", "book"}
JOBS = MODELLING | {"evaluation", "submission", "checks", "report", "audit", "study"}
ALLOWED = {
    "common": set(),
    "files": set(),
    "stats": set(),
    "challengers": {"stats"},
    "simulation": {"stats", "challengers"},
    "submission": set(),
    "policy": set(),
    "book": {"stats", "policy"},
    "evaluation": MODELLING,
    "checks": MODELLING | {"evaluation"},
    "study": MODELLING | {"evaluation"},
    "report": set(),
    "audit": set(),
    "pipeline": JOBS,
    "cli": JOBS | {"pipeline"},
}
ENTRY_POINTS = {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}


def imported(path):
    """Each import from the package, as the steps of its dotted name after `validator`."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                top, *steps = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
                if top == "validator" and steps and steps[0] in ALLOWED:
                    yield steps


def test_each_folder_imports_only_what_it_may():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ALLOWED)
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {folder}"
        for path in set(PACKAGE.rglob("*.py")) - ENTRY_POINTS
        for own in [path.relative_to(PACKAGE).parts[0]]
        for folder, *_ in imported(path)
        if folder != own and folder not in ALLOWED.get(own, set()) | SHARED
    ]
    assert wrong == []


def test_checks_holds_one_module_or_package_a_check_and_none_imports_another():
    modules = {
        path: path.relative_to(PACKAGE / "checks").parts[0].removesuffix(".py")
        for path in (PACKAGE / "checks").rglob("*.py")
    }
    assert set(modules.values()) == {"__init__", "base", "registry", *(check.id for check in CHECKS)}
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {steps[1]}"
        for path, own in modules.items()
        for steps in imported(path)
        if own != "registry" and steps[0] == "checks" and steps[1] not in (own, "base")
    ]
    assert wrong == []


def test_help_loads_no_heavy_library():
    program = "import sys, validator.cli; print(*sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert (
        subprocess.run(
            [sys.executable, "-c", program], capture_output=True, text=True, check=True
        ).stdout.strip()
        == ""
    )


def test_a_run_without_challengers_loads_no_library_for_models():
    program = """import sys, validator
validator.validate("sample_submissions/sound_retail", challengers=[])
print(*sorted({"sklearn", "scipy.stats", "xgboost", "xlsxwriter", "matplotlib"} & set(sys.modules)))"""
    ended = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, cwd=PACKAGE.parent, check=True
    )
    assert ended.stdout.strip() == ""

"""Imports follow the direction that docs/architecture.md gives."""

import ast
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "validator"
SHARED = {"common", "files", "engine"}  # with the types at the top of the package
MODELLING = {"stats", "challengers", "policy", "book"}
JOBS = MODELLING | {"evaluation", "tables", "model_files", "submission", "suites", "report", "audit", "study"}
ALLOWED = {
    "common": set(),
    "files": set(),
    "stats": set(),
    "challengers": {"stats"},
    "simulation": {"stats", "challengers"},
    "engine": set(),
    "tables": set(),
    "model_files": {"tables"},
    "submission": {"tables", "model_files"},
    "policy": set(),
    "book": {"stats", "policy"},
    "evaluation": MODELLING,
    "suites": MODELLING | {"evaluation", "submission"},
    "study": MODELLING | {"evaluation"},
    "report": set(),
    "audit": set(),
    "pipeline": JOBS,
    "cli": JOBS | {"pipeline"},
}
ENTRY_POINTS = {PACKAGE / "__init__.py", PACKAGE / "__main__.py", PACKAGE / "plugins.py"}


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


def test_no_suite_imports_another_and_no_check_another():
    for suite in (path.parent for path in (PACKAGE / "suites").glob("*/__init__.py")):
        for path in set(suite.rglob("*.py")) - {suite / "__init__.py"}:
            own = [suite.name, path.relative_to(suite).parts[0].removesuffix(".py")]
            others = [steps for steps in imported(path) if steps[0] == "suites" and steps[1] != "base"]
            assert [steps for steps in others if steps[1:3] not in (own, [suite.name, "settings"])] == [], (
                path
            )
        assert {steps[1] for steps in imported(suite / "__init__.py") if steps[0] == "suites"} <= {
            "base",
            suite.name,
        }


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

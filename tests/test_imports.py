"""Imports follow the direction that docs/architecture.md gives."""

import ast
import subprocess
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "validator"
JOBS = {"stats", "challengers", "submission", "policy", "checks", "report", "audit", "study"}
ALLOWED = {
    "stats": set(),
    "challengers": {"stats"},
    "simulation": {"stats", "challengers"},
    "submission": set(),
    "policy": set(),
    "checks": {"stats", "challengers", "policy"},
    "report": set(),
    "audit": set(),
    "study": {"stats", "challengers", "policy", "checks"},
    "pipeline": JOBS,
    "cli": JOBS | {"pipeline"},
}
ENTRY_POINTS = {PACKAGE / "__init__.py", PACKAGE / "__main__.py"}


def imported_folders(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                parts = f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".").split(".")
                if parts[0] == "validator" and len(parts) > 1 and parts[1] in ALLOWED:
                    yield parts[1]


def test_each_folder_imports_only_what_it_may():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(ALLOWED)
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {folder}"
        for path in set(PACKAGE.rglob("*.py")) - ENTRY_POINTS
        for own in [path.relative_to(PACKAGE).parts[0]]
        for folder in imported_folders(path)
        if folder != own and folder not in ALLOWED.get(own, ())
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

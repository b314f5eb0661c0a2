import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SHIPPED = ("validator", "templates", "policies", "sample_submissions")
PIP = (sys.executable, "-m", "pip", "--quiet")
# The libraries and the build back end are already here, so the test needs no network.
OFFLINE = ("--no-deps", "--no-build-isolation", "--no-index")


def run(*command, **options):
    done = subprocess.run(
        [str(part) for part in command], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_works_once_installed_outside_the_checkout(tmp_path, source):
    project, site = tmp_path / "project", tmp_path / "site"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / file, project)
    if source == "wheel":
        run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, project)
        (package,) = tmp_path.glob("*.whl")
    else:
        for step in (("init",), ("add", "."), ("commit", "-m", "All")):
            run("git", "-c", "user.name=Test", "-c", "user.email=test@example.org", *step, cwd=project)
        package = f"git+{project.as_uri()}"
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package)
    shutil.rmtree(project)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(
        sys.executable,
        "-c",
        "from validator.files.bundled import bundled; print(bundled('templates'))",
        **options,
    )
    assert Path(found.strip()).is_relative_to(site)
    libraries = run(site / "bin" / "validator", "dependencies", "--csv", **options)
    assert re.search(r"^duckdb,.*,core,True$", libraries, re.MULTILINE), "from the wheel's own metadata"
    assert re.search(r"^pyhanko,.*,sign,True$", libraries, re.MULTILINE) and "pytest" not in libraries
    lighter = ["--challengers", "none", "--format", "html,xlsx"] * (source == "git")
    assert "Verdict: RED" in run(site / "bin" / "validator", "demo", *lighter, **options)
    written = {path.name for path in (tmp_path / "reports" / "demo").iterdir()}
    assert ("report.pdf" in written) == (source == "wheel")
    assert {
        "report.html",
        "results.json",
        "results.xlsx",
        "exposures.parquet",
        "audit.json",
    } <= written

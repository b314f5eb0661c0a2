import os
import subprocess
import sys

import pytest


@pytest.fixture
def killed_at_every_step(tmp_path, pytestconfig):
    """The folders that a job leaves, in the order of the step at which it died; the last one finished."""
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")

    def run(job):
        command = [sys.executable, "-m", "tests.audit.killing", job, tmp_path / "steps"]
        subprocess.run(command, check=True, cwd=pytestconfig.rootpath)
        places = sorted((tmp_path / "steps").iterdir())
        assert len(places) > 5
        return places

    return run

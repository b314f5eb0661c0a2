import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some tests import ONNX Runtime themselves
gc.set_threshold(50_000)  # as the command does
settings.register_profile(
    "quick", max_examples=25, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def public_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data sets are not beside the checkout")
    return folder


@pytest.fixture
def printed(monkeypatch):
    """Fills with each fault that the command line prints."""
    from validator import cli

    faults, say = [], cli.say

    def recording(*words, **settings):
        faults[:] = getattr(sys.exception(), "faults", faults)
        say(*words, **settings)

    monkeypatch.setattr(cli, "say", recording)
    return faults

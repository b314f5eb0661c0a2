import shutil

import pytest

from tests.audit.samples import PASSPHRASE, make_key
from tests.pipeline.tiny import short_policy, tiny_submission
from tests.support import cli


@pytest.fixture(scope="session")
def signed_original(tmp_path_factory):
    """A run with every option that verify must cope with. Its policy, opinion and previous run are gone."""
    home = tmp_path_factory.mktemp("signed")
    make_key(home, "supervisor", issuer=make_key(home, "authority"))
    make_key(home, "stranger")
    submission, gone = tiny_submission(home / "bank"), home / "gone"
    (gone / "look").mkdir(parents=True)
    (gone / "look" / "custom.css").write_text("h1 { color: teal }")
    (gone / "logo.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>')
    (gone / "opinion.md").write_text("Fit for use.")
    policy = short_policy(gone, templates="look", logo="logo.svg")
    assert (
        cli("run", submission, "--out", gone / "before", "--format", "none", "--policy", policy).exit_code
        == 0
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("VALIDATOR_SIGN_PASSPHRASE", PASSPHRASE)
        result = cli(
            *("run", submission, "--out", home / "run", "--policy", policy, "--seed", 7, "--set", "lgd=0.6"),
            *("--opinion", gone / "opinion.md", "--previous", gone / "before"),
            *("--sign", home / "supervisor.p12", "--ledger", home / "ledger.db"),
        )
    assert result.exit_code == 0, result.output
    assert "Failed to load" not in result.output, "the PDF must show the embedded logo"
    shutil.rmtree(gone)
    return home


@pytest.fixture
def home(signed_original, tmp_path, monkeypatch):
    """A copy to tamper with, as the current folder."""
    monkeypatch.chdir(shutil.copytree(signed_original, tmp_path / "home"))
    return tmp_path / "home"

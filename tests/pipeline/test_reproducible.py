import os
import subprocess
import sys

from tests.audit.samples import seed_of_whole_run, write_empty_run
from tests.pipeline.tiny import short_policy, tiny_submission
from tests.support import RETAIL, cli, pdf_pages, retail, write_policy, write_submission
from validator import validate
from validator.audit import provenance
from validator.audit.ledger import Ledger
from validator.pipeline.templates import Templates
from validator.pipeline.validation import new_results, resolve_policy
from validator.record import Fingerprint, Record

RUN = [sys.executable, "-m", "validator", "run"]


def test_two_processes_write_the_same_bytes_whatever_their_jobs(tmp_path):
    loans = retail(1500, features=["utilisation", "housing"]).assign(
        id=lambda t: "LOAN" + t["id"].astype(str)
    )
    loans["time"] = loans.index % 12 + 1 + 12 * (1 - loans["default"])
    loans["event"] = loans["default"].where(loans.index % 5 > 0, 2 - loans["default"])
    events = {"default": [1], "prepaid": [2], "censored": [0]}
    bank = write_submission(
        tmp_path / "bank",
        {"data": loans},
        constants=RETAIL,
        features=["utilisation", "housing"],
        events=events,
    )
    sections = ["summary", "challengers", "audit"]
    policy = write_policy(tmp_path, extends="basel3", report={"sections": sections})
    runs = [
        subprocess.Popen(
            [*RUN, bank, "--out", tmp_path / jobs, "--jobs", jobs, "--policy", policy, "--quiet"],
            env=os.environ | {"SOURCE_DATE_EPOCH": "1700000000", "PYTHONHASHSEED": jobs},
        )
        for jobs in "13"
    ]
    assert [run.wait() for run in runs] == [0, 0]
    one, other = (Record.load(tmp_path / jobs) for jobs in "13")
    assert all(f"challengers.{name}.auc" in one.metrics for name in one.policy["challengers"])
    assert one.metrics == other.metrics
    for name in {path.name for path in (tmp_path / "1").iterdir()} - {"audit.json"}:
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "3" / name).read_bytes(), name
    pages = pdf_pages((tmp_path / "1" / "report.pdf").read_bytes())
    assert len(pages) > 2 and all(f"Run {one.run.id}" in page for page in pages)
    appendix = "".join(pages[-2:]).replace(" ", "")
    hashes = [one.run.policy_sha256, one.run.templates_sha256, one.run.versions["source"]]
    assert all(each in appendix for each in [*hashes, *(file.sha256 for file in one.run.inputs)])
    assert one.to_json().count("LOAN") < 20, "the attached results must hold no loan-level data"


def test_a_run_killed_midway_leaves_the_earlier_run_and_the_ledger(tmp_path):
    write_empty_run(tmp_path / "out", 1)
    options = ["--out", tmp_path / "out", "--force", "--ledger", tmp_path / "ledger.db"]
    with subprocess.Popen(
        [*RUN, tiny_submission(tmp_path / "bank"), *options], stderr=subprocess.PIPE
    ) as run:
        reached = any(b"Capital" in line for line in run.stderr)
        run.kill()
    assert reached and seed_of_whole_run(tmp_path / "out") == 1
    assert Ledger(tmp_path / "ledger.db").read().entries == []


def test_the_id_follows_inputs_policy_templates_seed_and_code_but_not_time(tmp_path, monkeypatch):
    (tmp_path / "look").mkdir()
    policy = resolve_policy(short_policy(tmp_path, templates="look"))

    def run_id(policy=policy, data="a", seed=0):
        return new_results(policy, [Fingerprint(role="data", name="loans.csv", sha256=data)], seed).run.id

    ids = [run_id(), run_id(data="b"), run_id(seed=1), run_id(resolve_policy(policy, ["logistic"]))]
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "5")
    (tmp_path / "look" / ".DS_Store").write_text("no template")
    assert run_id() == ids[0]
    (tmp_path / "look" / "custom.css").write_text("p {}")
    ids.append(run_id())
    monkeypatch.setitem(provenance.versions(), "source", "another commit")
    assert len({*ids, run_id()}) == 6


def test_the_templates_hashed_are_those_rendered(tmp_path):
    style = tmp_path / "look" / "custom.css"
    style.parent.mkdir()
    style.write_text("/* at the start */")
    results = validate(retail(600), short_policy(tmp_path, templates="look"))
    assert results.run.templates_sha256 == Templates.read(style.parent).sha256
    style.write_text("/* edited during the run */")
    html = (results.write(tmp_path / "out", formats=["html"]) / "report.html").read_text(encoding="utf-8")
    assert "at the start" in html and "Of this copy" not in html

    assert cli("render", tmp_path / "out", "--format", "html").exit_code == 0
    again = (tmp_path / "out-rendered" / "report.html").read_text(encoding="utf-8")
    assert "Of this copy" in again and Templates.read().sha256 in again

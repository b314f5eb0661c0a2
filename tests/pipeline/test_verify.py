import hashlib
import shutil

import joblib
import pytest
from sklearn.linear_model import LogisticRegression

from tests.pipeline.tiny import differences, edit_json, flip_byte, reseal
from tests.support import RETAIL, cli, retail, write_submission
from validator import validate
from validator.audit.provenance import run_id
from validator.audit.trail import read_audit
from validator.record import Provenance

FILES = ["report.pdf", "report.html", "results.json", "results.xlsx", "exposures.parquet", "audit.json"]
RECOMPUTE = ("verify", "run", "--submission", "bank", "--recompute")


def rewrite_provenance(folder, change):
    def edit(results):
        change(results["run"])
        results["run"]["id"] = run_id(Provenance(**results["run"]))

    edit_json(folder / "results.json", edit)
    (folder / "report.pdf").unlink()
    reseal(folder)


def test_the_audit_file_holds_what_the_run_was_made_from(home):
    audit = read_audit(home / "run")[0]
    inputs = {each.role: each.sha256 for each in audit.inputs}
    assert set(inputs) == {"manifest", "data", "options", "opinion", "previous_results", "logo"}
    assert inputs["data"] == hashlib.sha256((home / "bank" / "data.csv").read_bytes()).hexdigest()
    assert {*audit.outputs, "audit.json"} == {path.name for path in (home / "run").iterdir()}
    assert (audit.seed, audit.options["constants"]) == (7, {"lgd": "0.6"})
    assert {"credit-model-validator", "source", "python", "numpy", "weasyprint"} <= set(audit.versions)


def test_an_untouched_run_recomputes_without_its_policy_opinion_or_previous_run(home):
    result = cli(*RECOMPUTE, "--trust", "authority.pem", "--ledger", "ledger.db")
    assert differences(result) == []
    assert all(word in result.stdout for word in ("Recomputed", "signed as", "entry 1", "Verified."))


@pytest.mark.parametrize("name", FILES)
def test_a_changed_byte_or_a_missing_file_is_named(home, name):
    flip_byte(home / "run" / name)
    assert any(line.startswith(f"{name}: ") for line in differences(cli("verify", "run")))
    (home / "run" / name).unlink()
    assert differences(cli("verify", "run"))[0].startswith(f"{name}: missing.")


def test_added_files_and_folders_are_named(home):
    (home / "run" / ".notes").touch()
    (home / "run" / "more").mkdir()
    assert differences(cli("verify", "run")) == [".notes: added.", "more: added."]


@pytest.mark.parametrize("name", ["data.csv", "submission.yaml"])
def test_a_changed_input_is_named(home, name):
    flip_byte(home / "bank" / name)
    assert differences(cli("verify", "run")) == []
    for submission in ("bank", "bank/submission.yaml"):
        assert differences(cli("verify", "run", "--submission", submission)) == [f"Input {name}: changed."]


def test_results_forged_with_their_hashes_are_caught_by_the_pdf_the_ledger_and_recomputing(home):
    def forge(results):
        results["verdict"], results["metrics"]["discrimination.auc"] = "red", 0.9
        results["tables"]["calibration.grades"][1]["defaults"] += 1
        results["rules"][0]["status"] = "red"

    edit_json(home / "run" / "results.json", forge)
    reseal(home / "run")
    starts = ["report.pdf: the results attached", "audit.json: no entry", "The verdict: red then", "Rule "]
    starts += [
        "Measure discrimination.auc: 0.9 then",
        "Table calibration.grades: differs in 1 cell from row 2",
    ]
    found = differences(cli(*RECOMPUTE, "--ledger", "ledger.db"))
    assert [line[: len(start)] for line, start in zip(found, starts, strict=True)] == starts


def test_provenance_that_does_not_add_up_is_a_difference(home):
    edit_json(home / "run" / "results.json", lambda results: results["run"].update(seed=8))
    assert "audit.json: disagrees with results.json on seed." in differences(cli("verify", "run"))
    edit_json(home / "run" / "results.json", lambda results: results["policy"].update(rules=[]))
    reseal(home / "run")
    found = " ".join(differences(cli("verify", "run")))
    assert "id does not follow" in found and "its policy is not the one" in found


def test_changed_versions_are_listed_and_are_no_difference(home):
    rewrite_provenance(home / "run", lambda run: run["versions"].update(numpy="1.0"))
    result = cli(*RECOMPUTE)
    assert differences(result) == []
    assert "Version of numpy: 1.0 then" in result.stdout


def test_options_that_were_not_the_runs_are_not_used(home):
    reseal(home / "run", constants={"lgd": "0.1"})
    assert differences(cli(*RECOMPUTE)) == ["audit.json: its options are not those whose hash was recorded."]


@pytest.mark.parametrize("name", ["../copy.csv", "..\\copy.csv", "{home}/copy.csv"])
def test_names_in_the_audit_file_do_not_lead_out_of_a_folder(home, name):
    name = name.format(home=home)
    shutil.copy("bank/data.csv", "copy.csv")
    rewrite_provenance(home / "run", lambda run: run["inputs"][1].update(name=name))
    edit_json(
        home / "run" / "audit.json",
        lambda audit: audit["outputs"].update({name: audit["inputs"][1]["sha256"]}),
    )
    found = differences(cli("verify", "run", "--submission", "bank"))
    assert {f"{name}: missing.", f"Input {name}: lies outside the submission's folder."} <= set(found)


def test_only_the_command_line_can_trust_a_pickle(home):
    loans = retail(600, features=["utilisation"])
    joblib.dump(LogisticRegression().fit(loans[["utilisation"]], loans["default"]), "bank/model.joblib")
    write_submission(home / "bank", {"data": loans}, constants=RETAIL, model_file="model.joblib")
    validate("bank", challengers=[], trust_pickle=True).write("run", formats=[], force=True)
    assert read_audit(home / "run")[0].options["trust_pickle"] is True
    refused = cli(*RECOMPUTE)
    assert (refused.exit_code, "--trust-pickle" in refused.stderr) == (2, True)
    assert differences(cli(*RECOMPUTE, "--trust-pickle")) == []


def test_a_bare_table_is_found_by_its_name_or_its_folder(home):
    validate("bank/data.csv", challengers=[], constants=RETAIL).write("run", formats=[], force=True)
    assert differences(cli(*RECOMPUTE)) == []
    assert (
        differences(cli("verify", "run", "--submission", shutil.move("bank/data.csv", "renamed.csv"))) == []
    )


def test_what_cannot_be_recomputed_is_said_and_does_not_pass(home):
    validate(retail(600), challengers=[]).write("frame", formats=[])
    assert differences(cli("verify", "frame")) == []
    result = cli("verify", "frame", *RECOMPUTE[2:])
    assert (result.exit_code, "made in Python from a DataFrame" in result.stderr) == (2, True)
    assert result.stdout.splitlines()[-1].startswith("Not verified")


@pytest.mark.parametrize("arguments", ["nowhere", "bank", "run --recompute", "run --submission nowhere"])
def test_misuse_is_not_a_difference(home, arguments):
    assert cli("verify", *arguments.split()).exit_code == 2


def test_no_command_writes_into_a_run(home):
    for command in (
        "render run --out run --force --format html",
        "run run/exposures.parquet --out run --force",
        "run bank --out run --force --ledger run/ledger.db",
        "run bank --out other --ledger run/ledger.db",
    ):
        assert cli(*command.split()).exit_code == 2
    assert differences(cli("verify", "run")) == []

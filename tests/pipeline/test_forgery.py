"""What someone can do who may rewrite any file and every hash, but has no key."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.audit.samples import make_key
from tests.pipeline.tiny import differences, edit_json, edit_parquet, last_line, reseal, tiny_submission
from tests.support import RETAIL, cli, retail, write_submission
from validator import validate
from validator.audit.provenance import sha256
from validator.audit.signature import Signer
from validator.audit.trail import read_audit
from validator.pipeline.results import Rendered
from validator.record import Record
from validator.report.responses import REPLY

TRUST = ("verify", "run", "--trust", "authority.pem")
RECOMPUTE = ("--submission", "bank", "--recompute", "--jobs", 1)
OWNER_FILE = b"\x04anna" + b" " * 50 + b"\x04\0a\0n\0n\0a\0" + b" \0" * 50


def edit_audit(old, new):
    path, digest = Path("run/audit.json"), read_audit(Path("run"))[0].sha256.encode()
    blank = path.read_bytes().replace(old, new, 1).replace(digest, b"0" * 64)
    path.write_bytes(blank.replace(b"0" * 64, sha256(blank).encode()))


@pytest.fixture
def unsigned(home):
    (home / "run" / "report.pdf").unlink()
    reseal(home / "run")
    return home / "run"


def test_only_a_run_that_is_signed_and_recomputed_is_simply_verified(home):
    outcome, established, rest = last_line(cli(*TRUST, *RECOMPUTE))
    assert outcome == "Verified." and "revoked" in rest
    assert all(words in established for words in ("every file", "supervisor", "loan-level"))
    outcome, established, rest = last_line(cli(*TRUST))
    assert outcome == "Verified in part." and "every file" in established and "--recompute" in rest
    outcome, established, rest = last_line(cli("verify", "run", *RECOMPUTE))
    assert outcome == "Verified in part." and "signed" not in established
    assert all(words in rest for words in ("who made it", "that the reports show", "the opinion"))


@pytest.mark.parametrize("name", ["report.html", "results.xlsx", "exposures.parquet", "report-final.pdf"])
def test_a_file_changed_added_or_removed_with_new_hashes_breaks_the_signature(home, name):
    path, was_there = home / "run" / name, (home / "run" / name).exists()
    path.write_text("Verdict: GREEN")
    reseal(home / "run")
    assert differences(cli("verify", "run")) == []
    result = cli(*TRUST)
    assert differences(result) == [f"{name}: {'changed' if was_there else 'added'} since the run was signed."]
    assert last_line(result)[:2] == ("Not verified: 1 difference.", "nothing.")
    if was_there:
        path.unlink()
        reseal(home / "run")
        assert differences(cli(*TRUST)) == [f"{name}: missing since the run was signed."]


def test_the_signature_covers_files_of_any_name(home):
    signed = (home / "run" / "report.pdf").read_bytes()
    files = {"report.pdf": signed[: signed.index(b"%%EOF") + 6], "réponses.docx": b"as written"}
    files["results.json"] = (home / "run" / "results.json").read_bytes()
    make_key(home, "key", passphrase="")
    Rendered(Record.load(home / "run"), files, {}).save(home / "new", Signer(home / "key.p12"))
    assert differences(cli("verify", "new", "--trust", "key.pem")) == []
    (home / "new" / "réponses.docx").write_bytes(b"forged")
    reseal(home / "new")
    assert differences(cli("verify", "new", "--trust", "key.pem"))[0].startswith("réponses.docx: changed")


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        (b'"user": "', b'"user": "chief ', " in user."),
        (b'"trust_pickle": false', b'"trust_pickle": true', " in options."),
        (b'"format": 1,', b'"format": 1, "approved_by": "the board",', "."),
        (b'"format": 1,', b'"format": 1, "user": "shown first",', "."),
    ],
)
def test_the_signature_covers_what_the_audit_file_claims(home, old, new, fault):
    edit_audit(old, new)
    assert differences(cli("verify", "run")) == []
    assert differences(cli(*TRUST)) == [f"audit.json: differs from the signed copy{fault}"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda t: t.assign(rwa=t["rwa"] / 2), "differs in 1,500 cells from row 1 on, under rwa."),
        (lambda t: t.assign(id=t["id"].where(t.index != 6, t["id"][0])), "1 cell from row 7 on, under id."),
        (lambda t: t.assign(pd=t["pd"].mask(t.index == 2)), "1 cell from row 3 on, under pd."),
        (lambda t: t[1:], "1,499 rows then, 1,500 now."),
        (lambda t: t.drop(columns="k").assign(note=1), "under note and k."),
        (lambda t: t.assign(rwa=t["rwa"] * (1 + 1e-13)), None),
    ],
)
def test_recomputing_compares_the_loan_level_file(unsigned, change, fault):
    edit_parquet(unsigned / "exposures.parquet", change)
    reseal(unsigned)
    found = differences(cli("verify", "run", *RECOMPUTE))
    assert [line.startswith("exposures.parquet") and line.endswith(fault) for line in found] == [True] * bool(
        fault
    )


def test_recomputing_finds_data_files_that_were_edited_dropped_or_made_up(home):
    loans = retail(6000)
    bank = write_submission(home / "bank", {"data": loans.assign(pd=loans["pd"] / 3)}, constants=RETAIL)
    run = validate(bank, challengers=[]).write("run", formats=[], force=True)
    lines = (run / "recalibration.csv").read_text(encoding="utf-8").splitlines()
    (run / "recalibration.csv").write_text("\n".join([lines[0], *reversed(lines[1:])]), encoding="utf-8")
    (run / "exposures.parquet").rename(run / "sample.parquet")
    reseal(run)
    found = differences(cli("verify", "run", *RECOMPUTE))
    starts = [
        "exposures.parquet: recomputing gives this",
        "recalibration.csv: differs",
        "sample.parquet: recom",
    ]
    assert [line[: len(start)] for line, start in zip(found, starts, strict=True)] == starts


def test_recomputing_compares_the_words_of_the_results_and_misses_no_measure(unsigned):
    original = json.loads((unsigned / "results.json").read_bytes())
    edit_json(unsigned / "results.json", lambda results: results["subject"].update(institution="Another"))
    edit_json(
        unsigned / "results.json", lambda results: results["rules"][0].update(findings=["All is well."])
    )
    reseal(unsigned)
    assert differences(cli("verify", "run", *RECOMPUTE)) == [
        f"results.json: its text differs in subject and rule {original['rules'][0]['id']}."
    ]
    edit_json(unsigned / "results.json", lambda results: results["metrics"].pop("discrimination.auc"))
    reseal(unsigned)
    assert differences(cli("verify", "run", *RECOMPUTE))[0].startswith("Measure discrimination.auc: absent")


def test_findings_recompute_without_the_previous_run_and_the_responses_that_they_carry(home):
    bank = tiny_submission(home / "bank", understated=4)
    first = validate(bank, challengers=[]).write("first", formats=["xlsx"])
    answers = pd.read_excel(first / "responses.xlsx", engine="openpyxl").assign(**{REPLY: "Agreed."})
    answers.to_excel("answers.xlsx", sheet_name="Responses", index=False)
    results = validate(bank, challengers=[], previous=first, responses="answers.xlsx")
    assert results.findings[0].response.reply == "Agreed."
    run = results.write("run", formats=[], force=True)
    checked = cli("verify", "run", *RECOMPUTE)
    assert differences(checked) == [] and "the responses" in last_line(checked)[2]
    edit_json(run / "results.json", lambda results: results["findings"].pop(0))
    reseal(run)
    assert differences(cli("verify", "run", *RECOMPUTE)) == ["results.json: its text differs in findings."]


def test_what_file_managers_and_office_leave_is_a_note(home):
    litter = {
        ".DS_Store": b"\0\0\0\1Bud1" + bytes(6000),
        "Thumbs.db": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(9000),
        "Desktop.ini": "[.ShellClassInfo]\r\n".encode("utf-16"),
        "~$results.xlsx": OWNER_FILE,
        "~$report.html": OWNER_FILE,
        ".~lock.results.xlsx#": b",anna,desk,20.12.2026 09:00,file:///home/anna/.config/libreoffice/4;",
    }
    for name, content in litter.items():
        (home / "run" / name).write_bytes(content)
    result = cli(*TRUST)
    assert differences(result) == [] and "every file" in last_line(result)[1]
    assert all(f"NOTE     {name}: left by" in result.stdout for name in litter)
    assert cli("run", "bank", "--out", "run", "--force", "--format", "none").exit_code == 0


def test_no_report_hides_behind_such_a_name(home):
    run = home / "run"
    shutil.copy(run / "report.pdf", run / "Thumbs.db")
    shutil.copy(run / "results.xlsx", run / "~$results.xlsx")
    (run / "desktop.ini").write_text("<h1>Verdict: GREEN</h1>")
    (run / "~$report.html").write_text("Verdict: GREEN")
    (run / ".~lock.report.pdf#").write_text("Verdict: GREEN. " * 100)
    (run / ".DS_Store").mkdir()
    assert [line.endswith(": added.") for line in differences(cli(*TRUST))] == [True] * 6

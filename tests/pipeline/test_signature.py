import io
import json
import socket
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from unittest.mock import ANY

import pytest
from click.testing import CliRunner
from pypdf import PdfReader

from tests.audit.samples import PASSPHRASE, make_key
from tests.pipeline.tiny import differences, flip_byte, reseal
from tests.support import cli, pdf_pages
from validator.audit.signature import BadSignature, Signer, Trust
from validator.cli import main
from validator.record import Record


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    """The libraries swallow errors of the network, so attempts are counted."""
    attempts = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda *address, **_: attempts.append(address) or [])
    monkeypatch.delenv("VALIDATOR_SIGN_PASSPHRASE", raising=False)
    yield
    assert attempts == []


@pytest.fixture
def unsigned(home):
    signed = (home / "run" / "report.pdf").read_bytes()
    return signed[: signed.index(b"%%EOF") + 6]


def trusting(certificate):
    return differences(cli("verify", "run", "--trust", certificate))


def test_a_signed_pdf_is_pades_and_still_pdf_a_with_its_attachments(home):
    pdf = PdfReader(io.BytesIO((home / "run" / "report.pdf").read_bytes()))
    (field,) = (each.get_object() for each in pdf.root_object["/AcroForm"]["/Fields"])
    assert field["/V"]["/SubFilter"] == "/ETSI.CAdES.detached"
    assert list(field["/Rect"]) == [0, 0, 0, 0] and field["/F"] & 0b100111 == 0b100  # printed, and not hidden
    assert (pdf.xmp_metadata.pdfaid_part, pdf.xmp_metadata.pdfaid_conformance) == ("3", "A")
    assert pdf.xmp_metadata.pdf_producer == pdf.metadata.producer
    assert (pdf.pdf_header, pdf.root_object.get("/Version", "/1.7")) == ("%PDF-1.7", "/1.7")
    assert pdf.root_object["/OutputIntents"] and pdf.root_object["/AF"]
    record, attached = Record.load(home / "run"), pdf.attachments
    assert list(attached) == ["inputs.json", "policy.json", "results.json", "signed-audit.json"]
    assert {each["/UF"] for each in pdf.root_object["/AF"]} == set(attached)
    assert attached["results.json"] == [(home / "run" / "results.json").read_bytes()]
    assert json.loads(attached["policy.json"][0]) == record.policy
    assert json.loads(attached["inputs.json"][0]) == record.run.model_dump()["inputs"]


def test_the_passphrase_is_recorded_nowhere(home):
    for path in [home / "ledger.db", *(home / "run").iterdir()]:
        assert PASSPHRASE[:9].encode() not in path.read_bytes()


def test_the_signer_or_its_authority_is_trusted_and_nobody_else(home):
    assert trusting("supervisor.pem") == trusting("authority.pem") == []
    assert "stranger.pem does not vouch" in trusting("stranger.pem")[0]
    make_key(home, "supervisor")
    assert "does not vouch" in trusting("supervisor.pem")[0], "the same name with another key"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ("strip", "it is not signed"),
        ("flip", "changed after it was signed"),
        ("comment", "appended after"),
        ("update", "appended after"),
        ("remove", "nothing is signed"),
    ],
)
def test_a_signature_catches_what_new_hashes_hide(home, unsigned, change, fault):
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter

    pdf = home / "run" / "report.pdf"
    if change == "flip":
        flip_byte(pdf, 11)  # in the comment after the header, which no reader minds
    elif change == "update":
        with pdf.open("r+b") as file:
            writer = IncrementalPdfFileWriter(file)
            writer.update_root()
            writer.write_in_place()
    elif change == "remove":
        pdf.unlink()
    else:
        pdf.write_bytes(unsigned if change == "strip" else pdf.read_bytes() + b"\n")
    reseal(home / "run")
    assert differences(cli("verify", "run")) == []
    (found,) = trusting("authority.pem")
    assert fault in found


SERVER, CLIENT, CODE, EMAIL, DOCUMENTS = (f"1.3.6.1.5.5.7.3.{number}" for number in (1, 2, 3, 4, 36))


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        ({"purposes": [SERVER, CLIENT], "host": "www.example.org"}, "a server's"),
        ({"purposes": [SERVER, EMAIL], "commits": True}, "a server's"),
        ({"host": "www.example.org"}, "a server's"),
        ({"purposes": [CLIENT]}, "other purposes"),
        ({"purposes": [CODE], "commits": True}, "other purposes"),
        ({"purposes": [EMAIL]}, "other purposes"),
        ({"usage": False}, "no key usage"),
        ({"purposes": [DOCUMENTS]}, ""),
        ({"purposes": ["1.2.840.113583.1.1.5"]}, ""),
        ({"purposes": [CLIENT, EMAIL], "commits": True}, ""),
        ({"commits": True}, ""),
    ],
)
def test_an_authority_vouches_only_for_certificates_meant_for_documents(home, unsigned, profile, cause):
    make_key(home, "holder", issuer=make_key(home, "issuer", passphrase=""), passphrase="", **profile)
    signed = Signer(home / "holder.p12").sign(unsigned)
    assert "holder" in Trust(home / "holder.pem").check(signed).signer, "named itself, any may be trusted"
    with pytest.raises(BadSignature, match=cause) if cause else nullcontext():
        assert "holder" in Trust(home / "issuer.pem").check(signed).signer


def test_a_trusted_signer_is_no_authority(home, unsigned):
    make_key(home, "friend", issuer=make_key(home, "clerk", issuer=make_key(home, "top")), passphrase="")
    with pytest.raises(BadSignature, match="does not vouch"):
        Trust(home / "clerk.pem").check(Signer(home / "friend.p12").sign(unsigned))


def test_a_signature_outlives_its_certificate(home, unsigned, monkeypatch):
    from pyhanko.sign.signers import pdf_signer

    from validator.audit import signature

    class LastYear(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) - timedelta(days=365)

    make_key(
        home, "retired", issuer=make_key(home, "old", days=(-900, 900)), days=(-400, -300), passphrase=""
    )
    with monkeypatch.context() as patch:
        patch.setattr(signature, "datetime", LastYear)
        patch.setattr(pdf_signer, "datetime", LastYear)
        signed = Signer(home / "retired.p12").sign(unsigned)
    found = Trust(home / "old.pem").check(signed)
    assert found.signed < found.expires < datetime.now(UTC)
    assert pdf_pages(signed) == pdf_pages(unsigned)


@pytest.mark.parametrize(
    ("arguments", "typed", "code", "quoted"),
    [
        ("supervisor.p12", "wrong\n", "passphrase_wrong", "supervisor.p12"),
        ("supervisor.p12", "", "passphrase_missing", "VALIDATOR_SIGN_PASSPHRASE"),
        ("supervisor.p12 --format html", PASSPHRASE + "\n", ANY, "pdf"),
        ("supervisor.pem", "", "signing_key_format", "supervisor.pem"),
        ("absent.p12", "", "file_missing", "absent.p12"),
        ("expired.p12", "", "certificate_out_of_date", "expired.p12"),
        ("encrypting.p12", "", "certificate_cannot_sign", "encrypting.p12"),
    ],
)
def test_a_bad_key_stops_the_run_before_it_reads_anything(home, printed, arguments, typed, code, quoted):
    make_key(home, "expired", days=(-9, -1), passphrase="")
    make_key(home, "encrypting", may_sign=False, passphrase="")
    result = CliRunner().invoke(
        main, ["run", "bank", "--out", "new", "--sign", *arguments.split()], input=typed
    )
    assert (result.exit_code, "Reading" in result.stderr) == (2, False), result.output
    assert [(fault.code, quoted in fault) for fault in printed] == [(code, True)]


def test_a_file_that_is_no_certificate_is_bad_input(home, printed):
    for name in ("supervisor.p12", "bank/data.csv"):
        assert cli("verify", "run", "--trust", name).exit_code == 2
        assert [fault.code for fault in printed] == ["certificate_format"]

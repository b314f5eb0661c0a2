"""Runs without any computing, and keys, for the tests of the audit trail."""

from datetime import UTC, datetime, timedelta

from validator.audit.folder import write_run
from validator.audit.provenance import hash_data, provenance
from validator.audit.trail import Audit
from validator.audit.verification import read_run
from validator.record import Record, Subject

PASSPHRASE = "correct hörse"


def empty_run(seed, institution="Bank", model="PD"):
    """A record, its files and their audit trail."""
    subject, run = Subject(institution=institution, model=model), provenance([], {}, hash_data({}), seed)
    record = Record(verdict="green", subject=subject, run=run)
    files = {"results.json": record.to_json().encode(), "report.html": b"x" * 5000}
    return record, files, Audit.of(record, files, {})


def write_empty_run(folder, seed, **options):
    write_run(folder, *empty_run(seed)[1:], **options)


def append_empty_run(ledger, seed, **subject):
    record, _, audit = empty_run(seed, **subject)
    ledger.append(record, audit, ledger.path.parent / "run")


def seed_of_whole_run(folder):
    run = read_run(folder)
    assert run.verification.differences == []
    return run.audit.seed


def make_key(folder, name, issuer=None, days=(-1, 30), may_sign=True, passphrase=PASSPHRASE, **profile):
    """Writes NAME.p12 and NAME.pem. Returns the key and the certificate, which can be another's `issuer`.

    `profile` may give `purposes` (OIDs), a `host`, `commits` (non-repudiation) and `usage=False`.
    """
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import pkcs12

    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    start, end = (datetime.now(UTC) + timedelta(days=offset) for offset in days)
    usage = x509.KeyUsage(
        may_sign, profile.get("commits", False), False, False, False, not issuer, not issuer, False, False
    )
    builder = x509.CertificateBuilder(
        issuer[1].subject if issuer else subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        start,
        end,
    ).add_extension(x509.BasicConstraints(ca=not issuer, path_length=None), critical=True)
    if profile.get("usage", True):
        builder = builder.add_extension(usage, critical=True)
    if purposes := profile.get("purposes"):
        builder = builder.add_extension(x509.ExtendedKeyUsage(map(x509.ObjectIdentifier, purposes)), False)
    if host := profile.get("host"):
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(host)]), False)
    certificate = builder.sign(issuer[0] if issuer else key, hashes.SHA256())
    lock = (
        serialization.BestAvailableEncryption(passphrase.encode())
        if passphrase
        else serialization.NoEncryption()
    )
    (folder / f"{name}.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"key", key, certificate, None, lock)
    )
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
    return key, certificate

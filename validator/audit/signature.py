"""PAdES signatures on the PDF. Neither signing nor checking uses the network."""

import io
import logging
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from validator.audit.certificates import may_issue, may_sign, unfit_for_documents
from validator.errors import InputError, fault, import_extra, refusal
from validator.files.safe_yaml import read_limited

_LOG = logging.getLogger("validator")


class LockedKey(InputError):
    """The key does not open with the passphrase that was tried."""


class BadSignature(Exception):
    """The PDF is not as a trusted signer left it; the message says how."""


@contextmanager
def _pyhanko() -> Iterator[None]:
    """Loaded, and quiet: it logs a traceback for what is explained here, and warns of its own imports."""
    for name in ("pyhanko", "pyhanko_certvalidator"):
        if not logging.getLogger(name).handlers:
            logging.getLogger(name).addHandler(logging.NullHandler())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "DSA is deprecated")
        import_extra("pyhanko.sign", "sign", "A signature")
        yield


def _open_key(content: bytes, passphrase: str | None, name: str) -> Any:
    """Not by pyHanko's own loader, which older releases have only for a path, and which hides the cause."""
    from asn1crypto import keys, x509
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, pkcs12
    from pyhanko.sign.signers import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    secret = passphrase.encode(errors="surrogateescape") if passphrase else None
    try:
        key, own, others = pkcs12.load_key_and_certificates(content, secret)
    except ValueError as error:
        message = f"{name}: the passphrase is wrong, or the file is damaged."
        raise LockedKey(fault("passphrase_wrong", message, file=name)) from error
    if key is None or own is None:
        message = f"{name}: the file must hold a private key and its certificate."
        raise refusal("signing_key_incomplete", message, file=name)
    certificate, *chain = (x509.Certificate.load(each.public_bytes(Encoding.DER)) for each in (own, *others))
    private = keys.PrivateKeyInfo.load(key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()))
    return SimpleSigner(certificate, private, SimpleCertificateStore.from_certs(chain))


def _attach(writer: Any, name: str, content: bytes) -> None:
    """With the type, date and relationship that PDF/A-3 asks of an attachment."""
    from pyhanko.pdf_utils import embed, generic

    details = embed.EmbeddedFileParams(modification_date=datetime.now(UTC))
    file = embed.EmbeddedFileObject.from_file_data(
        writer, content, params=details, mime_type="application/json"
    )
    embed.embed_file(writer, embed.FileSpec(name, name, file, af_relationship=generic.pdf_name("/Data")))
    writer.update_container(writer.root["/AF"])  # pyHanko adds to this list, but does not mark it as changed


def _attachments(reader: Any) -> dict[str, bytes]:
    try:
        entries = reader.root["/Names"]["/EmbeddedFiles"]["/Names"]
    except KeyError:
        return {}
    return {str(entries[at]): entries[at + 1]["/EF"]["/F"].data for at in range(0, len(entries), 2)}


class Signer:
    """A key and its certificate, from a PKCS#12 file. The passphrase is not kept."""

    @_pyhanko()
    def __init__(self, path: Path, passphrase: str | None = None) -> None:
        from asn1crypto.pkcs12 import Pfx

        content = read_limited(path)
        try:
            Pfx.load(content)["version"]
        except (ValueError, TypeError) as error:
            message = f"{path.name}: not a PKCS#12 file (.p12 or .pfx)."
            raise refusal("signing_key_format", message, file=path.name) from error
        self._key = _open_key(content, passphrase, path.name)
        certificate = self._key.signing_cert
        start, end = certificate.not_valid_before, certificate.not_valid_after
        if not start <= datetime.now(UTC) <= end:
            message = f"{path.name}: the certificate is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}."
            raise refusal("certificate_out_of_date", message, file=path.name)
        if not may_sign(certificate):
            message = f"{path.name}: the certificate's key usage does not allow signatures."
            raise refusal("certificate_cannot_sign", message, file=path.name)
        if not certificate.self_issued and (cause := unfit_for_documents(certificate)):
            _LOG.warning(
                "%s: the certificate is not meant for documents (%s), so --trust will accept it only by itself, "
                "and not on its authority's word.",
                path.name,
                cause,
            )
        self.name: str = certificate.subject.human_friendly
        self.fingerprint: str = certificate.sha256.hex()

    @property
    def trust(self) -> "Trust":
        """For what this key signed earlier."""
        return Trust.of(self.name, [self._key.signing_cert])

    @_pyhanko()
    def sign(self, pdf: bytes, attachments: Mapping[str, bytes] | None = None) -> bytes:
        """Invisible, since a visible signature brings a font that PDF/A would need embedded."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import PdfSignatureMetadata, sign_pdf
        from pyhanko.sign.fields import SigSeedSubFilter

        class Writer(IncrementalPdfFileWriter):
            def ensure_output_version(self, version: tuple[int, int]) -> None:
                """PDF/A-3 is PDF 1.7, which pyHanko would raise to 2.0 for an attachment or an elliptic curve."""

        details = PdfSignatureMetadata(field_name="Signature", subfilter=SigSeedSubFilter.PADES)
        writer = Writer(io.BytesIO(pdf))
        # PDF/A wants this and the XMP metadata to agree, and pyHanko adds to the one but replaces the other.
        writer.trailer_view["/Info"].pop("/Producer", None)
        for name, content in (attachments or {}).items():
            _attach(writer, name, content)
        return bytes(sign_pdf(writer, details, self._key).getbuffer())


@dataclass(frozen=True)
class Signature:
    signer: str
    signed: datetime  # by the signer's own clock
    expires: datetime
    fingerprint: str
    attachments: dict[str, bytes]


class Trust:
    """Certificates in PEM or DER: the signer's own, or that of the authority that issued it."""

    @_pyhanko()
    def __init__(self, path: Path) -> None:
        from pyhanko.keys import load_certs_from_pemder_data

        self.name, content = path.name, read_limited(path)
        try:
            self._roots = [each for each in load_certs_from_pemder_data(content) if each.subject.native]
        except (ValueError, TypeError, KeyError):
            self._roots = []
        if not self._roots:
            message = f"{path.name}: not a certificate in PEM or DER."
            raise refusal("certificate_format", message, file=path.name)

    @classmethod
    def of(cls, name: str, certificates: list[Any]) -> "Trust":
        trust = cls.__new__(cls)
        trust.name, trust._roots = name, certificates
        return trust

    def check(self, pdf: bytes) -> Signature:
        try:
            return self._check(pdf)
        except BadSignature:
            raise
        except Exception as error:  # a damaged PDF fails its parser in any number of ways
            raise BadSignature(f"its signature cannot be read ({str(error)[:200]})") from error

    @_pyhanko()
    def _check(self, pdf: bytes) -> Signature:
        from pyhanko.pdf_utils.reader import PdfFileReader
        from pyhanko.sign.validation import (
            KeyUsageConstraints,
            SignatureCoverageLevel,
            validate_pdf_signature,
        )
        from pyhanko_certvalidator import ValidationContext

        reader = PdfFileReader(io.BytesIO(pdf))
        signatures = reader.embedded_regular_signatures
        if not signatures:
            raise BadSignature("it is not signed")
        first = signatures[0]
        # As of the day of signing, since a report outlives its signer's certificate.
        signed = first.self_reported_timestamp or datetime.now(UTC)
        own = [each for each in self._roots if each.sha256 == first.signer_cert.sha256]
        roots = own or [each for each in self._roots if may_issue(each)]
        context = ValidationContext(trust_roots=roots, allow_fetching=False, moment=signed)
        status = validate_pdf_signature(
            first, context, context, key_usage_settings=KeyUsageConstraints(key_usage=()), skip_diff=True
        )
        certificate = status.signing_cert
        signer = certificate.subject.human_friendly
        if not (status.intact and status.valid):
            raise BadSignature("it was changed after it was signed")
        if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
            raise BadSignature("something was appended after it was signed")
        if not (status.trusted and may_sign(certificate)):
            raise BadSignature(f"it is signed as {signer}, with a key that {self.name} does not vouch for")
        if not own and (cause := unfit_for_documents(certificate)):
            raise BadSignature(
                f"it is signed as {signer}, with a certificate that is not meant for signing documents: {cause}"
            )
        return Signature(
            signer, signed, certificate.not_valid_after, certificate.sha256.hex(), _attachments(reader)
        )

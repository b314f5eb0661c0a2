"""PAdES signatures on the PDF. Neither signing nor checking uses the network."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from validator.errors import InputError, import_extra
from validator.files.safe_yaml import read_limited

_SIGNING_USAGES = {"digital_signature", "non_repudiation"}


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


def _may_sign(certificate: Any) -> bool:
    usage = certificate.key_usage_value
    return usage is None or bool(usage.native & _SIGNING_USAGES)


class Signer:
    """A key and its certificate, from a PKCS#12 file. The passphrase is not kept."""

    @_pyhanko()
    def __init__(self, path: Path, passphrase: str | None = None) -> None:
        from asn1crypto.pkcs12 import Pfx
        from pyhanko.sign.signers import SimpleSigner

        content = read_limited(path)
        try:
            Pfx.load(content)["version"]
        except (ValueError, TypeError) as error:
            raise InputError(f"{path.name}: not a PKCS#12 file (.p12 or .pfx).") from error
        try:
            secret = passphrase.encode(errors="surrogateescape") if passphrase else None
            self._key = SimpleSigner.load_pkcs12_data(content, [], secret)
        except ValueError as error:
            raise LockedKey(f"{path.name}: the passphrase is wrong, or the file is damaged.") from error
        except (AttributeError, TypeError) as error:
            raise InputError(f"{path.name}: the file must hold a private key and its certificate.") from error
        certificate = self._key.signing_cert
        start, end = certificate.not_valid_before, certificate.not_valid_after
        if not start <= datetime.now(UTC) <= end:
            raise InputError(
                f"{path.name}: the certificate is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}."
            )
        if not _may_sign(certificate):
            raise InputError(f"{path.name}: the certificate's key usage does not allow signatures.")
        self.name: str = certificate.subject.human_friendly
        self.fingerprint: str = certificate.sha256.hex()

    @_pyhanko()
    def sign(self, pdf: bytes) -> bytes:
        """Invisible, since a visible signature brings a font that PDF/A would need embedded."""
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import PdfSignatureMetadata, sign_pdf
        from pyhanko.sign.fields import SigSeedSubFilter

        class Writer(IncrementalPdfFileWriter):
            def ensure_output_version(self, version: tuple[int, int]) -> None:
                """PDF/A-3 is PDF 1.7, which pyHanko would raise to 2.0 for an elliptic-curve key."""

        details = PdfSignatureMetadata(field_name="Signature", subfilter=SigSeedSubFilter.PADES)
        writer = Writer(io.BytesIO(pdf))
        # PDF/A wants this and the XMP metadata to agree, and pyHanko adds to the one but replaces the other.
        writer.trailer_view["/Info"].pop("/Producer", None)
        return bytes(sign_pdf(writer, details, self._key).getbuffer())


@dataclass(frozen=True)
class Signature:
    signer: str
    signed: datetime  # by the signer's own clock
    expires: datetime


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
            raise InputError(f"{path.name}: not a certificate in PEM or DER.")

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

        signatures = PdfFileReader(io.BytesIO(pdf)).embedded_regular_signatures
        if not signatures:
            raise BadSignature("it is not signed")
        first = signatures[0]
        # As of the day of signing, since a report outlives its signer's certificate.
        signed = first.self_reported_timestamp or datetime.now(UTC)
        context = ValidationContext(trust_roots=self._roots, allow_fetching=False, moment=signed)
        status = validate_pdf_signature(
            first, context, context, key_usage_settings=KeyUsageConstraints(key_usage=()), skip_diff=True
        )
        certificate = status.signing_cert
        signer = certificate.subject.human_friendly
        if not (status.intact and status.valid):
            raise BadSignature("it was changed after it was signed")
        if status.coverage != SignatureCoverageLevel.ENTIRE_FILE:
            raise BadSignature("something was appended after it was signed")
        if not (status.trusted and _may_sign(certificate)):
            raise BadSignature(f"it is signed as {signer}, with a key that {self.name} does not vouch for")
        return Signature(signer, signed, certificate.not_valid_after)

"""How a signature on the PDF comes to cover the whole run: audit.json is attached to the PDF before signing."""

from pydantic import ValidationError

from validator.audit.signature import BadSignature, Signature, Signer, Trust
from validator.audit.trail import AUDIT_FILE, BLANK_HASH, Audit
from validator.audit.verification import Claim, RunFolder, file_differences, own_file
from validator.common.formatting import listed

SIGNED_FILE, SEAL = "report.pdf", "signed-audit.json"


def sign_run(pdf: bytes, audit: Audit, signer: Signer) -> bytes:
    """The signed PDF. Its own hash and that of audit.json cannot be known yet, so zeros stand for them."""
    unknown = {"outputs": audit.outputs | {SIGNED_FILE: BLANK_HASH}, "sha256": BLANK_HASH}
    return signer.sign(pdf, {SEAL: audit.model_copy(update=unknown).to_bytes()})


def _as_signed(audit: Audit, content: bytes) -> bytes:
    """audit.json byte for byte, since a key that this program ignores could still mislead a reader."""
    for key, digest in ((SIGNED_FILE, audit.outputs.get(SIGNED_FILE)), ("sha256", audit.sha256)):
        head, found, tail = content.rpartition(f'"{key}": "{digest}"'.encode())
        content = head + f'"{key}": "{BLANK_HASH}"'.encode() + tail if found else content
    return content


def _departures(run: RunFolder, audit: Audit, seal: bytes) -> list[str]:
    if _as_signed(audit, run.audit_bytes) == seal:
        return []
    try:
        signed = Audit.model_validate_json(seal)
    except ValidationError:
        return [f"{SIGNED_FILE}: its {SEAL} cannot be read."]
    # Where audit.json still has the signed hash, a change to the file is already listed.
    states = file_differences(run.path, signed.outputs)
    found = [
        f"{name}: {state} since the run was signed."
        for name, state in states.items()
        if name != SIGNED_FILE and signed.outputs.get(name) != audit.outputs.get(name)
    ]
    then, now = (each.model_dump(exclude={"outputs", "sha256"}) for each in (signed, audit))
    if keys := [key for key in then if then[key] != now[key]]:
        found.append(f"{AUDIT_FILE}: differs from the signed copy in {listed(keys)}.")
    return found or [f"{AUDIT_FILE}: differs from the signed copy."]


def check_signature(run: RunFolder, trust: Trust) -> Signature | None:
    """Adds to the run's verification what the signature shows."""
    found, pdf = run.verification, own_file(run.path, SIGNED_FILE)
    try:
        if pdf is None:
            raise BadSignature("there is no such file, so nothing is signed")
        signature = trust.check(pdf)
    except BadSignature as fault:
        found.refute([f"{SIGNED_FILE}: {fault}."])
        return None
    found.confirmed.append(
        f"The PDF is signed as {signature.signer}, on {signature.signed:%Y-%m-%d} by the signer's clock."
    )
    if run.audit is None:
        return signature
    if seal := signature.attachments.get(SEAL):
        faults = _departures(run, run.audit, seal)
    elif signature.attachments.get("results.json") != own_file(run.path, "results.json"):
        faults = ["results.json: not the one that was signed."]
    else:
        faults = []
    if not faults and run.audit.signer not in ("", signature.fingerprint):
        faults = [f"{AUDIT_FILE}: names another signer than the one who signed the PDF."]
    found.refute(faults)
    if Claim.HASHES in found.established:
        found.established |= {Claim.PDF_SIGNED, Claim.ALL_SIGNED} if seal else {Claim.PDF_SIGNED}
        found.signers.append(signature.signer)
    return signature

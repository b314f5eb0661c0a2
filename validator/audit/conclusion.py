"""The last line of `validator verify`: what was established, and what was not."""

from validator.audit.verification import Claim, Verification
from validator.common.formatting import counted, listed

_NO_SIGNATURE = (
    "who made it, or that nobody rewrote its reports, policy or options along with their hashes "
    "(this takes a signature and --trust)"
)
_PDF_ALONE = (
    "that the other files, such as the HTML report, the workbook and audit.json, are the signer's "
    "(like all of version 1.0.0, this signature covers only the PDF and its attachments)"
)
_NEVER = "the time of signing, and whether the certificate was revoked"


def _established(found: Verification) -> list[str]:
    claims, signer = found.established, listed(dict.fromkeys(found.signers))
    if Claim.ALL_SIGNED in claims:
        files = f"every file is as signed by {signer}"
    elif Claim.PDF_SIGNED in claims:
        files = f"the PDF and results.json are as signed by {signer}"
    else:
        files = "the files match the hashes kept beside them"
    texts = {
        Claim.HASHES: files,
        Claim.ENTERED: "the ledger has the same hashes",
        Claim.INPUTS: "the submission is the one that was read",
        Claim.RESULTS: "the results and loan-level files follow from it under the recorded policy",
    }
    return [text for claim, text in texts.items() if claim in claims]


def _not_established(found: Verification) -> list[str]:
    claims, gaps = found.established, []
    if Claim.HASHES not in claims:
        gaps.append("that the files are those that were written")
    elif Claim.ALL_SIGNED not in claims:
        gaps.append(_PDF_ALONE if Claim.PDF_SIGNED in claims else _NO_SIGNATURE)
    if Claim.INPUTS not in claims:
        gaps.append("that the submission is the one that was read (--submission)")
    if Claim.RESULTS not in claims:
        gaps.append("that the results follow from the submission (--recompute)")
    elif Claim.ALL_SIGNED not in claims:
        gaps.append("that the reports show the recomputed results")
    return gaps + list(dict.fromkeys(found.unchecked))


def conclusion(found: Verification) -> str:
    """Only a run that is signed whole and recomputed is simply verified."""
    established, gaps = "; ".join(_established(found)) or "nothing", "; ".join(_not_established(found))
    if found.differences:
        outcome = f"Not verified: {counted(len(found.differences), 'difference')}."
    elif found.obstacles:
        outcome = "Not verified: something that was asked for could not be checked."
    else:
        outcome = "Verified in part." if gaps else "Verified."
    rest = f"Not established: {gaps}." if gaps else f"Not established, as ever offline: {_NEVER}."
    return f"{outcome} Established: {established}. {rest}"

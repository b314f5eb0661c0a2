"""What a certificate is meant for. Certificates here are those of asn1crypto."""

from typing import Any

_SIGNING_USAGES = {"digital_signature", "non_repudiation"}
# Extended key usages, by object identifier. Document signing has the IETF's, Adobe's and Microsoft's.
_DOCUMENT_SIGNING = {"1.3.6.1.5.5.7.3.36", "1.2.840.113583.1.1.5", "1.3.6.1.4.1.311.10.3.12"}
_SERVER, _EMAIL, _ANY = "1.3.6.1.5.5.7.3.1", "1.3.6.1.5.5.7.3.4", "2.5.29.37.0"


def may_sign(certificate: Any) -> bool:
    usage = certificate.key_usage_value
    return usage is None or bool(usage.native & _SIGNING_USAGES)


def may_issue(certificate: Any) -> bool:
    """Old roots state no constraints at all."""
    return bool(certificate.ca or (certificate.basic_constraints_value is None and certificate.self_issued))


def unfit_for_documents(certificate: Any) -> str:
    """Why an authority that issued this certificate has not thereby vouched for documents; blank if it has."""
    usages = certificate.key_usage_value.native if certificate.key_usage_value is not None else set()
    purposes = {purpose.dotted for purpose in certificate.extended_key_usage_value or ()}
    commits = "non_repudiation" in usages
    if not may_sign(certificate):
        return "its key usage does not allow signatures"
    if purposes & _DOCUMENT_SIGNING:
        return ""
    if certificate.ca:
        return "it is an authority's"
    names_a_host = certificate.subject_alt_name_value and (certificate.valid_domains or certificate.valid_ips)
    if _SERVER in purposes or (names_a_host and not commits):
        return "it is a server's"
    if purposes and not (commits and purposes & {_EMAIL, _ANY}):
        return "its extended key usage names only other purposes"
    return "" if usages else "it states no key usage"

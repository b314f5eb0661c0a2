"""Helpers that the tests share."""

import io
import math
from contextlib import contextmanager
from statistics import NormalDist

import pytest
import yaml
from click.testing import CliRunner
from pypdf import PdfReader

from scripts.samples.retail import simulate_retail
from validator import InputError
from validator.cli import main

HOSTILE = ["<script>", "{{ 7*7 }}", "$x^$", "=1+1", "a&b\x1b[31m"]
RETAIL = {"asset_class": "other_retail", "lgd": 0.45}


def retail(loans=20_000, seed=0, features=()):
    """True PDs, with grades and exposures."""
    return simulate_retail(loans, seed)[["id", "pd", "default", "grade", "ead", *features]].astype(
        {"grade": str}
    )


def write_submission(folder, tables, **manifest):
    """`tables` maps a manifest key, such as data, to its frame."""
    folder.mkdir(parents=True, exist_ok=True)
    for key, frame in tables.items():
        frame.to_csv(folder / f"{key}.csv", index=False)
    document = {"format": 1, **{key: f"{key}.csv" for key in tables}, **manifest}
    (folder / "submission.yaml").write_text(yaml.safe_dump(document), encoding="utf-8")
    return folder


def write_policy(folder, name="policy.yaml", **content):
    (folder / name).write_text(yaml.safe_dump({"format": 1, **content}, sort_keys=False), encoding="utf-8")
    return folder / name


def rule(results, rule_id):
    return next(each for each in results.rules if each.id == rule_id)


def check(results, check_id):
    return next(each for each in results.checks if each.id == check_id)


def failures(results):
    return {each.id: each.reason for each in results.checks if each.status == "failed"}


def cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def pdf_pages(content):
    return [" ".join(page.extract_text().split()) for page in PdfReader(io.BytesIO(content)).pages]


def plain_k(pd, lgd, asset_class, maturity=2.5, turnover=None):
    """CRE31 for one exposure, without floors, on the standard library alone."""
    normal = NormalDist()
    weight = (1 - math.exp(-50 * pd)) / (1 - math.exp(-50))
    corporate = 0.12 * weight + 0.24 * (1 - weight)
    if asset_class == "corporate" and turnover is not None and turnover < 50:
        corporate -= 0.04 * (1 - (max(turnover, 5) - 5) / 45)
    other = (1 - math.exp(-35 * pd)) / (1 - math.exp(-35))
    retail_correlations = {"residential_mortgage": 0.15, "qrre": 0.04, "qrre_transactor": 0.04}
    retail_correlations["other_retail"] = 0.03 * other + 0.16 * (1 - other)
    special = {"large_financial": 1.25 * corporate, "hvcre": 0.12 * weight + 0.30 * (1 - weight)}
    r = (retail_correlations | special).get(asset_class, corporate)
    k = lgd * (normal.cdf((normal.inv_cdf(pd) + r**0.5 * normal.inv_cdf(0.999)) / (1 - r) ** 0.5) - pd)
    if asset_class in retail_correlations:
        return k
    b = (0.11852 - 0.05478 * math.log(pd)) ** 2
    return k * (1 + (min(max(maturity, 1), 5) - 2.5) * b) / (1 - 1.5 * b)


@contextmanager
def refused(code, **places):
    """Expects an `InputError` with a fault of this code at these places, and gives all its faults."""
    faults = []
    with pytest.raises(InputError) as raised:
        yield faults
    faults += raised.value.faults
    wanted = {"code": code, **places}
    found = [{name: fault.as_dict().get(name) for name in wanted} for fault in faults]
    assert wanted in found, [fault.as_dict() for fault in faults]

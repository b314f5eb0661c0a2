"""The example plug-in, installed by pip, from `check` to `verify`."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from tests.pipeline.tiny import differences
from tests.support import RETAIL, check, cli, pdf_pages, refused, retail, rule, write_policy
from validator import Results, validate
from validator.errors import NotGiven
from validator.plugins import Headline, Need
from validator.report import summary
from validator.report.view import View
from validator.suites import registry

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin"
EXCESS = 1_000_000 - 0.95 * 900_000
LOANS = retail(3000, features=["utilisation"]).assign(rating_age=lambda loans: loans["id"] % 20)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-compile"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, EXAMPLE], check=True
    )
    return site


def forget_plugins():
    registry._roster.cache_clear()
    for name in [name for name in sys.modules if name.startswith("bank_checks")]:
        del sys.modules[name]


@pytest.fixture(autouse=True)
def site(installed, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "work"))
    shutil.rmtree("bank_checks")
    monkeypatch.syspath_prepend(shutil.copytree(installed, tmp_path / "site"))
    yield tmp_path / "site"
    forget_plugins()


def run(formats="none"):
    result = cli("run", "submission", "--policy", "policy.yaml", "--out", "run", "--format", formats)
    assert result.exit_code == 0, result.output
    return result


def test_a_suite_without_a_pd_sample_runs_and_records_its_package():
    assert "Overvaluation of collateral: EUR 145,000 (+14.5%)" in run("pdf,html,xlsx,docx").stdout
    results = Results.load("run")
    assert [(each.kind, each.amount, each.currency) for each in results.headlines] == [
        ("collateral", EXCESS, "EUR")
    ]
    assert (results.verdict, [each.id for each in results.checks]) == ("red", ["collateral"])
    pages = pdf_pages(Path("run/report.pdf").read_bytes())
    assert "EUR 145,000" in pages[0] and "capital" not in pages[0].casefold()
    assert "selling costs of 5.0%" in " ".join(pages) and not Path("run/exposures.parquet").exists()
    (plugin,) = json.loads(Path("run/audit.json").read_bytes())["plugins"]
    assert (plugin["package"], plugin["version"], len(plugin["sha256"])) == ("bank-checks", "0.1.0", 64)


def test_it_verifies_and_a_changed_plugin_is_named(site):
    run()
    verify = ("verify", "run", "--submission", "submission", "--recompute")
    assert differences(same := cli(*verify)) == [] and "plug-in" not in same.stdout
    module = site / "bank_checks" / "collateral.py"
    module.write_text(module.read_text().replace("(1 - costs) *", "1 *"))
    forget_plugins()
    changed = cli(*verify)
    assert "plug-in 'collateral'" in changed.stdout
    assert [line for line in differences(changed) if line.startswith("Headline collateral")]
    Path("submission/sales.csv").write_text("id,valuation,price\n1,1,1\n")
    assert differences(cli("verify", "run", "--submission", "submission")) == ["Input sales.csv: changed."]


def test_a_stored_run_renders_and_verifies_without_its_plugin(site):
    run()
    assert cli("render", "run", "--policy", "policy.yaml", "--out", "own", "--format", "html").exit_code == 0
    assert "selling costs of" in Path("own/report.html").read_text(encoding="utf-8")
    shutil.rmtree(site)
    forget_plugins()
    assert cli("render", "run", "--out", "plain", "--format", "html,xlsx").exit_code == 0
    html = Path("plain/report.html").read_text(encoding="utf-8")
    assert "EUR 145,000" in html and "Valuation less net proceeds" in html and "bank-checks 0.1.0" in html
    assert differences(cli("verify", "run")) == []
    assert cli("verify", "run", "--submission", "submission", "--recompute").exit_code == 2
    with refused("unknown_suite", key="suites"):
        validate("submission", "policy.yaml")


def test_a_batch_sets_its_headlines_side_by_side():
    shutil.copytree("submission", "in/a")
    shutil.copytree("submission", "in/b")
    Path("in/b/sales.csv").write_text("id,valuation,price\n1,100,100\n")
    result = cli("batch", "in", "--policy", "policy.yaml", "--out", "out", "--format", "html", "--jobs", 1)
    assert result.exit_code == 0, result.output
    rows = Results.load("out/comparison").tables["batch.headlines"]
    assert [(row["submission"], row["amount"]) for row in rows] == [("a", EXCESS), ("b", 5)]
    html = Path("out/comparison/report.html").read_text(encoding="utf-8")
    assert "145,000" in html and "Mean PD" not in html
    assert differences(cli("verify", "out", "--submission", "in", "--recompute")) == []


def test_its_table_is_checked_like_any_other():
    Path("submission/sales.csv").write_text("Sales of 2025\n\nid,valuation,price\n1,5,unsold\n2,,4\n")
    result = cli("check", "submission", "--policy", "policy.yaml", "--json")
    places = {(each["file"], each["column"], *each["rows"]) for each in json.loads(result.stdout)["faults"]}
    assert (result.exit_code, places) == (2, {("sales.csv", "price", 4), ("sales.csv", "valuation", 5)})


def test_a_plugin_runs_only_where_the_policy_names_it():
    results = validate(LOANS, constants=RETAIL, challengers=[])
    assert "bank_checks" not in sys.modules and results.run.plugins == []
    for source, policy, key in (
        ("submission", "basel3", "valuations"),
        (LOANS, write_policy(Path(), "other.yaml", collateral={}), "collateral"),
    ):
        with refused("unknown_key", key=key):
            validate(source, policy)


def test_a_check_and_a_challenger_join_the_shipped_suite():
    policy = write_policy(
        Path(),
        "ours.yaml",
        extends="basel3",
        suites=["irb", "stale_ratings", "collateral"],
        challengers=["small_tree"],
        rules=[{"id": "stale", "amber": {"stale.share": {"above": 0.1}}}],
    )
    results = validate(
        LOANS, policy, constants=RETAIL, features=["utilisation"], manifest={"review_months": 14}
    )
    assert results.metrics["stale.share"] == 5 / 20 and rule(results, "stale").status == "amber"
    assert results.metrics["challengers.small_tree.auc"] > 0.55
    assert [each.name for each in results.run.plugins] == ["stale_ratings", "collateral", "small_tree"]
    assert [each.kind for each in results.headlines] == ["capital"]
    assert check(results, "collateral").cause == "not_given"
    assert not [each for each in (*results.rules, *results.checks) if each.id.startswith("lifetime")]


def test_missing_evidence_of_a_named_suite_is_no_pass():
    policy = write_policy(Path(), "both.yaml", extends="basel3", suites=["irb", "collateral"])
    results = validate("submission", policy)
    assert results.verdict == "inconclusive" and [each.kind for each in results.headlines] == ["collateral"]
    assert "no `data` or `panel`" in results.omissions[0]
    results.write("run", formats=["html", "xlsx"])
    with refused("sample_not_named"):
        validate(LOANS, "policy.yaml")


@pytest.mark.parametrize(
    "old, new, code",
    [
        ('Check("collateral"', 'Check("capital"', "plugin_conflict"),
        ('"collateral.sales"', '"capital.rwa"', "plugin_conflict"),
        ('tables={"valuations"', 'tables={"data"', "plugin_conflict"),
        ("from pathlib", "from nowhere", "plugin_broken"),
        ("SUITE = Suite", "SUITE = dict", "plugin_broken"),
    ],
)
def test_a_faulty_plugin_is_refused(site, old, new, code):
    module = site / "bank_checks" / "collateral.py"
    module.write_text(module.read_text().replace(old, new))
    with refused(code):
        validate("submission", "policy.yaml")


def with_suite(monkeypatch, **changes):
    """The example's suite, changed so."""
    import bank_checks.collateral as module

    monkeypatch.setattr(module, "SUITE", replace(module.SUITE, **changes))
    registry._roster.cache_clear()


def not_given(context):
    raise NotGiven("no valuations")


@pytest.mark.parametrize(
    ("headline", "printed"),
    [
        (not_given, "not evaluated"),
        (lambda context: Headline(kind="own", label="Own", amount=float("nan")), "Own: not evaluated"),
        (lambda context: Headline(kind="own", label="Own", share=0.5), "Own: +50.0%"),
        (lambda context: context.metrics["absent"], None),
        (lambda context: Headline(kind="capital", label="Own", amount=1), None),
    ],
)
def test_a_headline_without_an_amount_costs_no_other_result(monkeypatch, headline, printed):
    with_suite(monkeypatch, headline=headline)
    results = validate("submission", "policy.yaml")
    assert results.metrics
    assert [each.status for each in results.checks].count("failed") == (printed is None)
    assert [printed in each.title for each in summary.amounts(View(results))] == [True] * bool(printed)


def test_a_need_that_asks_about_an_absent_sample_is_unmet(monkeypatch):
    with_suite(monkeypatch, needs=(Need("`pd`", lambda given: given.sample.has("pd"), "the test"),))
    with refused("sample_not_named"):
        validate("submission", "policy.yaml")


@pytest.mark.parametrize("with_irb", [False, True])
def test_rows_left_out_of_a_plugins_table_are_never_a_pass(with_irb):
    table = next(Path("submission").glob("*.csv"))
    header, first, *_ = table.read_text().splitlines()
    table.write_text(f"{header}\n{first}\n" + ",".join(["much"] * len(header.split(","))) + "\n")
    keys = {"invalid_rows": "exclude"}
    if with_irb:
        LOANS.to_csv("submission/loans.csv", index=False)
        keys["data"] = "loans.csv"
    policy = write_policy(
        Path(), "both.yaml", extends="policy.yaml", suites=["collateral", *["irb"] * with_irb]
    )
    results = validate("submission", policy, manifest=keys, challengers=[])
    assert results.verdict in ("inconclusive", "red")
    assert rule(results, "(rows left out)").required
    assert any(table.name in each and "1 row" in each for each in results.caveats)

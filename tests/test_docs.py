"""The manual's commands and examples run, and its references are complete."""

import doctest
import inspect
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import validator
from scripts.reference_pages import pages
from tests.stored.interface import python_objects
from tests.support import cli, retail
from validator.cli import main
from validator.pipeline.validation import resolve_policy
from validator.policy.schema import Rule
from validator.submission.roles import ROLES
from validator.suites.registry import roster

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GENERATED = pages()


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, flags=re.DOTALL)


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Runs a page's shell blocks in a folder that holds the samples."""
    shutil.copytree(ROOT / "sample_submissions", tmp_path / "sample_submissions")
    monkeypatch.chdir(tmp_path)

    def run(name):
        for line in "".join(blocks(text(name), "sh")).splitlines():
            program, *arguments = shlex.split(line)
            if program == "validator":
                result = cli(*arguments)
                assert result.exit_code == 0, f"{line}\n{result.output}"
            elif program == "export":
                monkeypatch.setenv(*arguments[0].split("="))
            else:
                subprocess.run(line, shell=True, check=True, capture_output=True)

    return run


@pytest.mark.skipif(not shutil.which("openssl"), reason="the walk-through makes its key with OpenSSL")
def test_the_walkthrough(follow):
    follow("walkthrough.md")
    assert validator.Results.load(Path("reports/mybank")).opinion.startswith("The model is fit")


def test_writing_a_policy(follow):
    Path("ours.yaml").write_text(blocks(text("policies.md"), "yaml")[0], encoding="utf-8")
    follow("policies.md")
    assert "minimum-gini" in [rule.id for rule in validator.Results.load(Path("reports/ours")).rules]


def test_the_python_examples(follow):
    names = {}
    exec("\n".join(blocks(text("python.md"), "python")), names)
    assert names["curves"][:, 1].mean() == pytest.approx(names["loans"].default.mean(), rel=0.02)
    assert names["study"].metrics["study.logistic.auc"] > 0.6
    assert names["by_landmark"][0].curves["m1"].shape == names["forecast"].curve.shape
    assert not_public(text("python.md"), names) == []


def not_public(page, names):
    """The package's functions and classes that a page's examples use, but that may change."""
    modules = {name: value for name, value in names.items() if inspect.ismodule(value)}
    code = "".join(blocks(page, "py(?:thon|con)"))
    used = [
        getattr(modules[name], key) for name, key in re.findall(r"\b(\w+)\.(\w+)", code) if name in modules
    ]
    public = [value for _, value in python_objects()]
    return [
        value
        for value in (*names.values(), *used)
        if (inspect.isfunction(value) or inspect.isclass(value))
        and value.__module__.startswith("validator")
        and value not in public
    ]


def test_the_python_page_names_the_whole_interface():
    words = set(re.findall(r"\w+", text("python.md") + text("plugins.md")))
    assert [name for name, _ in python_objects() if name.split(".")[-1] not in words] == []


@pytest.mark.parametrize("page", sorted((ROOT / "docs" / "methods").glob("*.md")), ids=lambda page: page.name)
def test_worked_examples(page):
    content = page.read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(content, {}, page.name, str(page), 0)
    failed, tried = doctest.DocTestRunner().run(examples, clear_globs=False)
    assert tried > 0
    assert failed == 0
    assert not_public(content, examples.globs) == []


def test_the_architecture_page_has_every_folder_and_every_page_is_linked():
    folders = [path.parent.name for path in ROOT.glob("validator/*/__init__.py")]
    assert [name for name in folders if f"| `{name}/` |" not in text("architecture.md")] == []
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_example_manifest(tmp_path):
    loans = retail(300, features=["utilisation", "housing", "region"]).assign(pd=lambda frame: 100 * frame.pd)
    loans.rename(columns={"id": "loan_no", "pd": "PD_12M", "default": "bad", "ead": "balance"}).to_csv(
        tmp_path / "loans.csv", index=False
    )
    (tmp_path / "submission.yaml").write_text(blocks(text("submissions.md"), "yaml")[0], encoding="utf-8")
    assert cli("check", tmp_path).exit_code == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_use_real_options(page):
    content = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", content):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
    for line in re.findall(r"(?:^|`|bin/)validator ([a-z][^`\n#]*)", content, flags=re.MULTILINE):
        command, words = main, line.split()
        while words and hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        known = {option for parameter in command.params for option in parameter.opts}
        assert {word for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize("name", GENERATED)
def test_generated_pages_are_current(name):
    assert text(name) == GENERATED[name], "run `make docs`"


def test_every_key_role_and_setting_is_documented():
    assert [
        key for key in (*roster().manifest.model_fields, *ROLES) if f"`{key}`" not in text("submissions.md")
    ] == []
    settings = [
        key
        for block in resolve_policy("basel3").model_dump().values()
        if isinstance(block, dict)
        for key in block
    ]
    documented = text("policies.md") + text("study.md")
    assert [key for key in (*settings, *Rule.model_fields) if key not in documented] == []

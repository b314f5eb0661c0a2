"""An auditor finds the arguments and the source of every formula in its docstring."""

import inspect
import re
from pathlib import Path

import pytest

from scripts.api_pages import PAGES, modules, public, source

ROOT = Path(__file__).parents[1]
PUBLIC = {
    f"{module.__name__}.{name}": value
    for _, package in PAGES.values()
    for module in modules(package)
    for name, value in public(module).items()
}
# These compute no figure of their own, so one plain line is enough.
PLUMBING = {
    *("annualised", "as_frame", "assign", "central_differences", "checked_horizons", "derivatives"),
    *(
        "edges_among",
        "equal_shares",
        "expected_link",
        "final_events",
        "independent_columns",
        "inverse_root",
        "log_odds",
        "minimise",
    ),
    *("add_learner", "open_periods", "out_of_fold", "outcomes_at", "require_whole", "risk_sets_for"),
    *("specification_named", "step_length", "stratified_folds"),
}
WORK = r"([A-Z][\w-]+(?: et al\.| and [A-Z]\w+)?) \((\d{4})\)"
PLACE = r"(Eq\.|Sections?|Tables?|Figure|Appendix|Annex|Art\.|pp?\.|paragraph) [\dA-Z]|CRE\d|\d\.\d\.\d"
LIBRARY = r"(R package|SciPy|statsmodels|scikit-\w+)[^;]*, `[\w.]+`"


def faults(value):
    cited, text = source(value), value.__doc__ or ""
    if not cited:
        return ["no last paragraph that starts with 'Source:'"]
    traceable = (re.search(WORK, cited) and re.search(PLACE, cited)) or re.search(LIBRARY, cited)
    found = [] if traceable or "this project's own" in cited else ["no year and section in the source"]
    # A model's shared arguments are described once, by the class that declares them.
    described = " ".join(kind.__doc__ or "" for kind in getattr(value, "__mro__", [value]))
    return found + [
        f"argument {name} is not described"
        for name in inspect.signature(value).parameters
        if not re.search(rf"\b{name}\b", text + described)
    ]


def test_every_public_function_and_estimator_gives_its_arguments_and_source():
    assert {"validator.stats.irb.irb_capital", "validator.challengers.survival.hacs.HACS"} <= set(PUBLIC)
    wrong = {name: faults(value) for name, value in PUBLIC.items() if value.__name__ not in PLUMBING}
    assert {name: found for name, found in wrong.items() if found} == {}


def test_plumbing_has_a_line_and_the_list_of_it_is_current():
    assert {value.__name__ for value in PUBLIC.values() if value.__doc__ and not source(value)} == PLUMBING


def test_no_package_is_left_out():
    folders = [ROOT / "validator" / name for name in ("stats", "challengers")]
    found = {".".join(path.parent.relative_to(ROOT).parts) for top in folders for path in top.rglob("*.py")}
    assert found == {package for _, package in PAGES.values()}


def test_every_work_cited_is_in_the_list_of_references():
    references = (ROOT / "docs" / "references.md").read_text(encoding="utf-8")
    cited = {work for value in PUBLIC.values() for work in re.findall(WORK, source(value))}
    assert [work for work in cited if "{} ({})".format(*work) not in references] == []


@pytest.mark.parametrize(
    "docstring",
    [
        None,
        "The mean of `values`.",
        "The mean of `values`.\n\nSource: Wang et al., Eq. 5.",
        "The mean of `values`.\n\nSource: Wang et al. (2023).",
        "The mean.\n\nSource: Wang et al. (2023), Eq. 5.",
    ],
)
def test_a_docstring_that_falls_short_is_caught(docstring):
    def mean(values):
        pass

    mean.__doc__ = docstring
    assert len(faults(mean)) == 1

"""Every refusal has a code, and the manual lists exactly the codes that there are."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
TAKE_A_CODE = {"fault", "refusal", "error", "Refusal", "_refusal", "explained", "cell_fault", "refuse_rows"}


def documented_codes():
    listing = (ROOT / "docs/faults.md").read_text(encoding="utf-8").split("\n## ", 1)[1]
    return re.findall(r"^\| `(\w+)` \|", listing, re.MULTILINE)


def _calls(names):
    for path in (ROOT / "validator").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(node, ast.Call)
                and getattr(node.func, "id", getattr(node.func, "attr", "")) in names
            ):
                yield f"{path.name}:{node.lineno}", node.args


def test_the_manual_lists_each_code_once():
    firsts = [args[0] for _, args in _calls(TAKE_A_CODE) if args]
    used = {each.value for each in firsts if isinstance(each, ast.Constant) and each.value.islower()}
    assert sorted(documented_codes()) == sorted(used)


def test_no_refusal_is_a_bare_sentence():
    bare = [
        place
        for place, args in _calls({"InputError", "MissingExtraError"})
        if any(isinstance(each, ast.Constant | ast.JoinedStr | ast.BinOp) for each in args)
    ]
    assert bare == []

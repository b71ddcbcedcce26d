"""The rules of docs/development.md that import-linter cannot hold."""

import ast
from collections import Counter

from support import ROOT

PACKAGE = ROOT / "fpupload"
MODULES = [path for path in PACKAGE.rglob("*.py") if not path.stem.startswith("__")]


def test_no_folder_has_more_than_16_modules():
    assert max(Counter(path.parent for path in PACKAGE.rglob("*.py")).values()) <= 16


def test_no_two_modules_share_a_name():
    assert [name for name, count in Counter(p.name for p in MODULES).items() if count > 1] == []


def test_every_folder_of_tests_is_named_for_a_package():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    assert [folder for folder in folders if not (PACKAGE / folder).is_dir()] == []


def test_no_variable_is_called_own():
    for path in [*MODULES, *ROOT.glob("tests/**/*.py")]:
        nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        assert "own" not in {getattr(n, "id", None) or getattr(n, "arg", None) for n in nodes}, path

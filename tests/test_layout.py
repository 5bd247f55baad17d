"""The rules of the layout that `lint-imports` cannot see."""

import ast
import re

import pytest

from evoplastic.plugins.registry import KINDS
from tests.support import ROOT

PACKAGE = ROOT / "evoplastic"
FILES = sorted(PACKAGE.rglob("*.py"))
MODEL_WORDS = re.compile(
    r"(?<![a-z])(t?mazes?|bees?|flowers?|nectar|etbd|operant|blackjack|inspector|spiking|niv|riley"
    r"|montague|friedrich|evoplastic\.models)(?![a-z])",
    re.IGNORECASE,
)


def code(file):
    """A file without its comments and docstrings, whose examples may name shipped experiments."""
    tree = ast.parse(file.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
    return ast.unparse(tree)


def files_with(pattern):
    return [f.relative_to(PACKAGE).as_posix() for f in FILES if re.search(pattern, code(f))]


def test_only_the_models_name_a_model():
    found = files_with(MODEL_WORDS)
    assert found
    assert [file for file in found if not file.startswith("models/")] == []


@pytest.mark.parametrize(
    ("pattern", "files"),
    [
        (r"unittest", []),
        (r"\bray\._|_system_config|_temp_dir", ["execution/ray_internals.py"]),
        (r"numba\.core|_nrt|\._cache\b|_can_compile|make_array", ["numerics/numba_internals.py"]),
        (r"temporary\.(replace|rename)|os\.(replace|rename|fsync)", ["common/files.py"]),
    ],
)
def test_private_interfaces_and_the_atomic_write_have_one_place(pattern, files):
    assert files_with(pattern) == files


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.noun)
def test_every_declared_part_exists_under_its_own_name(kind):
    for name, title in kind.titles().items():
        assert title
        if kind.noun in ("controller", "encoding"):
            assert kind.load(name).model_fields["name"].default == name

"""The rules of the layout that `lint-imports` cannot see."""

import ast
import graphlib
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
    # The papers' public operators lie above the models, and so are no part of the core.
    # The preset neuron "spiking" has nothing to do with the model of that name.
    in_core = [file for file in found if not file.startswith("models/")]
    assert in_core == ["networks/layered/presets.py", "operators.py"]


@pytest.mark.parametrize(
    ("pattern", "files"),
    [
        (r"unittest", []),
        (r"\bray\._|_system_config|_temp_dir", ["execution/ray_internals.py"]),
        (r"numba\.core|_nrt|\._cache\b|_can_compile|make_array", ["numerics/numba_internals.py"]),
        (r"temporary\.(replace|rename)|os\.(replace|rename|fsync)", ["common/files.py"]),
        (r"\.(lower|upper|casefold)\b", ["common/spelling.py"]),
    ],
)
def test_private_interfaces_the_atomic_write_and_letter_case_have_one_place(pattern, files):
    assert files_with(pattern) == files


def module_name(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def imported_modules(source, known):
    """Every module of `known` that some code imports, inside a function or not."""
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                modules.add(submodule if submodule in known else node.module)
    return modules & set(known)


def find_circle(sources):
    """Some modules that import each other in a circle, or None."""
    graph = {name: imported_modules(source, sources) for name, source in sources.items()}
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_no_files_import_each_other_in_a_circle():
    assert find_circle({module_name(file): file.read_text() for file in FILES}) is None


def test_a_circle_through_a_function_is_noticed():
    sources = {"p": "", "p.a": "from p import b", "p.b": "def f():\n    from p.a import g"}
    assert set(find_circle(sources)) == {"p.a", "p.b"}


def test_no_statement_assigns_several_values_at_once():
    places = [
        f"{file.relative_to(ROOT)}:{node.lineno}"
        for file in FILES
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Assign)
        and isinstance(node.targets[0], ast.Tuple)
        and isinstance(node.value, ast.Tuple)
    ]
    assert places == []


@pytest.mark.parametrize("kind", KINDS.values(), ids=lambda kind: kind.noun)
def test_every_declared_part_exists_under_its_own_name(kind):
    for name, title in kind.titles().items():
        assert title
        if kind.noun in ("controller", "encoding"):
            assert kind.load(name).model_fields["name"].default == kind.resolve_alias(name)

"""What the layers in pyproject.toml cannot say: no circle of imports."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def modules():
    trees = {}
    for path in ROOT.glob("symkoop/**/*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        trees[name] = ast.parse(path.read_text(encoding="utf-8"))
    assert "symkoop.pipeline" in trees
    return trees


def imported(tree, modules):
    """Wherever the import stands: at the top, in a function, or under TYPE_CHECKING."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def circle(modules):
    graph = {name: set(imported(tree, modules)) for name, tree in modules.items()}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return " imports ".join(reversed(error.args[1]))
    return None


def test_no_module_reaches_itself_through_imports(modules):
    assert circle(modules) is None


def test_a_late_import_counts():
    texts = {"p.a": "from p import b", "p.b": "def late():\n from p.a import name"}
    assert "p.a imports p.b" in circle({name: ast.parse(text) for name, text in texts.items()})

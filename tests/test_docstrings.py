"""Every example in a docstring runs, and prints what it says."""

import ast
import doctest
import importlib
from pathlib import Path

import numpy as np
import pytest
import sympy

import symkoop
from symkoop import plots

PACKAGE = Path(symkoop.__file__).parent
# What the API page says that the examples take for granted.
IMPORTED = {"np": np, "sympy": sympy, "symkoop": symkoop, "plots": plots}
MODULES = [
    ".".join(("symkoop", *path.relative_to(PACKAGE).with_suffix("").parts))
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>>" in path.read_text(encoding="utf-8")
]


@pytest.mark.filterwarnings("ignore::symkoop.SymkoopWarning")
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    source = Path(module.__file__).read_text(encoding="utf-8")
    # doctest's own finder passes over what a decorator hides, such as a cached property.
    kinds = (ast.Module, ast.ClassDef, ast.FunctionDef)
    texts = [
        ast.get_docstring(x) or "" for x in ast.walk(ast.parse(source)) if isinstance(x, kinds)
    ]
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    tests = [parser.get_doctest(text, vars(module) | IMPORTED, name, None, 0) for text in texts]
    assert sum(len(each.examples) for each in tests) == source.count(">>> ")
    assert sum(runner.run(each).failed for each in tests) == 0

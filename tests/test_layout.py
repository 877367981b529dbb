"""The shape of the package, as docs/architecture.md draws it."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "streamufl"
MODULES = {path.relative_to(PACKAGE): ast.parse(path.read_bytes()) for path in sorted(PACKAGE.rglob("*.py"))}
# Each may import only those after it, and the helpers that stand beside them.
ORDER = [
    "cli",
    "pictures",
    "engines",
    "streams",
    "drift",
    "sketch",
    "estimate",
    "solver",
    "layouts",
    "readers",
]
ORDER += ["events", "summary", "space", "view", "settings", "factors", "geometry"]


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("part", ORDER)
def test_imports_run_one_way(part):
    above = {("streamufl", name) for name in ORDER[: ORDER.index(part)]}
    checked = [path for path in MODULES if Path(path.parts[0]).stem == part]
    assert checked
    assert not [
        (str(path), name)
        for path in checked
        for name in imported(MODULES[path])
        if tuple(name.split(".")[:2]) in above
    ]


def test_only_the_command_line_spells_flags():
    assert not [
        (str(path), node.value)
        for path, tree in MODULES.items()
        for node in ast.walk(tree)
        if path.parts[0] != "cli" and isinstance(node, ast.Constant) and isinstance(node.value, str)
        if re.search(r"(?<![\w-])--([a-z]|$)", node.value)
    ]


def test_estimators_know_no_layout():
    assert not [
        (str(path), name)
        for path, tree in MODULES.items()
        for name in imported(tree)
        if path.parts[0] == "estimate" and name.startswith(("streamufl.layouts", "streamufl.native.c"))
    ]


def test_no_modules_import_each_other_in_a_circle():
    names = {
        ".".join(("streamufl", *path.with_suffix("").parts)).removesuffix(".__init__"): path
        for path in MODULES
    }
    graph = {
        module: {name if name in names else name.rpartition(".")[0] for name in imported(MODULES[path])}
        - {module}
        for module, path in names.items()
        if module != "streamufl"  # It names the public classes, but imports them only on use.
    }
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)

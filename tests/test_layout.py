"""The shape of the package, as docs/architecture.md draws it."""

import ast
from collections import Counter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "streamufl"
MODULES = {path.relative_to(PACKAGE): ast.parse(path.read_bytes()) for path in sorted(PACKAGE.rglob("*.py"))}
# Each may import only those after it, and the helpers that stand beside them.
ORDER = "cli pictures engines streams sketch estimate offline layouts readers solver geometry".split()  # noqa: SIM905
# The batch that readers yield and streams consume. It imports none of the packages.
EVENTS = "streamufl.streams.events."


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
        if tuple(name.split(".")[:2]) in above and not name.startswith(EVENTS)
    ]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in MODULES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]


def test_no_folder_has_more_than_about_a_dozen_files():
    sizes = Counter(path.parent for path in MODULES if path.name != "__init__.py")
    assert max(sizes.values()) <= 13, sizes.most_common(2)

"""The examples that `help()` shows run too."""

import doctest
from importlib import import_module

import pytest

from tests.manual.examples import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for path in sorted((ROOT / "streamufl").rglob("*.py"))
    if b">>> " in path.read_bytes()
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_show(name):
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted and not failed

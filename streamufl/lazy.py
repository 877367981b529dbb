"""Public names that are imported on first use, and the names that earlier releases pickled."""

import sys
from collections.abc import Callable
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


def lazy_names(package: str, homes: dict[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, given the module that holds each name."""

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name]), name)

    return get, lambda: [*vars(sys.modules[package]), *homes]


def former_module(name: str, homes: dict[str, str]) -> None:
    """Let old pickles find a module's classes where they are now, each given as "module:name"."""

    def get(attribute: str) -> Any:
        if attribute not in homes:
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        return resolve_name(homes[attribute])

    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__getattr__=get, __path__=[])

"""The uniform facility location value of a stream of point inserts and deletes, in bounded memory."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from streamufl.errors import FormatError, InputError, MismatchError, StreamuflError, UnmatchedDeleteError

if TYPE_CHECKING:
    from streamufl.query.estimate import Estimate
    from streamufl.sketch import Sketch

__version__ = "1.0.0"
__all__ = [
    "Estimate",
    "FormatError",
    "InputError",
    "MismatchError",
    "Sketch",
    "StreamuflError",
    "UnmatchedDeleteError",
]

# Imported on first use, so that `streamufl --help` does not wait for numpy and numba.
_HOMES = {
    "Estimate": "streamufl.query.estimate",
    "Sketch": "streamufl.sketch",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'streamufl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

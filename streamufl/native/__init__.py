"""The compiled kernels: loops over arrays, with no decisions or messages of their own.

Each folder holds plain C++, one `bindings.cpp` that makes it a submodule, and that submodule's type stubs.
"""

import os
import sys

# Python that starts in a clone imports the clone's sources, but the compiled module is in the install.
__path__ += [os.path.join(entry, "streamufl", "native") for entry in sys.path]

try:
    import streamufl.native._core  # noqa: F401  It registers the submodules.
except ModuleNotFoundError:
    raise ImportError("streamufl's kernels are not compiled: run `pip install .` in the clone") from None

"""What the manual's examples take for granted. A block that is marked `needs=NAME` gets the fixture NAME.

A fixture writes its files into `tmp_path`. It may return a dict, whose keys are replaced by its values in the
example's code, such as a made-up address by that of a test server.
"""

import numpy as np
import pytest


@pytest.fixture
def glosses(tmp_path):
    """A stand-in for WordNet's glosses: unit vectors around 20 topics."""
    rng = np.random.default_rng(0)
    vectors = rng.normal(size=(20, 384)).repeat(100, axis=0) + 0.7 * rng.normal(size=(2000, 384))
    np.save(tmp_path / "glosses.npy", (vectors / np.linalg.norm(vectors, axis=1)[:, None]).astype(np.float32))

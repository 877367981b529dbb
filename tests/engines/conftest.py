from itertools import pairwise

import numpy as np
import pytest

from streamufl import Sketch

ROWS = 6000


@pytest.fixture(params=[1 << 16, None], ids=["overflowed", "exact"])
def settings(request):
    return {"opening_cost": 0.5, "seed": 7, "max_bytes": request.param}


@pytest.fixture(scope="session")
def events():
    """Weighted inserts with ids, and then deletes of the first third."""
    pandas = pytest.importorskip("pandas")
    rng = np.random.default_rng(0)
    x, y = rng.random((2, ROWS))
    weights, ids = rng.integers(1, 5, ROWS), [f"order-{number}" for number in range(ROWS)]
    inserts = pandas.DataFrame({"op": "insert", "id": ids, "x": x, "y": y, "weight": weights, "fare": x + y})
    return pandas.concat([inserts, inserts[: ROWS // 3].assign(op="delete")], ignore_index=True)


@pytest.fixture(scope="session")
def partitions(events):
    """Enough for two levels of merges. The first and another are empty, and the last holds deletes alone."""
    cuts = [0, 0, *range(1000, ROWS + 1, 1000), ROWS, len(events)]
    return [events[start:stop] for start, stop in pairwise(cuts)]


@pytest.fixture
def expected(events, settings):
    """The bytes of one process's sketch of the live events."""
    live = events[ROWS // 3 : ROWS]
    sketch = Sketch(2, **settings)
    sketch.insert(live[["x", "y"]], live.weight, live.id)
    overflowed = any(table["entries"] is None for table in sketch.describe()["tables"])
    assert overflowed == (settings["max_bytes"] is not None)
    return sketch.to_bytes()


@pytest.fixture
def sketch_of():
    def build(points, weights=None, ids=None, **settings):
        sketch = Sketch(np.shape(points)[1], 1, **settings)
        sketch.update(points, weights, ids)
        return sketch

    return build

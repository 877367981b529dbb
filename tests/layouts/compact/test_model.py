import numpy as np
import pytest

from streamufl import Sketch
from streamufl.geometry.earth import to_cartesian
from tests.layouts.compact.model import CompactModel
from tests.layouts.test_linearity import draw_events

SETTINGS = [
    {"dim": 1},
    {"dim": 2, "weight_step": 0.25},
    {"dim": 2, "geo": True},
    {"dim": 4},
    {"dim": 11, "normalize": True},
    {"dim": 40},
    {"dim": 150, "normalize": True},
    {"dim": 140, "projection_dim": 5},
    {"dim": 130, "projection_dim": 70},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("with_ids", [False, True])
def test_a_plain_python_model_agrees_with_the_kernels(settings, with_ids, each_instruction_set):
    rng = np.random.default_rng(1)
    sketch = Sketch(opening_cost=3.0, seed=5, max_bytes=200_000, compact=True, **settings)
    points, weights, ids = draw_events(rng, sketch, 150, with_ids)
    points[~points.any(axis=1)] = 1
    weights *= rng.choice([1, -1], len(weights))
    sketch.update(points, weights, ids)

    model = CompactModel(sketch._store.layout)
    for row, point in enumerate(to_cartesian(points) if sketch.geo else points):
        count = round(weights[row] / settings.get("weight_step", 1))
        model.update(point, count, int(ids[row]) if with_ids else None)
    assert sketch._store.words().tolist() == model.words

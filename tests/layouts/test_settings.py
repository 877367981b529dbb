import numpy as np
import pytest

from streamufl import InputError, Sketch


@pytest.mark.parametrize(
    "wrong",
    [
        {"dim": 0},
        {"dim": 2.5},
        {"dim": True},
        {"dim": 10**9},
        {"opening_cost": 0},
        {"opening_cost": float("nan")},
        {"opening_cost": float("inf")},
        {"opening_cost": "50"},
        {"epsilon": 0},
        {"epsilon": 1},
        {"seed": 2**64},
        {"seed": None},
        {"max_bytes": 1000},
        {"projection_dim": 0},
        {"doubling_dim": -1},
        {"weight_step": 0},
        {"threads": 0},
        {"geo": "no"},
        {"dim": 3, "geo": True},
        {"projection_dim": 1, "geo": True},
        {"projection_dim": 1, "doubling_dim": 1},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Sketch(**{"dim": 2, "opening_cost": 1.0, **wrong})


def test_numpy_numbers_are_the_same_settings():
    assert Sketch(np.int64(2), np.float32(0.5), seed=np.uint8(3), max_bytes=1e6) == Sketch(
        2, 0.5, 0.05, 3, 10**6
    )


def test_only_very_wide_points_are_projected_by_default():
    assert [Sketch(dim, 1.0).projection_dim for dim in (2, 1024, 1536)] == [None, None, 512]
    assert Sketch(1536, 1.0, projection_dim=1536).projection_dim is None
    assert Sketch(1536, 1.0, epsilon=0.1, doubling_dim=3).projection_dim == 200


def test_default_memory_grows_with_width_and_precision():
    assert Sketch(2, 1.0).max_bytes == 64 << 20 < Sketch(2, 1.0, 0.02).max_bytes < Sketch(768, 1.0).max_bytes


@pytest.mark.parametrize("dim", [1, 2, 3, 4, 9, 300, 65_536])
@pytest.mark.parametrize("epsilon", [0.001, 0.05, 0.9])
def test_the_tables_and_a_full_buffer_fit_in_any_allowance(dim, epsilon):
    least = max(1 << 15, 2048 * (dim + 12))
    for max_bytes in (least, least + 12_345, 100 * least):
        layout = Sketch(dim, 1.0, epsilon, max_bytes=max_bytes, projection_dim=dim)._store.layout
        assert 0.7 * max_bytes < 8 * layout.words + max_bytes // 64 <= max_bytes

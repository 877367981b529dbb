"""A small study of the intervals, from the least size up. The long one is `python -m replay.accuracy`."""

import pytest

from replay.accuracy.runs import run
from replay.accuracy.scenarios import SMALL
from replay.datasets import Real


@pytest.mark.parametrize("compact", [False, True], ids=["classic", "compact"])
@pytest.mark.parametrize("is_real", [False, True], ids=["synthetic", "real"])
def test_the_interval_holds_as_often_as_it_says_and_narrows_with_memory(compact, is_real, request):
    if is_real:
        request.getfixturevalue("real_data")
    chosen = [each for each in SMALL if (each.compact, isinstance(each.shape, Real)) == (compact, is_real)]
    runs = [run(scenario, 3) for scenario in chosen]
    holds = [outcome.holds for outcomes in runs for outcome in outcomes]
    assert sum(holds) >= 0.93 * len(holds)
    for least, most in zip(runs[::3], runs[2::3], strict=True):
        assert max(each.upper - each.lower for each in most) < min(each.upper - each.lower for each in least)

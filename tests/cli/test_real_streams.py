import pytest

from replay.windows import CASES, compare


@pytest.mark.parametrize(
    ("name", "flags"), [("divvy", "--until 2021-01-09"), ("uber", "--every 1w"), ("revisions", "--every 8w")]
)
def test_reports_agree_with_the_solver_on_the_live_points(real_data, name, flags):
    comparisons = list(compare(CASES[name], 3, flags))
    assert len(comparisons) == 3
    for comparison in comparisons:
        assert comparison.report["points"] == comparison.points
        assert abs(comparison.error) <= comparison.report["epsilon"]

import numpy as np
import pytest

from streamufl.errors import InputError


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(
    "text",
    [
        "+ 1.5 2\n- 1.5 2\n-1.5 2\n",
        "# a comment\n\n  +   1.5\t2  \r\n-\t15e-1 +2 # gone\r\n-1.5 2.",
        "1.5 2\r\u2212 1.5 2\r\u22121.5 2\r",
        "+ 1,5 2\n- 1,5 2\n-1,5 2\n",
        "+\t1.5\t2\n-\t1.5\t2\n-1.5\t2\n",
        "1.5 2\n- 1.5 2\n+ -1.5 2\n",
    ],
)
def test_signs_and_bare_lines(read, text, step):
    notes = []
    events = read(text, step, on_note=notes.append)
    assert events.points.tolist() == [[1.5, 2], [1.5, 2], [-1.5, 2]]
    assert events.weights.tolist() == [1, -1, 1]
    assert notes == []


def test_one_dimension(read):
    events = read("5\n-5\n- 5\n")
    assert (events.points.tolist(), events.weights.tolist()) == ([[5], [-5], [5]], [1, 1, -1])


@pytest.mark.parametrize("text", ["", "\n\n", "# nothing\n", "\ufeff"])
def test_no_input(read, text):
    assert read(text) is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2\n\n1 2 3\n", "line 3: 3 coordinates, but the first point has 2"),
        ("1 2\n+ 1 abc\n", "line 2: column 2 is 'abc', not a number"),
        ("1 abc\n1 2\n", "line 1: column 2 is 'abc'"),
        ("1 2\n1 nan\n", "line 2: .* not a finite number"),
        ("1 2\n1e999 1\n", "line 2: .* not a finite number"),
        ("1 2\n1_0 1\n", "line 2: .* not a number"),
        ("1 2\n-\n", "line 2: '-' is not a point"),
        ("hello world\n", "line 1: 'hello world' is not a point"),
        ("hello\n+ 1 2\n", "line 1: 'hello' is not a point"),
        ("* 1 2\n", "line 1: column 1 is '\\*'"),
        ("+ 1.5;2.5\n", "line 1: .*not a point"),
    ],
)
def test_bad_lines_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_fields_can_be_given_roles(read):
    events = read("+ 100 1 2 3\n- 200 1 2 3\n", time=1, weight=4)
    assert events.points.tolist() == [[1, 2], [1, 2]]
    assert (events.weights.tolist(), events.times.tolist()) == ([3, -3], [100 * 10**9, 200 * 10**9])


@pytest.mark.parametrize("signs", [[""], ["+ ", "- "], ["", "+ ", "- "], ["", " +\t", "-   "]])
def test_large_input_is_exact(read, signs):
    rng = np.random.default_rng(0)
    points, chosen = rng.normal(size=(40_000, 2)), rng.choice(signs, 40_000)
    events = read(
        "".join(f"{sign}{x!r} {y!r}\n" for sign, (x, y) in zip(chosen, points.tolist(), strict=True))
    )
    assert np.array_equal(events.points, points)
    assert np.array_equal(events.signed_weights < 0, np.char.startswith(chosen, "-"))
    assert events.place(39_999) == "input, line 40000"


@pytest.mark.parametrize("step", [None, 1])
@pytest.mark.parametrize(
    "text", ["+ 1,2\n- 3,4\n", "+ 1.0, 2\n- 3, 4\n", "insert 1 2\ndelete 3 4\n", "add\t1\t2\nremove\t3\t4\n"]
)
def test_commas_and_words_in_place_of_spaces_and_signs(read, text, step):
    events = read(text, step)
    assert (events.points.tolist(), events.weights.tolist()) == ([[1, 2], [3, 4]], [1, -1])


def test_a_comma_marks_decimals_between_spaces_or_on_request(read):
    assert read("+ 1,5 2,5\n").points.tolist() == [[1.5, 2.5]]
    assert read("+ 1,5\n", decimal=",").points.tolist() == [[1.5]]


def test_each_line_may_start_with_a_label(read):
    assert read("cat 1.5 2\ndog 3 4\n").points.tolist() == [[1.5, 2], [3, 4]]

import numpy as np
import pytest

from streamufl.errors import InputError

pytestmark = pytest.mark.usefixtures("flags")

CLEAN = 'name,op,x,y\nZoë,+,1.5,-2.25\n"a, b",+,1234.5,3\nKöln,-,1.5,-2.25\n'
GERMAN = "name;op;x;y\nZoë;+;1,5;-2,25\na, b;+;1.234,5;3\nKöln;-;1,5;-2,25\n"
TABS = GERMAN.replace(";", "\t").replace("1.234,5", "1\u00a0234,5")
SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-le"),
    "utf32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "capitals": CLEAN.upper(),
    "spaces": CLEAN.replace(",", ", "),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "title": "Orders in May,,,\n,,,\n" + CLEAN,
    "comments": "# exported 2024-05-01\n" + CLEAN + "# the end\n",
    "many comments": "# licence\n" * 250 + CLEAN,
    "fence": f"```csv\n{CLEAN}```\n",
    "group names": "Order,,Place,\n" + CLEAN,
    "units in names": CLEAN.replace("x,y", "X (m),Y [m]"),
    "header repeated": CLEAN.replace("Köln", "name,op,x,y\nKöln"),
    "line break in a field": CLEAN.replace("a, b", 'a\n""b"",1,2\n'),
    "stray quote": CLEAN.replace("Zoë", '5" pipe'),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "words": CLEAN.replace(",+", ",Insert").replace("n,-", "n,DELETE"),
    "semicolons": GERMAN,
    "declared": "sep=;\n" + GERMAN,
    "excel unicode text": TABS.encode("utf-16"),
    "pipes": CLEAN.replace(",", "|"),
    "white space": 'name  op x y\nZoë + 1.5 -2.25\n"a, b" +  1234.5 3\nKöln - 1.5 -2.25\n',
    "no header": CLEAN.split("\n", 1)[1],
    "no header, semicolons": GERMAN.split("\n", 1)[1],
    "other names": "Orders in May\nRows,3\n\n" + CLEAN.replace("x,y", "east,north"),
    "savetxt": "# " + CLEAN,
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them(read, way):
    events = read(SAVED[way])
    assert events.points.tolist() == [[1.5, -2.25], [1234.5, 3], [1.5, -2.25]]
    assert events.weights.tolist() == [1, 1, -1]


@pytest.mark.parametrize("way", [way for way in SAVED if way not in ("other names", "utf16 unmarked")])
def test_a_pipe_may_cut_anywhere(read, way):
    whole, cut = read(SAVED[way]), read(SAVED[way], step=1)
    assert np.array_equal(cut.points, whole.points)
    assert np.array_equal(cut.weights, whole.weights)
    assert np.array_equal(cut.places.numbers, whole.places.numbers)


@pytest.mark.parametrize(
    ("text", "message", "options", "points"),
    [
        ("x;y\n1,234;2\n", "line 2: .*decimals or thousands; give --decimal", {"decimal": ","}, [[1.234, 2]]),
        ("x;y\n1,234;2\n", "--decimal", {"decimal": "."}, [[1234, 2]]),
        ("0,1\n" + "0.5,0.5\n" * 3, "--header 0 or --header 1", {"header": 1}, [[0.5, 0.5]] * 3),
        ("x\n1,5\n2,5\n", "line 1: .*--delimiter", {"delimiter": ";"}, [[1.5], [2.5]]),
        ("Depots\n1,5\n2,5\n", "--header 0", {"header": 0}, [[1, 5], [2, 5]]),
        ("x,y\n1,2\n3,4\nTotal,6\n", "line 4: .*totals", {"skip_bad": True}, [[1, 2], [3, 4]]),
    ],
)
def test_doubt_names_the_option_that_settles_it(read, text, message, options, points):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **options).points.tolist() == points


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n\n3\n", r"line 4: 1 field\(s\), but the header has 2"),
        ("x,y\n1,5,2,5\n", r"line 2: 4 field\(s\)"),
        ("x,y\nfoo,bar\n1,2\n", "line 2: x is 'foo'"),
        ("a,b\n1,\n3,4\n", "line 2: b is empty"),
        ("1,\n3,4\n", "line 1: column 2 is empty"),
        ("#DIV/0!,2\n3,4\n", "line 1: column 1 is '#DIV/0!'"),
        ('x,y,n\n1,2,"a\nb"\n3,z,c\n', "line 4: y is 'z'"),
        ('x,y,n\n1,2,"a\n3,4,"b"\n', "line 2: a quote opens"),
        ("x;y\n1.5;2\n2,5;3\n", "line 3: x is '2,5', but the decimal mark here is '.'"),
        ("op,x\nupdate,1\n", "line 2: op is 'update'"),
        ("op,x,weight\n-,1,-2\n", "line 2: the weight is -2, but op gives the sign"),
        ("x,y\n1,\x1b[0m\n", r"y is '\\x1b\[0m'"),
    ],
)
def test_bad_rows_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_padded_title_is_not_a_header(read):
    assert read("Depots in May,\n,\n1.5,2\n3,4\n").points.tolist() == [[1.5, 2], [3, 4]]


def test_the_header_option_takes_even_a_comment(read):
    assert read("1 2 3\n# a b\n1 2\n", header=2).points.tolist() == [[1, 2]]


def test_a_place_called_total_is_a_point_unless_it_is_last(read):
    assert len(read("brand,x,y\nTotal,1,2\nShell,3,4\n", step=1)) == 2


def test_a_header_alone_tells_the_dimension(read):
    assert read("id,x,y\n").points.shape == (0, 2)
    assert read("a,b\n") is None


@pytest.mark.parametrize(("delimiter", "half"), [(",", "0.5"), (";", "0,5")])
def test_a_fraction_after_megabytes_of_integers(read, delimiter, half):
    events = read(f"x{delimiter}y\n" + f"1234{delimiter}5678\n" * 220_000 + f"{half}{delimiter}1")
    assert len(events) == 220_001
    assert events.points[-1].tolist() == [0.5, 1]


@pytest.mark.parametrize(
    "odd",
    [
        "",
        ",,,,,",
        "7,+,2024-01-01,1,nan,a",
        "7,+,2024-01-01,1,,a",
        "7,?,2024-01-01,1,2,a",
        "7,+,2024-13-01,1,2,a",
        "7,+,9999-01-01,1,2,a",
        "7,+,2024-01-01T10:00:00.123456789+01:00,1,2,a",
        "007,+,2024-01-01,+1, 2 ,a",
        ' "7",+,2024-01-01,0x10,2,a',
        '7.0, - ,2024-01-01,1,2,"a\nb"',
        '7,+,2024-01-01,1,2,"a',
        "7,+,2024-01-01,1",
    ],
)
def test_the_fast_path_agrees_with_plain_python(read, odd):
    rows = [f'{i},{"+-"[i % 2]},2024-01-01 10:{i % 60:02},{i / 7!r},{i}e-3,"n, {i}"' for i in range(1500)]
    for place in (700, len(rows)):
        text = "\n".join(["id,op,time,x,y,name", *rows[:place], odd, *rows[place:]]) + "\n"
        fast, plain = (read(text, step, time=True, skip_bad=True) for step in (None, 5000))
        assert len(fast) >= len(rows)
        for field in ("points", "weights", "ids", "times"):
            assert np.array_equal(getattr(fast, field), getattr(plain, field))
        assert np.array_equal(fast.places.numbers, plain.places.numbers)

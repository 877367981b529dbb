import zipfile

import pytest

from streamufl import InputError
from streamufl.streams import Events, read_events


def whole(path, **options):
    return Events.concatenate(list(read_events(path, **options)))


@pytest.fixture
def book(tmp_path, require):
    require("python_calamine")

    def save(*rows, corner=(1, 1), **strays):
        made = require("openpyxl").Workbook()
        for row, cells in enumerate(rows, corner[0]):
            for column, value in enumerate(cells, corner[1]):
                made.active.cell(row, column, value)
        for place, value in strays.items():
            made.active[place] = value
        made.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return save


@pytest.mark.parametrize("corner", [(1, 1), (4, 3)])
def test_a_text_cell_does_not_change_the_numbers(book, corner):
    path = book(["x", "y"], [1.234, 2], ["3,5", 12.345], corner=corner)
    for decimal in None, ",":
        events = whole(path, decimal=decimal)
        assert events.points.tolist() == [[1.234, 2], [3.5, 12.345]]
        assert events.places.numbers.tolist() == [corner[0] + 1, corner[0] + 2]


@pytest.mark.parametrize(
    ("cell", "said"), [("#REF!", "#REF!"), ("#DIV/0!", "#DIV/0!"), ("=A2", "never calculated")]
)
def test_a_cell_without_a_value_is_not_empty(book, cell, said):
    with pytest.raises(InputError, match=f"row 3: rent is .*{said}"):
        whole(book(["x", "y", "rent"], [1, 2, 3], [4, 5, cell]), carry={"#cost": "rent"})


def test_totals_are_no_point(book):
    with pytest.raises(InputError, match="row 3: this last row looks like totals"):
        whole(book(["name", "x", "y"], ["a", 1, 2], ["Total", 1, 2]))


@pytest.mark.parametrize("stray", ["Z1048576", "XFD1048576", "XFD400"])
def test_a_far_stray_cell_is_refused_before_the_sheet_is_loaded(book, stray):
    with pytest.raises(InputError, match="4,000,000 empty cells; delete the stray cells"):
        whole(book(["x", "y"], [1, 2], **{stray: 1}))


def test_the_same_for_opendocument(tmp_path, require):
    require("python_calamine")

    def cell(value, kind="string"):
        if isinstance(value, str):
            stored = 'office:string-value="" ' * (kind == "error")
            types = f'office:value-type="string" {stored}calcext:value-type="{kind}"'
            return f"<table:table-cell {types}><text:p>{value}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    def saved(*rows):
        spaces = " ".join(
            f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
            for n in ("office", "table", "text", "calcext")
        )
        body = "".join(
            f'<table:table-row table:number-rows-repeated="{n}">{cells}</table:table-row>'
            for n, cells in rows
        )
        with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr("META-INF/manifest.xml", "<manifest/>")
            archive.writestr(
                "content.xml",
                f"<office:document-content {spaces}>"
                f'<table:table table:name="S">{body}</table:table></office:document-content>',
            )
        return tmp_path / "a.ods"

    header, blank = (1, cell("x") + cell("y")), '<table:table-cell table:number-columns-repeated="25"/>'
    assert (
        whole(saved(header, (2, cell(1.234) + cell("3,5")), (10**6, blank))).points.tolist()
        == [[1.234, 3.5]] * 2
    )
    with pytest.raises(InputError, match="row 2: y is '#REF!'"):
        whole(saved(header, (1, cell(1) + cell("#REF!", "error"))))
    with pytest.raises(InputError, match="stray cells"):
        whole(saved(header, (10**6, blank), (1, blank + cell(1))))
